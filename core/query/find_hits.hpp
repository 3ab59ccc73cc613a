#pragma once

#include "core/query/hit_sorter.hpp"

namespace psidex::core {

/// Streams each pattern's matches in turn, and returns how many the sink was given.
std::uint64_t find_matches(const Collection& collection, std::span<const std::string_view> patterns,
                           const QueryOptions& options, const BatchMatchSink& sink);

/// Streams the hits of all patterns, merged into collection order. `options.sorted` decides only
/// which of them a limit keeps. Returns false if the sink stopped it.
bool merge_hits(const Collection& collection, const Query& query, const GrepOptions& grep,
                const QueryOptions& options, const HitsSink& sink);

}  // namespace psidex::core
