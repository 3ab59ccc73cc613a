#pragma once

#include "core/index/collection.hpp"
#include "core/index/rehearsal.hpp"
#include "core/search/candidates.hpp"

// From rows to positions.

namespace psidex::core {

/// Takes the positions of some candidates, whose Hits are all `like` this one but for their places.
/// Returns false to stop.
using CandidateSink = std::function<bool(std::span<const Position>, const Hit& like)>;

/// Streams the positions of up to `limit` candidates in any order, and locates no more than that.
/// Returns false if the sink stopped it.
bool list_candidates(const Shard& shard, QueryReader& reader, const Candidates& candidates,
                     std::uint64_t limit, const CandidateSink& sink);

/// Like list_candidates() in a rehearsal, where a range that lacks a page does not hold up the
/// others. Leaves out the rows that would make an attempt slow.
void rehearse_listing(Rehearsal& rehearsal, const Shard& shard, const Candidates& candidates,
                      std::uint64_t limit, const CandidateSink& sink);

/// Streams all positions as list_candidates() does, with threads sharing the work if there is much
/// of it. The threads may read a page more than once. The sink runs on the caller's thread.
void list_in_parallel(const Collection& collection, const Shard& shard, QueryReader& reader,
                      const Candidates& candidates, const QueryOptions& options,
                      const CandidateSink& sink);

}  // namespace psidex::core
