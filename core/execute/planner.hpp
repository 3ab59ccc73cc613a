#pragma once

#include <map>

#include "core/execute/plan.hpp"
#include "core/execute/query_context.hpp"
#include "core/match/regex/regex.hpp"

namespace psidex::core {

/// What a PlanSink wants next: the same pattern's next shard, the next pattern, or nothing.
enum class Next : std::uint8_t { kShard, kPattern, kNothing };

/// The sink may move from the plan.
using PlanSink = std::function<Next(SearchPlan&)>;

/// What the plans are for.
struct PlanRequest {
  /// With Goal::kCount, a plan's hits are its counted matches and those that running it gives.
  Goal goal = Goal::kPositions;
  /// The hits must come in collection order, so each pattern's plans start with those that are
  /// made ahead.
  bool ordered = false;
  /// The patterns are regular expressions, and make the one pattern that is their alternation.
  bool as_alternation = false;
  /// The candidates of several patterns will be merged, so a scan for one pattern does not pay.
  bool avoids_scans = false;
  /// If not empty, each pattern reads as if it ran alone, and adds its reads to its entry here.
  std::span<ReadCounts> reads = {};
  /// False if the sink only looks at the plans. They are then not told to Query::explain, and
  /// nothing is read ahead for them.
  bool runs_plans = true;
  /// The number by which Query::explain knows the first of the patterns.
  std::size_t first_number = 0;
};

/// Looks patterns up in the index, many patterns and shards at a time, and chooses how to get their
/// hits. For one thread.
class Planner {
 public:
  /// `options` replace the context's. Both must outlive the planner.
  Planner(const QueryContext& context, const QueryOptions& options)
      : context_(context),
        options_(options),
        reader_(context.collection->store(), options.reads, options.stop),
        characters_(options.stop) {}

  [[nodiscard]] QueryReader& reader() { return reader_; }

  /// Checks all patterns, and then gives their plans by pattern and by shard. Returns false if the
  /// sink stopped it.
  bool plan(std::span<const std::string> patterns, const PlanRequest& request,
            const PlanSink& sink);

 private:
  struct Unit;
  class Run;

  const QueryContext& context_;
  const QueryOptions& options_;
  QueryReader reader_;
  Scheduler scheduler_;
  Characters characters_;
  /// By shard, for the current call of plan().
  std::map<std::size_t, SelectedText> selected_;
};

}  // namespace psidex::core
