#include "io/parallel.hpp"

#include <gtest/gtest.h>

#include <atomic>
#include <numeric>
#include <stdexcept>
#include <thread>
#include <vector>

namespace psidex::io {
namespace {

/// Task t hands over the numbers from 10t to 10t + 9. The task fails before `failing`, and the step
/// for `last` stops the run.
bool count_in_order(unsigned workers, std::size_t failing, std::size_t last,
                    std::vector<std::size_t>& seen) {
  constexpr std::size_t kAhead = 3;
  const std::thread::id caller = std::this_thread::get_id();
  std::atomic<std::size_t> waiting = 0;
  return parallel_in_order(
      50, workers, kAhead, [&](std::size_t task, unsigned worker, const HandOver& hand_over) {
        EXPECT_LT(worker, workers == 0 ? 1 : workers);
        for (std::size_t number = 10 * task; number < 10 * task + 10; ++number) {
          if (number == failing) throw std::range_error("failed");
          ++waiting;
          hand_over([&, number] {
            EXPECT_EQ(std::this_thread::get_id(), caller);
            EXPECT_LE(waiting--, (2 * kAhead + 1) * workers + 1);
            seen.push_back(number);
            return number != last;
          });
        }
      });
}

std::vector<std::size_t> numbers_below(std::size_t end) {
  std::vector<std::size_t> numbers(end);
  std::iota(numbers.begin(), numbers.end(), 0);
  return numbers;
}

TEST(ParallelInOrder, RunsTheStepsInOrderUpToAStopOrAFailure) {
  for (const unsigned workers : {0, 1, 5}) {
    std::vector<std::size_t> whole;
    std::vector<std::size_t> stopped;
    std::vector<std::size_t> failed;
    EXPECT_TRUE(count_in_order(workers, SIZE_MAX, SIZE_MAX, whole));
    EXPECT_EQ(whole, numbers_below(500));
    EXPECT_FALSE(count_in_order(workers, 130, 123, stopped));
    EXPECT_EQ(stopped, numbers_below(124));
    EXPECT_THROW(count_in_order(workers, 234, SIZE_MAX, failed), std::range_error);
    EXPECT_EQ(failed, numbers_below(234));
  }
}

TEST(ParallelInOrder, ATaskCanWaitForItsTurn) {
  for (const unsigned workers : {0, 1, 5}) {
    std::atomic<std::size_t> steps = 0;
    EXPECT_FALSE(parallel_in_order(50, workers, 3, [&](std::size_t task, unsigned, auto hand_over) {
      if (task % 3 == 0) {
        hand_over(nullptr);
        EXPECT_EQ(steps, task);
      }
      hand_over([&] { return ++steps < 40; });
    }));
  }
}

TEST(ParallelInOrder, AStopPassesThroughAnInnerCall) {
  int steps = 0;
  EXPECT_FALSE(parallel_in_order(2, 0, 1, [&](std::size_t, unsigned, const HandOver& outer) {
    parallel_in_order(2, 1, 1, [&](std::size_t, unsigned, const HandOver& inner) {
      inner([&] {
        outer([&] { return ++steps < 0; });
        return true;
      });
    });
  }));
  EXPECT_EQ(steps, 1);
}

}  // namespace
}  // namespace psidex::io
