#pragma once

#include <algorithm>
#include <deque>
#include <functional>
#include <utility>

#include "core/execute/query_context.hpp"
#include "io/parallel.hpp"

namespace psidex::core {

/// The threads of a query, each of which searches and reads with a Worker of its own. Their reads
/// are added to the query's when this object is destroyed.
template <class Worker>
class Workers {
 public:
  /// Makes a thread's Worker from that thread's options, which outlive it.
  using Make = std::function<Worker(const QueryOptions&)>;

  /// The options must outlive the object.
  Workers(const QueryOptions& options, Make make) : options_(options), make_(std::move(make)) {}

  /// As io::parallel_in_order(), with a Worker in place of each thread's number. The calling thread
  /// does the work if there is only one task or thread.
  bool run(std::size_t count, std::size_t ahead, const auto& task) {
    const auto wanted = static_cast<unsigned>(std::min<std::size_t>(count, threads_for(options_)));
    while (threads_.size() < wanted) threads_.emplace_back(options_, make_);
    return io::parallel_in_order(
        count, wanted > 1 ? wanted : 0, ahead,
        [&](std::size_t number, unsigned thread, const io::HandOver& hand_over) {
          task(number, threads_[thread].worker, hand_over);
        });
  }

 private:
  struct Thread {
    Thread(const QueryOptions& query, const Make& make)
        : options(query, 1), worker(make(options)) {}

    WorkerOptions options;
    Worker worker;
  };

  const QueryOptions& options_;
  Make make_;
  std::deque<Thread> threads_;
};

}  // namespace psidex::core
