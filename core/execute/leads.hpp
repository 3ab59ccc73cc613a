#pragma once

#include "core/execute/job.hpp"
#include "core/execute/stretches.hpp"
#include "core/match/regex/characters.hpp"
#include "core/search/occurrences.hpp"

namespace psidex::core {

/// Takes positions, each the start of something `like` that hit. Returns false to stop.
using CandidateSink = std::function<bool(std::span<const Position>, const Hit& like)>;

/// How to get the hits of one pattern in one shard. Every kind of pattern comes down to this.
struct Lead {
  std::size_t pattern;
  std::size_t shard;
  /// The candidates; kAll for a scan, and where only streaming them tells.
  std::uint64_t count;
  /// Streams the candidates in any order, and may stop after `limit`. Without it the shard is
  /// scanned: pieces of its text are the candidates.
  std::function<bool(std::uint64_t limit, const CandidateSink&)> stream = {};
  /// Without one, each candidate is a hit.
  Judge judge = {};
  /// If not 0, the judge gets the passages within this many bytes of a candidate.
  std::uint64_t reach = 0;
  /// Whether the candidates differ only in their places.
  bool alike = true;
  /// Where the first hits may be all that is wanted: how many bytes of the shard are worth scanning
  /// before the candidates are listed, and the judge of that scan.
  std::uint64_t head = 0;
  Judge head_judge = {};
};

enum class Next : std::uint8_t { kShard, kPattern, kNothing };
/// A lead is valid during the call.
using LeadSink = std::function<Next(const Lead&)>;

/// Looks patterns up in the index, for one thread.
class LeadFinder {
 public:
  /// `options` stand in for the job's. Both must outlive this.
  LeadFinder(const Job& job, const QueryOptions& options)
      : job_(job), options_(options), reader_(*job.collection, options.reads, options.stop) {}

  [[nodiscard]] QueryReader& reader() { return reader_; }

  /// Gives the leads by pattern and then by shard. With Goal::kCount they have only their counts.
  /// Returns false if the sink stopped it.
  bool find(std::span<const std::string> patterns, Goal goal, const LeadSink& sink);
  /// The same for regular expressions that make one pattern, their alternation.
  bool find_regex(std::span<const std::string> expressions, std::size_t pattern, Goal goal,
                  const LeadSink& sink);

  /// Off where the candidates of several fixed strings are to be merged.
  bool may_scan = true;

 private:
  [[nodiscard]] bool ignores_case(const std::string& pattern) const;
  /// Whether backward search over its bytes finds it.
  [[nodiscard]] bool is_plain(const std::string& pattern) const;
  [[nodiscard]] std::vector<Motif> motifs_of(const std::string& pattern, const Shard& shard);

  bool find_plain(std::span<const std::string> patterns, std::size_t first, Goal goal,
                  const LeadSink& sink);
  bool find_spellings(const std::string& text, std::size_t pattern, Goal goal,
                      const LeadSink& sink);
  bool find_sequences(std::span<const std::string> patterns, std::size_t first, Goal goal,
                      const LeadSink& sink);
  bool for_each_shard(const std::function<Next(std::size_t, const Shard&)>& visit) const;
  /// Adds the judge to a fixed string's lead, or makes it a scan, and passes it on.
  Next pass_fixed(Lead lead, const std::string& text, Goal goal, const LeadSink& sink);
  [[nodiscard]] bool scan_is_cheaper(std::size_t number, std::uint64_t candidates, bool reads_text);
  /// For Lead::head. 0 unless QueryOptions::likely_hits are expected well within it.
  [[nodiscard]] std::uint64_t head_to_scan(const Shard& shard, std::uint64_t candidates) const;
  /// `how` is called only if someone listens.
  void explain(const Lead& lead, const std::function<std::string()>& how) const;

  const Job& job_;
  const QueryOptions& options_;
  QueryReader reader_;
  Characters characters_;
};

}  // namespace psidex::core
