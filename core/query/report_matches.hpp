#pragma once

#include <span>
#include <string_view>

#include "core/query/collection.hpp"

namespace psidex::core {

/// Streams each pattern's matches in turn, and returns how many the sink was given.
std::uint64_t report_matches(const Collection& collection,
                             std::span<const std::string_view> patterns, const BatchMatchSink& sink,
                             const QueryOptions& options);

/// Turns positions of a shard into matches. Returns false if the sink stopped it.
bool report_positions(const Shard& shard, io::PageReader& reader,
                      std::span<const Position> positions, const MatchSink& sink);

}  // namespace psidex::core
