#pragma once

#include "core/execute/plan.hpp"
#include "core/execute/query_context.hpp"
#include "core/index/rehearsal.hpp"

// Plans run one after another, so in a bucket each would take rounds of its own. These functions
// note what a plan will read, so that a ReadAhead fetches it for many plans in the same rounds.

namespace psidex::core {

/// `choose` sets the plan's method, reading with the rehearsal's reader.
void rehearse_plan(Rehearsal& rehearsal, const QueryContext& context, const SearchPlan& plan,
                   const std::function<void()>& choose);

/// Notes the names of the documents that meet the non-empty range [begin, end) of the text.
void rehearse_names(Rehearsal& rehearsal, const Shard& shard, Position begin, Position end);

/// Notes the cells of the candidates, and then the names there, and the text if it `reads_text`.
/// `selected` may be null.
void rehearse_candidates(Rehearsal& rehearsal, const QueryContext& context, const LiveShard& shard,
                         const Candidates& candidates, bool reads_text,
                         const SelectedText* selected);

}  // namespace psidex::core
