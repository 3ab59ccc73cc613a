#pragma once

#include <list>
#include <map>
#include <optional>

#include "core/analysis/trace/occurrences.hpp"
#include "core/execute/workers.hpp"
#include "core/match/loose/phrase_search.hpp"

// The part of a trace that runs in the index. Every word of a batch of queries is counted. Each
// query's windows are then cut into groups, so that each group shares a cheap seed, and the seeds
// that have the same pivot share one search.

namespace psidex::core {

/// What one thread of a trace searches and reads with.
struct TraceWorker {
  TraceWorker(const std::shared_ptr<const Collection>& collection, const QueryOptions& options)
      : reader(collection->store(), options.reads, options.stop),
        cursor(collection, options.reads, options.stop) {}

  QueryReader reader;
  Cursor cursor;
  Scheduler scheduler;
};
using TraceWorkers = Workers<TraceWorker>;

struct WindowGroup;

struct CountedWord {
  std::optional<Spellings> spellings;
  /// For each shard of the share.
  std::list<PhraseSearch> counts;
  PivotCost cost = {};
  /// How often the batch has the word, and the groups whose pivot it is.
  std::size_t uses = 0;
  std::vector<WindowGroup*> groups;
};

/// The windows [first, last), and a seed that lies in each. It starts where the last window does.
struct WindowGroup {
  std::size_t first;
  std::size_t last;
  std::span<CountedWord* const> seed;
  /// For each shard of the share. Empty until the seed is searched for.
  std::vector<const PhraseSearch*> searches = {};
};

/// The windows [first, last) of a query. A long query has many slices.
struct QuerySlice {
  Trace& trace;
  std::shared_ptr<Occurrences> found;
  std::size_t first;
  std::size_t last;
  /// Whether the query ends here.
  bool is_last;
  /// The words that the seeds of those windows may have.
  std::vector<CountedWord*> words = {};
  std::list<WindowGroup> groups = {};
};

/// Fills in the words and the groups of a batch of slices, and owns what those point to. A group
/// of copies is left without searches. So are the remaining groups, once the candidates fill their
/// share of memory.
class SeedBatch {
 public:
  SeedBatch(const Collection& collection, std::span<QuerySlice> slices, TraceWorkers& workers);

 private:
  void count_words(std::span<QuerySlice> slices, TraceWorkers& workers);
  void search_seeds(TraceWorkers& workers);

  const Collection& collection_;
  /// By key. Pivots that are close in this order have close rows behind each gap, so they share
  /// pages.
  std::map<std::string, CountedWord> words_;
  std::vector<std::list<PhraseSearch>> searches_;
};

/// Schedules the seeds of groups that have the same pivot. `searches` gains one for each shard.
void schedule_seeds(const Collection& collection, TraceWorker& worker,
                    std::span<WindowGroup* const> groups, std::list<PhraseSearch>& searches);

}  // namespace psidex::core
