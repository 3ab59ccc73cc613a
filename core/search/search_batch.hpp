#pragma once

#include <functional>
#include <span>
#include <string_view>

#include "core/index/collection.hpp"
#include "core/search/occurrences.hpp"

namespace psidex::core {

/// The search for one pattern of a batch in one shard.
struct ShardResult {
  std::size_t pattern;
  std::size_t shard;
  /// The pattern's matches in earlier shards, which are fewer than the limit.
  std::uint64_t earlier = 0;
  Occurrences found;
  ReadCounts reads;
};

/// Returns false to stop.
using ResultSink = std::function<bool(const ShardResult&)>;

/// Searches every shard for every pattern, with the reads of many searches in flight at once, and
/// gives the results by pattern and then by shard. The shards after a pattern reaches the limit are
/// left out. Checks all patterns first.
void search_batch(const Collection& collection, std::span<const std::string_view> patterns,
                  const QueryOptions& options, Goal goal, const ResultSink& sink);

}  // namespace psidex::core
