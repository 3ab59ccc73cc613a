#include "core/search/search_batch.hpp"

#include <deque>
#include <memory>

#include "core/search/live_counts.hpp"
#include "core/search/search.hpp"
#include "io/read_queue.hpp"

namespace psidex::core {
namespace {

/// Finished searches that may wait behind a slow one.
constexpr std::size_t kMaxWaitingResults = 256;
/// Enough for the pages of one step, and their directory pages.
constexpr std::size_t kPagesKeptBySearch = 6;
/// Fewer searches hide too little of each other's waits for memory.
constexpr std::size_t kFewestTogether = 4;

class SearchBatch {
 public:
  SearchBatch(const Collection& collection, std::span<const std::string_view> patterns,
              const QueryOptions& options, Goal goal)
      : collection_(collection),
        patterns_(patterns),
        options_(options),
        goal_(goal),
        queue_(collection.store()) {}

  void run(const ResultSink& sink) {
    while (next_pattern_ < patterns_.size() || !results_.empty()) {
      while (next_pattern_ < patterns_.size() && has_room()) start_next();
      const bool is_warm = turns_.size() >= kFewestTogether && !turns_[0]->reader.wants_requests();
      is_warm ? step_together() : take_turns();
      for (std::unique_ptr<Turn>& turn : turns_) {
        if (turn->search.done()) end(turn);
      }
      std::erase(turns_, nullptr);
      while (!results_.empty() && (turns_.empty() || &turns_[0]->result != &results_.front())) {
        if (!deliver(results_.front(), sink)) return;
        results_.pop_front();
      }
    }
  }

 private:
  /// A search under way. Each has its own reader, so its reads are counted as if it ran alone.
  struct Turn {
    Turn(SearchBatch& batch, ShardResult& into)
        : result(into),
          reader(batch.collection_, batch.options_.reads, batch.options_.stop, &batch.queue_,
                 kPagesKeptBySearch),
          search(batch.collection_.shards()[into.shard], reader, batch.patterns_[into.pattern],
                 batch.options_.ignore_case, batch.goal_) {}

    ShardResult& result;
    QueryReader reader;
    Search search;
  };

  [[nodiscard]] bool has_room() const {
    if (results_.empty()) return true;
    // A limit may make a pattern's next shard needless.
    if (options_.limit != kAll && next_shard_ > 0) return false;
    if (turns_.empty() || results_.size() >= kMaxWaitingResults) return false;
    return turns_.size() < 2 * turns_[0]->reader.depth();
  }

  void start_next() {
    results_.push_back({next_pattern_, next_shard_});
    turns_.push_back(std::make_unique<Turn>(*this, results_.back()));
    if (++next_shard_ == collection_.shards().size()) skip_to_next_pattern();
  }

  void skip_to_next_pattern() {
    ++next_pattern_;
    next_shard_ = 0;
  }

  /// Advances each search until it must wait for the disk.
  void take_turns() {
    for (const std::unique_ptr<Turn>& turn : turns_) {
      do {
        turn->reader.check_stop();
        turn->search.advance();
        turn->search.request();
      } while (!turn->search.done() && !turn->reader.has_requests());
    }
  }

  /// While no read waits for the disk, all searches take one backward step at once.
  void step_together() {
    extensions_.clear();
    extending_.clear();
    options_.stop.check();
    for (const std::unique_ptr<Turn>& turn : turns_) {
      Search& search = turn->search;
      if (!search.next_extension()) search.advance();
      if (const std::optional<PendingExtension> extension = search.next_extension()) {
        extensions_.push_back(*extension);
        extending_.push_back(&search);
      }
    }
    if (extensions_.empty()) return;
    extensions_.front().counter->extend_together(extensions_);
    for (std::size_t index = 0; index < extensions_.size(); ++index) {
      extending_[index]->extended(extensions_[index].rows);
    }
  }

  void end(std::unique_ptr<Turn>& turn) {
    settle_count(collection_, turn->result.shard, turn->reader, patterns_[turn->result.pattern],
                 options_, goal_, turn->search.found());
    turn->reader.give_up_requests();
    turn->result.found = std::move(turn->search.found());
    turn->result.reads = turn->reader.counts();
    turn.reset();
  }

  bool deliver(ShardResult& result, const ResultSink& sink) {
    if (result.shard == 0) delivered_ = 0;
    result.earlier = delivered_;
    delivered_ += result.found.count;
    if (delivered_ >= options_.limit && result.pattern == next_pattern_) skip_to_next_pattern();
    return sink(result);
  }

  const Collection& collection_;
  std::span<const std::string_view> patterns_;
  const QueryOptions& options_;
  Goal goal_;
  io::ReadQueue queue_;
  std::size_t next_pattern_ = 0;
  std::size_t next_shard_ = 0;
  /// The matches delivered for the current pattern.
  std::uint64_t delivered_ = 0;
  /// Both in the order of delivery.
  std::deque<ShardResult> results_;
  std::vector<std::unique_ptr<Turn>> turns_;
  /// Those of one step together, and their searches.
  std::vector<PendingExtension> extensions_;
  std::vector<Search*> extending_;
};

}  // namespace

void search_batch(const Collection& collection, std::span<const std::string_view> patterns,
                  const QueryOptions& options, Goal goal, const ResultSink& sink) {
  for (const std::string_view pattern : patterns) check_pattern(pattern);
  if (collection.shards().empty() || options.limit == 0) return;
  SearchBatch(collection, patterns, options, goal).run(sink);
}

}  // namespace psidex::core
