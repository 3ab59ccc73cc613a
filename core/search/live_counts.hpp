#pragma once

#include <string_view>

#include "core/index/collection.hpp"
#include "core/search/occurrences.hpp"

namespace psidex::core {

/// A shard's count less those that `count` gives for the indexes of its dead text.
template <class Count>
[[nodiscard]] std::uint64_t less_dead(const Shard& shard, std::uint64_t stored,
                                      const Count& count) {
  for (const Shard& removed : shard.removed()) {
    if (stored == 0) break;
    const std::uint64_t dead = count(removed);
    removed.part(Role::kCount).require(dead <= stored, "it holds text that its shard does not");
    stored -= dead;
  }
  return stored;
}

/// Makes what a search `found` in a shard count the live matches: those in dead text no longer
/// count, though they stay in its lists, and those that run on into a later piece join them. A
/// listing without a limit needs no exact count, so there the dead ones still count.
void settle_count(const Collection& collection, std::size_t shard, QueryReader& reader,
                  std::string_view pattern, const QueryOptions& options, Goal goal,
                  Occurrences& found);

/// For the searches that cannot follow a match from one piece into the next. Throws a UsageError
/// if one of `longest` bytes might have to.
void require_within_overlap(const Collection& collection, std::uint64_t longest);

}  // namespace psidex::core
