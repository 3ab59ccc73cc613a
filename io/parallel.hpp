#pragma once

#include <algorithm>
#include <atomic>
#include <cstddef>
#include <functional>

// The library starts all its threads here. Where the system refuses one, the others do its work.

namespace psidex::io {

/// Calls task(0) to task(count − 1) on up to `threads` threads, the caller's among them, starting
/// them in that order. After a failure no further task starts, and the first exception is rethrown
/// once the running ones have ended.
void parallel_for(std::size_t count, unsigned threads,
                  const std::function<void(std::size_t)>& task);

/// parallel_for() for tasks that need costly tools. Each thread calls make() once, and then
/// task(index, tools) with the result.
template <class Make, class Task>
void parallel_with(std::size_t count, unsigned threads, const Make& make, const Task& task) {
  std::atomic<std::size_t> next = 0;
  parallel_for(std::min<std::size_t>(std::max(threads, 1U), count), threads, [&](std::size_t) {
    try {
      auto tools = make();
      for (std::size_t index = next++; index < count; index = next++) task(index, tools);
    } catch (...) {
      next = count;
      throw;
    }
  });
}

/// Work for the calling thread, such as passing on a batch of results. Returns false to stop.
using Step = std::function<bool()>;
using HandOver = std::function<void(Step)>;
/// `worker` is below max(workers, 1), and runs one task at a time.
using OrderedTask = std::function<void(std::size_t task, unsigned worker, const HandOver&)>;

/// Runs tasks 0 to count − 1 on up to `workers` new threads, while the caller runs the steps that
/// they hand over: all of task 0's in order, then task 1's, and so on. With no workers the caller
/// runs the tasks too, and each step at once.
///
/// A hand-over waits until fewer than `ahead` of its task's steps are unfinished, and at most
/// 2 × `workers` tasks are running or have such steps, which bounds memory.
///
/// Returns false if a step did. A task's exception is rethrown in its turn, after its steps. Either
/// way the other tasks end by an exception from their next hand-over, which they must let pass.
bool parallel_in_order(std::size_t count, unsigned workers, std::size_t ahead,
                       const OrderedTask& task);

}  // namespace psidex::io
