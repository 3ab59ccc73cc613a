#pragma once

#include "core/execute/selected_text.hpp"
#include "core/match/matcher.hpp"

namespace psidex::core {

/// How to get the hits of one pattern in one shard. Every kind of pattern comes down to this.
struct SearchPlan {
  enum class Method : std::uint8_t {
    kList,    ///< Each live candidate is a hit.
    kVerify,  ///< The matcher verifies the candidates in the text.
    kScan,    ///< The matcher reads all of the selected text.
  };

  std::size_t pattern;
  std::size_t shard;
  std::unique_ptr<Matcher> matcher;
  Lookup lookup = {};
  Method method = Method::kList;
  /// If the first hits may be all that is wanted: how many bytes to scan before listing candidates.
  std::uint64_t prefix_scan = 0;
  /// Whether the plan is for a later shard, and is made ahead of its turn because that shard holds
  /// fragments of earlier documents.
  bool is_ahead = false;
  /// Null unless the planner has found the text that the filter selects.
  const SelectedText* selected = nullptr;

  /// An upper bound on the hits, or kAll.
  [[nodiscard]] std::uint64_t estimate() const {
    return method == Method::kScan ? kAll : lookup.candidates.size();
  }

  /// The plan as Query::explain gives it, where pattern 0 has the `first_number`.
  [[nodiscard]] Plan describe(std::size_t first_number) const {
    const bool scans = method == Method::kScan;
    return {first_number + pattern, shard, scans, scans ? std::nullopt : std::optional(estimate()),
            matcher->describe(scans, lookup.candidates.size())};
  }
};

}  // namespace psidex::core
