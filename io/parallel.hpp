#pragma once

#include <algorithm>
#include <atomic>
#include <cstddef>
#include <functional>

// Parallel loops. If the system refuses a thread, fewer do the work.

namespace psidex::io {

/// Calls task(0) to task(count − 1) on up to `threads` threads, including the caller's. Tasks start
/// in that order. After an exception no further task starts, and the first exception is rethrown
/// once the running tasks have ended.
void parallel_for(std::size_t count, unsigned threads,
                  const std::function<void(std::size_t)>& task);

/// Like parallel_for(), with state for each thread: a thread calls make() once, and passes the
/// result to each task(index, state) that it runs.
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

/// Work that a task passes to the calling thread, such as output. Returning false stops all tasks.
using Step = std::function<bool()>;
/// An empty step is not queued. It makes the task wait until all earlier tasks' steps have run.
using HandOver = std::function<void(Step)>;
/// `worker` identifies the thread that runs the task, and is below max(workers, 1).
using OrderedTask = std::function<void(std::size_t task, unsigned worker, const HandOver&)>;

/// Runs tasks 0 to count − 1 on up to `workers` new threads. The calling thread runs the steps that
/// the tasks hand over: task 0's in order, then task 1's, and so on. With no workers the calling
/// thread runs the tasks too, and each step as it is handed over.
///
/// Memory is bounded: a hand-over blocks while its task has `ahead` unfinished steps, and at most 2
/// × `workers` tasks are running or have unfinished steps.
///
/// Returns false if a step returned false. A task's exception is rethrown after that task's steps
/// have run. In both cases the other tasks get an exception from their next hand-over, and must let
/// it propagate. A worker whose task has thrown runs no further task.
bool parallel_in_order(std::size_t count, unsigned workers, std::size_t ahead,
                       const OrderedTask& task);

}  // namespace psidex::io
