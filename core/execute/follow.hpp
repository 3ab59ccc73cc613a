#pragma once

#include "core/execute/leads.hpp"

// From leads to hits.

namespace psidex::core {

/// Follows leads for one thread, which may start others to read the text.
class Follower {
 public:
  /// `options` stand in for the job's. Both must outlive this.
  Follower(const Job& job, const QueryOptions& options)
      : job_(job), options_(options), finder_(job, options) {}

  [[nodiscard]] LeadFinder& finder() { return finder_; }

  /// Adds each pattern's hits, up to the limit, to its count.
  void count(std::span<const std::string> patterns, std::span<std::uint64_t> counts);
  /// Streams each pattern's hits in turn, up to the limit. Returns false if the sink stopped it.
  bool stream(std::span<const std::string> patterns, const HitSink& sink);
  /// Streams the hits of the job's patterns and of `more`, merged into collection order. Returns
  /// false if the outlet stopped it.
  bool merge(const PatternSource& more, const Outlet& outlet);

 private:
  /// stream() in collection order, where the hits of one shard may follow those of a later one.
  bool stream_across_seams(std::span<const std::string> patterns, const HitSink& sink);
  /// Follows the leads that `find` gives, and passes their hits on in collection order.
  bool follow_in_order(const std::function<bool(const LeadSink&)>& find, const Outlet& outlet);
  /// In any order, and perhaps no more than `limit`.
  bool follow_unsorted(const Lead& lead, std::uint64_t limit, const HitsSink& sink);
  bool follow_sorted(const Lead& lead, const Outlet& outlet);
  /// Gives the sorted candidates of kept documents to a judge, `from` a place on.
  bool judge_sorted(HitSorter& sorter, const Judge& judge, std::uint64_t reach,
                    const Outlet& outlet, const Match& from = {});
  /// Scans about the first `bytes` of a shard's kept text. Returns where the rest starts, or
  /// nothing if the outlet stopped it.
  std::optional<Match> scan(std::size_t shard, const Judge& judge, std::uint64_t bytes,
                            const Outlet& outlet);

  const Job& job_;
  const QueryOptions& options_;
  LeadFinder finder_;
};

}  // namespace psidex::core
