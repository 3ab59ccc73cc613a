#pragma once

#include <atomic>
#include <memory>
#include <mutex>

#include "psidex/suffix_tree.hpp"
#include "tools/python/native/job.hpp"

namespace psidex::python {

/// An index, and the number of calls under way in it or in an index that shares its cache. The
/// child of a fork may go on using the index only if that number was 0.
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
/// For the arguments, see request_of().
[[nodiscard]] Work query_work(const OpenIndex& open, std::string_view name, const nb::dict& options,
                              const nb::dict& operands);

/// Counts a pattern without options on the caller's thread. Returns None if that takes too long, or
/// if the pattern is neither bytes nor a str of valid Unicode.
[[nodiscard]] nb::object quick_count(const OpenIndex& open, nb::handle pattern);

}  // namespace psidex::python
