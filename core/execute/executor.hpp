#pragma once

#include <map>

#include "core/execute/planner.hpp"
#include "core/execute/verification.hpp"

namespace psidex::core {

/// Runs a query's plans: from intervals to positions, through verification, to the caller. For one
/// thread, which may start others. Every member that returns a bool returns false if the sink or
/// the destination stopped it.
class Executor {
 public:
  /// `options` replace the context's. Both must outlive the executor.
  Executor(const QueryContext& context, const QueryOptions& options)
      : context_(context),
        options_(options),
        planner_(context, options),
        verification_(context.collection, options) {}

  [[nodiscard]] Planner& planner() { return planner_; }

  /// Adds each pattern's hits, up to the limit, to its count. `reads` are PlanRequest::reads.
  void count(std::span<const std::string> patterns, std::span<std::uint64_t> counts,
             std::span<ReadCounts> reads = {});

  /// Streams each pattern's hits in turn, up to the limit. If `places` is given, it takes those
  /// that need neither sorting nor verification, which spares making Hits of them.
  bool stream(std::span<const std::string> patterns, const HitSink& sink,
              const BatchMatchSink& places = {}, std::size_t first_number = 0);
  /// The same for one pattern, which Query::explain knows by this `number`.
  bool stream_one(const std::string& pattern, std::size_t number, const HitsSink& sink) {
    return stream(
        {&pattern, 1}, [&](std::size_t, std::span<const Hit> hits) { return sink(hits); }, {},
        number);
  }

  /// Streams the hits of the query's patterns and of `more`, merged into collection order.
  bool merge(const PatternSource& more, const HitDestination& destination);

  /// Streams those of a sorter's occurrences that are selected and within their boundaries. Unless
  /// it `checks_boundaries`, they are hits already.
  bool drain(HitSorter& sorter, bool checks_boundaries, const HitDestination& destination);

 private:
  /// Streams all the hits of some patterns, each pattern's in collection order.
  bool stream_in_order(std::span<const std::string> patterns, bool as_alternation,
                       const HitDestination& destination);
  /// Streams up to about `limit` hits of a plan that only lists, in any order.
  bool list(const SearchPlan& plan, std::uint64_t limit, const HitsSink& sink,
            const MatchSink& places);
  /// Streams the hits of a plan. If `ordered`, those are the hits in the documents that start in
  /// its shard, and otherwise the hits in the text that the shard stores.
  bool run(SearchPlan& plan, bool ordered, const HitDestination& destination);
  /// Runs a plan's prefix scan, and returns the place where it ended. Returns nothing if the
  /// destination stopped it.
  std::optional<Match> scan_prefix(const SearchPlan& plan, std::span<const Region> regions);
  /// Adds the candidates of a plan that lie in `regions`, which follow each other.
  void add_candidates(const SearchPlan& plan, std::span<const Region> regions, HitSorter& sorter);

  const QueryContext& context_;
  const QueryOptions& options_;
  Planner planner_;
  Verification verification_;
  /// The last plan that was made ahead for each shard.
  std::map<std::size_t, SearchPlan> ahead_;
};

}  // namespace psidex::core
