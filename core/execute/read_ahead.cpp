#include "core/execute/read_ahead.hpp"

#include <algorithm>

#include "core/execute/listing.hpp"

namespace psidex::core {
namespace {

/// The text that is fetched on either side of a candidate, which mostly holds its line and context.
constexpr Position kTextAroundCandidate = 1024;
/// Each attempt repeats the listing's steps so far, so they must be few.
constexpr double kMostRehearsedSteps = 8192;

}  // namespace

ReadAhead::ReadAhead(const QueryContext& context, QueryReader& reader, Goal goal, std::size_t count,
                     PlanAt plan_at)
    : context_(context), count_(count), plan_at_(std::move(plan_at)) {
  if (reader.is_remote() && goal == Goal::kPositions)
    rehearsal_ = std::make_unique<Rehearsal>(reader);
}

void ReadAhead::reach(std::size_t at) {
  if (!rehearsal_ || at < rehearsed_) return;
  rehearsed_ = rehearsal_->run(at, count_, [&](std::size_t plan) { rehearse(plan_at_(plan)); });
}

void ReadAhead::rehearse(const SearchPlan& plan) {
  const Shard& shard = context_.collection->shards()[plan.shard];
  const Candidates& candidates = plan.lookup.candidates;
  if (candidates.listed == 0 || shard.locator() == nullptr) return;
  Rehearsal& rehearsal = *rehearsal_;
  QueryReader& reader = rehearsal.reader();
  const bool reads_text = shard.text() != nullptr &&
                          (context_.lines == LineUse::kDecoded || context_.boundaries.is_needed() ||
                           plan.lookup.kind == Lookup::Kind::kCandidates);
  // The resident parts of the later stages come in the first stage's round.
  rehearsal.attempt([&] { static_cast<void>(shard.documents().span_at(reader, 0)); });
  if (reads_text) rehearsal.attempt([&] { static_cast<void>(shard.text()->page_end(reader, 0)); });

  const auto visit = [&](std::span<const Position> positions, const Hit& like) {
    DocumentRecord record;
    for (const Position position : positions) {
      if (rehearsal.is_full()) return false;
      rehearsal.attempt([&] {
        const DocumentSpan span = shard.documents().span_at(reader, position);
        if (reads_text) {
          shard.request_text(reader, position - std::min(position, kTextAroundCandidate),
                             position + like.length + kTextAroundCandidate);
        }
        shard.documents().record(reader, span.number, record);
      });
    }
    return true;
  };
  // A long listing keeps many requests in flight by itself, so only its start is rehearsed.
  const std::uint64_t wanted = std::min(candidates.listed, context_.options.limit);
  if (wanted <= Rehearsal::kMostRows && wanted <= context_.options.likely_hits &&
      shard.locator()->cost(wanted) <= kMostRehearsedSteps) {
    list_candidates(shard, reader, candidates, wanted, visit);
  } else if (!candidates.ranges.empty()) {
    shard.locator()->request(reader, candidates.ranges.front().rows);
  }
}

}  // namespace psidex::core
