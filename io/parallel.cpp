#include "io/parallel.hpp"

#include <algorithm>
#include <atomic>
#include <condition_variable>
#include <deque>
#include <exception>
#include <mutex>
#include <thread>
#include <vector>

#include "io/traffic.hpp"

namespace psidex::io {
namespace {

/// Starts up to `count` threads, which call work(0), work(1) and so on.
std::vector<std::jthread> start_threads(std::size_t count,
                                        const std::function<void(unsigned)>& work) {
  std::vector<std::jthread> threads;
  threads.reserve(count);
  try {
    const auto metered = [work, traffic = TrafficMeter::current()](unsigned number) {
      const TrafficMeter meter(traffic);
      work(number);
    };
    while (threads.size() < count)
      threads.emplace_back(metered, static_cast<unsigned>(threads.size()));
  } catch (const std::exception&) {
    // The threads that did start share the work.
  }
  return threads;
}

/// Thrown to unwind a task after a stop. `relay` tells nested parallel_in_order() calls apart.
struct StepsUnwanted {
  const void* relay;
};

/// The bounded queues of steps between the workers and the calling thread.
class StepRelay {
 public:
  StepRelay(std::size_t count, std::size_t window, std::size_t ahead)
      : count_(count), ahead_(ahead), turns_(window) {}

  void work(unsigned worker, const OrderedTask& task) {
    std::unique_lock lock(mutex_);
    for (;;) {
      room_.wait(lock, [&] { return stopped_ || started_ < served_ + turns_.size(); });
      if (stopped_ || started_ == count_) return;
      const std::size_t index = started_++;
      Turn& turn = turns_[index % turns_.size()];
      lock.unlock();
      try {
        task(index, worker, [&](Step step) { hand_over(turn, std::move(step)); });
      } catch (...) {
        turn.failure = std::current_exception();
      }
      lock.lock();
      turn.finished = true;
      news_.notify_one();
      // The exception may have left this worker's own state half changed.
      if (turn.failure) return;
    }
  }

  bool serve() {
    for (std::unique_lock lock(mutex_); served_ < count_; room_.notify_all()) {
      Turn& turn = turns_[served_ % turns_.size()];
      news_.wait(lock, [&] { return turn.finished || !turn.steps.empty(); });
      if (turn.steps.empty()) {
        if (turn.failure) std::rethrow_exception(turn.failure);
        turn.finished = false;
        ++served_;
        continue;
      }
      Step step = std::move(turn.steps.front());
      lock.unlock();
      if (!step()) return false;
      step = nullptr;
      lock.lock();
      turn.steps.pop_front();
    }
    return true;
  }

  void stop() {
    const std::lock_guard lock(mutex_);
    stopped_ = true;
    room_.notify_all();
  }

 private:
  struct Turn {
    std::deque<Step> steps;
    std::exception_ptr failure;
    bool finished = false;
  };

  void hand_over(Turn& turn, Step step) {
    std::unique_lock lock(mutex_);
    room_.wait(lock, [&] {
      return stopped_ ||
             (step ? turn.steps.size() < ahead_ : &turn == &turns_[served_ % turns_.size()]);
    });
    if (stopped_) throw StepsUnwanted{this};
    if (!step) return;
    turn.steps.push_back(std::move(step));
    news_.notify_one();
  }

  std::size_t count_;
  std::size_t ahead_;
  std::mutex mutex_;
  std::condition_variable news_;  ///< Wakes the calling thread.
  std::condition_variable room_;  ///< Wakes the workers.
  std::vector<Turn> turns_;       ///< A ring buffer of tasks [served_, started_).
  std::size_t served_ = 0;
  std::size_t started_ = 0;
  bool stopped_ = false;
};

}  // namespace

void parallel_for(std::size_t count, unsigned threads,
                  const std::function<void(std::size_t)>& task) {
  std::atomic<std::size_t> next = 0;
  std::atomic<bool> failed = false;
  std::exception_ptr failure;
  const auto work = [&](unsigned) {
    for (std::size_t index = next++; index < count && !failed; index = next++) {
      try {
        task(index);
      } catch (...) {
        if (!failed.exchange(true)) failure = std::current_exception();
      }
    }
  };
  auto others =
      start_threads(std::max<std::size_t>(std::min<std::size_t>(threads, count), 1) - 1, work);
  work(0);
  others.clear();
  if (failure) std::rethrow_exception(failure);
}

bool parallel_in_order(std::size_t count, unsigned workers, std::size_t ahead,
                       const OrderedTask& task) {
  const std::size_t wanted = std::min<std::size_t>(workers, count);
  StepRelay relay(count, 2 * wanted, ahead);
  const auto threads = start_threads(wanted, [&](unsigned worker) { relay.work(worker, task); });
  try {
    if (threads.empty()) {
      const HandOver run_now = [&](const Step& step) {
        if (step && !step()) throw StepsUnwanted{&relay};
      };
      for (std::size_t index = 0; index < count; ++index) task(index, 0, run_now);
    } else if (!relay.serve()) {
      throw StepsUnwanted{&relay};
    }
    return true;
  } catch (const StepsUnwanted& unwanted) {
    relay.stop();
    if (unwanted.relay != &relay) throw;
    return false;
  } catch (...) {
    relay.stop();
    throw;
  }
}

}  // namespace psidex::io
