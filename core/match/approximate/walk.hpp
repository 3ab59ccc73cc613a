#pragma once

#include <functional>
#include <limits>
#include <span>
#include <vector>

#include "core/match/approximate/pieces.hpp"

namespace psidex::core::sequences {

/// Rows at which a search has ended.
struct Arrival {
  RowRange rows;
  /// The bytes of the strand that stand before the rows' suffixes.
  std::uint32_t offset;
  std::uint8_t search;
  std::uint8_t mismatches;
  /// Whether these are matches. Otherwise the text must tell.
  bool sure;
};

/// A way to one strand's matches.
struct Route {
  Pieces pieces;
  /// Its walk is given up once the cost passes this. Both are in steps of backward search.
  double limit = std::numeric_limits<double>::infinity();
  double cost = 0;
  /// Whether `arrivals` lacks some, or the walk is still to be made.
  bool walk_again = true;
  std::vector<Arrival> arrivals;
  /// When counting, the matches that need no arrival.
  std::uint64_t counted = 0;

  [[nodiscard]] bool affordable() const { return cost <= limit; }
};

/// About how long it takes to compare the strand with the text at so many rows. Infinite in a shard
/// that cannot.
[[nodiscard]] double checking_cost(const Shard& shard, const Strand& strand, std::uint64_t rows);

/// Runs all searches of the routes through the index, adds their steps to the routes' costs, and
/// hands over their arrivals. Those of one search share no position. Returns false if `visit` did.
///
/// The searches advance together in row order, so that they share pages.
bool walk(const Setting& setting, std::span<Route> routes,
          const std::function<bool(Route&, const Arrival&)>& visit);

}  // namespace psidex::core::sequences
