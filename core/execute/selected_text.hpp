#pragma once

#include <vector>

#include "core/index/document_filter.hpp"

namespace psidex::core {

/// Where in one shard the text of the selected documents lies, to within a few KiB. Candidates
/// elsewhere are dropped as they are listed, before they cost a sort. Holds at most 32 KiB.
class SelectedText {
 public:
  /// Asks the filter about every document of the shard.
  SelectedText(const Collection& collection, const DocumentFilter& filter, const LiveShard& shard,
               QueryReader& reader);

  [[nodiscard]] std::uint64_t bytes() const { return bytes_; }

  /// Whether any position of the non-empty range [begin, end) may be selected.
  [[nodiscard]] bool meets(Position begin, Position end) const;
  /// Returns those of the `positions` that may be selected, in `buffer`.
  [[nodiscard]] std::span<const Position> sift(std::span<const Position> positions,
                                               std::vector<Position>& buffer) const;

 private:
  std::uint64_t bytes_ = 0;
  unsigned shift_;
  /// A bit for each 2^shift_ positions.
  std::vector<std::uint64_t> words_;
};

}  // namespace psidex::core
