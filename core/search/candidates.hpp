#pragma once

#include <vector>

#include "core/base/types.hpp"

namespace psidex::core {

/// What the caller will do with a search's result.
enum class Goal : std::uint8_t {
  kCount,      ///< Matches need not be listed.
  kPositions,  ///< Each match is listed, by its row or by its position.
  kRows,       ///< Each match is listed by its row, so no search goes on in the text.
};

/// Rows that each give one candidate.
struct CandidateRange {
  RowRange rows;
  /// The candidate starts this many bytes before the row's suffix.
  std::uint32_t offset = 0;
  /// These three go into the candidate's Hit.
  std::uint32_t length = 0;
  bool reverse = false;
  std::uint8_t mismatches = 0;
};

/// What the index gives for one pattern in one shard.
struct Candidates {
  /// Matches that were only counted, under Goal::kCount.
  std::uint64_t counted = 0;
  /// The candidates in `ranges` and `positions`.
  std::uint64_t listed = 0;
  std::vector<CandidateRange> ranges;
  /// The starts of matches of `length` bytes that the search has located already.
  std::vector<Position> positions;
  std::uint32_t length = 0;

  [[nodiscard]] std::uint64_t size() const { return counted + listed; }

  void add(const CandidateRange& range, Goal goal) {
    (goal == Goal::kCount ? counted : listed) += range.rows.size();
    if (goal != Goal::kCount) ranges.push_back(range);
  }
  void add(Position position, Goal goal) {
    ++(goal == Goal::kCount ? counted : listed);
    if (goal != Goal::kCount) positions.push_back(position);
  }
};

}  // namespace psidex::core
