#pragma once

#include <deque>

#include "core/execute/query_context.hpp"
#include "core/search/scheduler.hpp"
#include "io/parallel.hpp"

namespace psidex::core {

/// What one thread of a trace searches and reads with.
struct TraceWorker {
  explicit TraceWorker(const QueryContext& context)
      : options(context.options, 1),
        reader(context.collection->store(), options.reads, options.stop),
        cursor(context.collection, options.reads, options.stop) {}

  WorkerOptions options;
  QueryReader reader;
  Cursor cursor;
  Scheduler scheduler;
};

/// The threads of a trace. Their reads are added to the query's when this object is destroyed.
class TraceWorkers {
 public:
  /// The context must outlive the object.
  explicit TraceWorkers(const QueryContext& context) : context_(context) {}

  /// As io::parallel_in_order(), with a TraceWorker in place of each thread's number.
  bool run(std::size_t count, const auto& task) {
    const auto threads =
        static_cast<unsigned>(std::min<std::size_t>(count, threads_for(context_.options)));
    while (workers_.size() < threads) workers_.emplace_back(context_);
    return io::parallel_in_order(
        count, threads > 1 ? threads : 0, 1,
        [&](std::size_t number, unsigned worker, const io::HandOver& hand_over) {
          task(number, workers_[worker], hand_over);
        });
  }

 private:
  const QueryContext& context_;
  std::deque<TraceWorker> workers_;
};

}  // namespace psidex::core
