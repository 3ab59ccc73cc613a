#include "tools/output/ordered_tasks.hpp"

#include <algorithm>
#include <atomic>
#include <condition_variable>
#include <mutex>
#include <string>
#include <vector>

#include "io/parallel.hpp"

namespace psidex::cli {
namespace {

/// Passes on the output of the task whose turn it is, and holds that of later ones.
class Turns {
 public:
  Turns(std::size_t count, Output& out) : tasks_(count), out_(out) {}

  /// Does nothing after a failure.
  void write(std::size_t task, std::string_view text) {
    std::unique_lock lock(mutex_);
    std::string& held = tasks_[task].held;
    changed_.wait(
        lock, [&] { return failed_ || turn_ == task || held.size() + text.size() <= kMaxHeld; });
    if (failed_) return;
    if (turn_ == task) {
      pass_on(text);
    } else {
      held += text;
    }
  }

  void finish(std::size_t task) {
    const std::lock_guard lock(mutex_);
    tasks_[task].finished = true;
    while (!failed_ && turn_ + 1 < tasks_.size() && tasks_[turn_].finished) {
      ++turn_;
      pass_on(tasks_[turn_].held);
      tasks_[turn_].held = std::string();
    }
    changed_.notify_all();
  }

  void fail() {
    const std::lock_guard lock(mutex_);
    failed_ = true;
    changed_.notify_all();
  }

  [[nodiscard]] bool failed() {
    const std::lock_guard lock(mutex_);
    return failed_;
  }

 private:
  static constexpr std::size_t kMaxHeld = std::size_t{256} << 10;

  struct Task {
    std::string held;
    bool finished = false;
  };

  /// If this throws, failed_ is set before the lock is released, so nothing follows the gap.
  void pass_on(std::string_view text) {
    failed_ = true;
    out_.write(text);
    failed_ = false;
  }

  std::mutex mutex_;
  std::condition_variable changed_;
  std::vector<Task> tasks_;
  Output& out_;
  std::size_t turn_ = 0;
  bool failed_ = false;
};

}  // namespace

void run_in_order(std::size_t count, unsigned threads, Output& out, const OrderedTask& task) {
  const auto workers = static_cast<unsigned>(std::min<std::size_t>(threads, count));
  if (workers <= 1) {
    for (std::size_t i = 0; i < count; ++i) task(i, 0, out);
    return;
  }
  Turns turns(count, out);
  std::atomic<std::size_t> next = 0;
  io::parallel_for(workers, workers, [&](std::size_t worker) {
    try {
      std::size_t current = 0;
      Output own([&](std::string_view text) { turns.write(current, text); }, out.terminal());
      while (!turns.failed() && (current = next++) < count) {
        task(current, static_cast<unsigned>(worker), own);
        own.flush();
        turns.finish(current);
      }
    } catch (...) {
      turns.fail();
      throw;
    }
  });
}

}  // namespace psidex::cli
