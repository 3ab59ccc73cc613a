#pragma once

#include <deque>

#include "core/analysis/spans/suffix_search.hpp"

namespace psidex::core::spans {

/// Tells how much of a query occurs in the collection, going left from a place in the query. For
/// one thread at a time. Its reads are added to those of the options when it is destroyed.
class SuffixMatcher {
 public:
  /// `wanted` ≥ 1 is the least length that matters to the caller.
  SuffixMatcher(std::shared_ptr<const Collection> collection, const QueryOptions& options,
                std::uint64_t wanted);

  /// The longest substring that ends at `end` and occurs, of at most `most` bytes, where 1 ≤ most ≤
  /// end. A length below both `most` and the wanted length may be too large, and has no count: it
  /// only tells that one more byte does not occur. Takes time in proportion to the length.
  [[nodiscard]] SuffixMatch longest(QueryStrand& strand, std::uint64_t end, std::uint64_t most);

 private:
  /// How often the last `length` bytes of a suffix occur in live text.
  [[nodiscard]] std::uint64_t live_count(const QuerySuffix& suffix, std::uint64_t length);

  std::shared_ptr<const Collection> collection_;
  QueryOptions options_;
  std::uint64_t wanted_;
  QueryReader reader_;
  Scheduler scheduler_;
  /// One for each shard.
  std::deque<SuffixSearch> searches_;
};

}  // namespace psidex::core::spans
