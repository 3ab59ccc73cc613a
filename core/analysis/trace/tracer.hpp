#pragma once

#include <deque>
#include <list>
#include <span>
#include <unordered_map>

#include "core/analysis/trace/occurrences.hpp"
#include "core/execute/query_context.hpp"
#include "core/match/loose/phrase_search.hpp"

// Tracing a query: every word is counted in the index. The windows are then cut into groups, so
// that each group shares a cheap seed. The seeds' candidates are extended in the text, and so give
// every match of every window. docs/tracing.md explains this on an example.

namespace psidex::core {

/// Traces queries on one thread. Its reads are added to the query's when it is destroyed.
class Tracer {
 public:
  /// Both must outlive the tracer.
  Tracer(const QueryContext& context, const TraceOptions& options);

  /// Fills in the traces, which have their texts. Their searches share the scheduler's rounds.
  void run(std::span<Trace> traces);

 private:
  /// What the index has of a word.
  struct CountedWord {
    Spellings spellings;
    /// For each shard of the share.
    std::vector<std::vector<PhraseSearch::Found>> found = {};
    std::uint64_t rows = 0;
  };

  /// A seed that lies in each of the windows [first, last). It starts where the last of those does.
  struct Group {
    std::size_t first;
    std::size_t last;
    std::size_t pivot;
    /// For each shard of the share, once they are scheduled.
    std::list<PhraseSearch> searches = {};
  };

  /// The windows [first, last) of a query. A long query has many slices.
  struct Slice {
    Trace& trace;
    std::shared_ptr<Occurrences> found;
    std::size_t first;
    std::size_t last;
    /// For each word of those windows.
    std::vector<const CountedWord*> words = {};
    std::vector<PivotCost> costs = {};
    std::list<Group> groups = {};
  };

  /// Answers the slices that wait.
  void finish_slices();
  void count_words();
  void choose_groups(Slice& slice);
  void schedule(const Slice& slice, Group& group, double limit);
  /// Finds all matches of a group's windows, or a sample of them for those that are very common.
  void settle(Slice& slice, Group& group, WordReader& words, bool may_split);
  /// Extends a sample of `count` of the group's `rows` candidates, or all of them.
  void examine(Slice& slice, Group& group, WordReader& words, std::uint64_t rows,
               std::uint64_t count);
  /// Adds the matches that run from one fragment of a document into the next.
  void examine_seams(Occurrences& found, WordReader& words);
  [[nodiscard]] const LiveShard& shard(std::size_t index) const {
    return collection_.shards()[collection_.share()[index]];
  }

  const QueryContext& context_;
  const Collection& collection_;
  const TraceOptions& options_;
  WorkerOptions worker_;
  QueryReader reader_;
  Cursor cursor_;
  Scheduler scheduler_;
  bool is_leftward_;
  std::unordered_map<std::string, CountedWord> counted_;
  std::deque<Slice> slices_;
};

}  // namespace psidex::core
