#include <gtest/gtest.h>

#include <thread>

#include "io/parallel.hpp"

namespace psidex::test {
namespace {

TEST(ParallelInOrder, GivesAWorkerNoTaskAfterOneThatThrew) {
  std::atomic<unsigned> tasks = 0;
  const auto fail = [&](std::size_t, unsigned, const io::HandOver& hand_over) {
    ++tasks;
    // This step delays the caller's reaction, so that the worker has time to go on.
    hand_over([] {
      std::this_thread::sleep_for(std::chrono::milliseconds(100));
      return true;
    });
    throw std::range_error("failed");
  };
  EXPECT_THROW(io::parallel_in_order(10, 1, 4, fail), std::range_error);
  EXPECT_EQ(tasks, 1U);
}

}  // namespace
}  // namespace psidex::test
