#pragma once

#include <atomic>
#include <memory>
#include <mutex>

#include "psidex/suffix_tree.hpp"
#include "tools/python/native/job.hpp"

namespace psidex::python {

/// An index, and the number of calls that are inside it or inside one that shares its cache. The
/// child of a fork may go on with it only if there were none.
struct OpenIndex {
  /// Stands for one call. Make it before giving up the GIL, under which a fork happens.
  class Use {
   public:
    explicit Use(const OpenIndex& open) : calls_(open.calls) { ++*calls_; }
    Use(const Use& other) : calls_(other.calls_) { ++*calls_; }
    Use& operator=(const Use&) = delete;
    ~Use() { --*calls_; }

   private:
    std::shared_ptr<std::atomic<int>> calls_;
  };

  Index index;
  std::shared_ptr<std::atomic<int>> calls = std::make_shared<std::atomic<int>>(0);
};

/// The query that psidex.Index calls `name`. It may run more than once, unless it pulls documents.
[[nodiscard]] Work query_work(const OpenIndex& open, std::string_view name,
                              const Keywords& keywords);

/// The number of a str's or bytes' occurrences; None if that takes a Job, or it is neither.
[[nodiscard]] nb::object quick_count(const OpenIndex& open, nb::handle pattern);

}  // namespace psidex::python
