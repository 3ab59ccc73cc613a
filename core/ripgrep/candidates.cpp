#include "core/ripgrep/candidates.hpp"

#include <ctime>

#include "core/execute/listing.hpp"
#include "core/execute/planner.hpp"
#include "core/ripgrep/arguments.hpp"
#include "core/search/cost_model.hpp"

namespace psidex::core {
namespace {

constexpr double kCostUnitsPerMicrosecond = 2;
/// With more candidates than this for each document that is allowed, the documents are likely too
/// many.
constexpr std::uint64_t kMostCandidatesPerDocument = 256;

[[noreturn]] void refuse_frequent_pattern() {
  throw NotNarrowed("no rare string is part of every match");
}

std::vector<bool> list_documents(const QueryContext& context, std::uint64_t most,
                                 double cost_left) {
  const std::uint64_t most_listed = kMostCandidatesPerDocument * (most + 1);
  std::vector<bool> documents(context.collection->documents());
  const auto mark = [&](std::span<const Match> places) {
    for (const Match& place : places) {
      if (!documents[place.document] && most-- == 0) refuse_frequent_pattern();
      documents[place.document] = true;
    }
    return true;
  };
  Planner planner(context, context.options);
  QueryReader& reader = planner.reader();
  planner.plan(context.query.patterns, {.avoids_scans = true}, [&](const SearchPlan& plan) {
    const LiveShard& shard = context.collection->shards()[plan.shard];
    const Candidates& candidates = plan.lookup.candidates;
    const CostModel costs(shard, reader);
    cost_left -= costs.locating(candidates.listed) + costs.loading(candidates.listed);
    if (plan.method == SearchPlan::Method::kScan || cost_left < 0 ||
        candidates.listed > most_listed) {
      refuse_frequent_pattern();
    }
    list_candidates(shard, reader, candidates, kAll,
                    [&](std::span<const Position> positions, const Hit&) {
                      return shard.stream_places(reader, positions, mark);
                    });
    return Next::kShard;
  });
  return documents;
}

}  // namespace

std::vector<bool> candidate_documents(const std::shared_ptr<const Collection>& collection,
                                      const std::string& expression, std::uint64_t most,
                                      std::chrono::microseconds budget) {
  static_assert(CLOCKS_PER_SEC == 1'000'000);
  collection->require_locate();
  QueryContext context(collection, {.patterns = {expression}, .regex = true}, {});
  const std::clock_t start = std::clock();
  // Time that went into waiting for a disk or a core does not count, since ripgrep would wait too.
  for (std::chrono::microseconds allowed = budget;; allowed *= 4) {
    context.options.stop.deadline = std::chrono::steady_clock::now() + allowed;
    try {
      return list_documents(context, most,
                            kCostUnitsPerMicrosecond * static_cast<double>(budget.count()));
    } catch (const TimedOut&) {
      if (std::clock() - start > budget.count() * 3 / 4) refuse_frequent_pattern();
    }
  }
}

}  // namespace psidex::core
