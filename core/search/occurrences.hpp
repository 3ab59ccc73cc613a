#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

#include "core/index/shard.hpp"

namespace psidex::core {

/// What the caller will do with a search's result.
enum class Goal : std::uint8_t {
  kCount,
  kSomePositions,  ///< The search leaves the rows for the caller to locate, as far as it wants.
  kAllPositions,   ///< The search locates a few rows itself, with other searches' reads in flight.
  kRows,           ///< Every match must be given as a row.
};

/// A pattern's matches in one shard. Unless the goal is kCount, each is in one of the two lists.
struct Occurrences {
  std::uint64_t count = 0;
  std::vector<RowRange> ranges;
  std::vector<Position> positions;

  void add_rows(RowRange rows, Goal goal) {
    count += rows.size();
    if (goal != Goal::kCount) ranges.push_back(rows);
  }
  void add_position(Position position, Goal goal) {
    ++count;
    if (goal != Goal::kCount) positions.push_back(position);
  }

  /// Streams at most `limit` positions, and locates no more; but all of a shard that has dead
  /// text. Returns false if the sink stopped it.
  bool stream(const Shard& shard, io::PageReader& reader, std::uint64_t limit,
              const PositionSink& sink) const {
    if (!shard.removed().empty()) limit = UINT64_MAX;
    const std::size_t known = std::min<std::uint64_t>(positions.size(), limit);
    if (known > 0 && !sink(std::span(positions).first(known))) return false;
    limit -= known;
    for (const RowRange& rows : ranges) {
      const std::uint64_t taken = std::min(rows.size(), limit);
      if (taken == 0) break;
      if (!shard.locator()->list(reader, {rows.begin, rows.begin + taken}, sink)) return false;
      limit -= taken;
    }
    return true;
  }
};

}  // namespace psidex::core
