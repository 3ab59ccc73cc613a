#pragma once

#include "core/index/collection.hpp"
#include "tools/mpi/world.hpp"

namespace psidex::cluster {

struct RangeTraffic {
  /// The rounds of work, each followed by a message from every rank to every other.
  std::uint64_t supersteps = 0;
  /// The searches that this rank has passed to another.
  std::uint64_t passed = 0;
};

/// Counts a batch by range, as one of all ranks. Returns this rank's terms of the counts.
[[nodiscard]] std::vector<std::uint64_t> count_by_range(World& world,
                                                        const core::Collection& collection,
                                                        const Query& query, RangeTraffic& traffic);

}  // namespace psidex::cluster
