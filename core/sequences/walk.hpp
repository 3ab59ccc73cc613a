#pragma once

#include <functional>

#include "core/sequences/pieces.hpp"

namespace psidex::core::sequences {

/// Rows at which a search has ended.
struct Lead {
  RowRange rows;
  /// The bytes of the strand that stand before the rows' suffixes.
  std::uint32_t offset;
  std::uint8_t search;
  std::uint8_t mismatches;
  /// Whether these are matches. Otherwise the text must tell.
  bool sure;
};

/// About how long it takes to compare the strand with the text at so many rows, in steps of
/// backward search. Infinite in a shard that cannot.
[[nodiscard]] double checking_cost(const Shard& shard, const Strand& strand, std::uint64_t rows);

/// Runs each search of `pieces` through the index, depth first, and hands over its leads. Those of
/// one search share no position. Adds the steps that it takes to `cost`. Returns false if that
/// passes `limit`, or if `visit` returns false.
bool walk(const Setting& setting, const Pieces& pieces, double& cost, double limit,
          const std::function<bool(const Lead&)>& visit);

}  // namespace psidex::core::sequences
