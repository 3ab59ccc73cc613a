#pragma once

#include <cstdint>
#include <vector>

#include "core/types.hpp"

namespace psidex::core {

/// What the caller will do with a search's result.
enum class Goal : std::uint8_t {
  kCount,
  kSomePositions,  ///< The search leaves the rows for the caller to locate, as far as it wants.
  kAllPositions,   ///< The search locates a few rows itself, with other searches' reads in flight.
  kRows,           ///< Every match must be given as a row.
};

/// A pattern's matches in one shard. Unless the goal is kCount, each is in one of the two lists.
struct Hits {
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
};

}  // namespace psidex::core
