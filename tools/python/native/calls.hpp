#pragma once

#include <atomic>
#include <memory>

#include "psidex/suffix_tree.hpp"
#include "tools/python/native/job.hpp"
#include "tools/request/request.hpp"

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

  /// For a call that may outlast its caller. In this order, the index is released before the use
  /// ends.
  struct Held {
    Use use;
    Index index;
  };
  [[nodiscard]] Held held() const { return {Use(*this), index}; }

  Index index;
  bool is_at_url;
  std::shared_ptr<std::atomic<int>> calls = std::make_shared<std::atomic<int>>(0);
};

/// The request of the Python function `name`. `options` are its caller's keywords, and `operands`
/// its other arguments. None stands for the default. Raises TypeError for an unknown keyword or a
/// value of the wrong type. Needs the GIL.
[[nodiscard]] std::shared_ptr<cli::Request> request_of(std::string_view name, cli::Scope scope,
                                                       const nb::dict& options,
                                                       const nb::dict& operands);

/// A function that writes or follows an index, such as build or status, by its name in the package;
/// or list_inputs, for psidex.ray. Reports come as JSON.
[[nodiscard]] Work writing_work(std::string_view name, const nb::dict& options,
                                const nb::dict& operands);

/// The query that psidex.Index calls `name`. It may run more than once, unless it pulls documents.
[[nodiscard]] Work query_work(const OpenIndex& open, std::string_view name, const nb::dict& options,
                              const nb::dict& operands);

/// Counts a pattern without options on the caller's thread. Returns None if that takes too long, or
/// if the pattern is neither bytes nor a str of valid Unicode.
[[nodiscard]] nb::object quick_count(const OpenIndex& open, nb::handle pattern);

/// Defines the class Tree, whose nodes are tuples (begin, end, depth).
void define_tree(nb::module_& module);
/// Adds the queries of a token index, which are methods of their own to be quick.
void define_tokens(nb::class_<OpenIndex>& index);
/// Defines the class Records, which applies the field options to JSON, and keys_of_paths().
void define_records(nb::module_& module);

}  // namespace psidex::python
