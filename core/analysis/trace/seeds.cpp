#include "core/analysis/trace/seeds.hpp"

#include <algorithm>
#include <atomic>
#include <limits>

namespace psidex::core {
namespace {

constexpr std::size_t kWordsCountedAtOnce = 2048;
constexpr std::size_t kMostWindowsOfGroup = 16;
/// What a seed costs beyond its pivot's rows.
constexpr double kStepsPerSeed = 32;
/// The words and gaps before a pivot's gap add this share to its steps, and are seldom shared.
constexpr double kUnsharedSteps = 0.15;
/// Searches that take about this many steps in all fill the scheduler's rounds. With more, they
/// would go depth first, and share fewer pages.
constexpr double kStepsOfWave = 80'000;
// These two bound the memory of the seeds' candidates.
constexpr double kMostStepsOfPivot = 1 << 21;
constexpr std::size_t kMostRangesOfBatch = std::size_t{1} << 20;

/// Cuts the windows into the groups whose seeds cost least in all, by dynamic programming.
void choose_groups(QuerySlice& slice) {
  std::vector<PivotCost> costs;
  for (const CountedWord* word : slice.words) {
    // A word's gap is passed once for all its uses, and is paid for if it is a pivot already.
    const double share = word->groups.empty() ? 1 / static_cast<double>(word->uses) : 0;
    costs.push_back({word->cost.verifying, word->cost.passing * (share + kUnsharedSteps)});
  }
  const std::size_t span = std::min(slice.found->window_size(), kMaxSeedWords);
  // For the first so many windows: their least cost, and the size and pivot of their last group.
  struct Choice {
    double cost = std::numeric_limits<double>::infinity();
    std::size_t size = 0;
    std::size_t pivot = 0;
  };
  std::vector<Choice> best(slice.last - slice.first + 1);
  best[0].cost = 0;
  for (std::size_t end = 1; end < best.size(); ++end) {
    for (std::size_t size = 1; size <= std::min({end, span, kMostWindowsOfGroup}); ++size) {
      const Seed seed = choose_seed(std::span(costs).subspan(end - 1, span - size + 1));
      const double cost = best[end - size].cost + seed.cost + kStepsPerSeed;
      if (cost < best[end].cost) best[end] = {cost, size, seed.pivot};
    }
  }
  for (std::size_t end = best.size() - 1; end > 0; end -= best[end].size) {
    const std::size_t last = slice.first + end;
    const auto seed = std::span(slice.words).subspan(end - 1, best[end].pivot + 1);
    slice.groups.push_front({last - best[end].size, last, seed});
    WindowGroup& group = slice.groups.front();
    if (!slice.found->are_copies(group.first, group.last)) seed.back()->groups.push_back(&group);
  }
}

}  // namespace

SeedBatch::SeedBatch(const Collection& collection, std::span<QuerySlice> slices,
                     TraceWorkers& workers)
    : collection_(collection) {
  count_words(slices, workers);
  for (QuerySlice& slice : slices) choose_groups(slice);
  search_seeds(workers);
}

void SeedBatch::count_words(std::span<QuerySlice> slices, TraceWorkers& workers) {
  std::vector<std::pair<std::string_view, CountedWord*>> distinct;
  for (QuerySlice& slice : slices) {
    const std::size_t span = std::min(slice.found->window_size(), kMaxSeedWords);
    for (std::size_t number = slice.first; number + 1 < slice.last + span; ++number) {
      const std::string& key = slice.found->words()[number].key;
      CountedWord* const word = slice.words.emplace_back(&words_[key]);
      if (word->uses++ == 0) distinct.emplace_back(key, word);
    }
  }
  const bool leftward = collection_.structures().count != CountKind::kNone;
  const auto count = [&](std::size_t task, TraceWorker& worker, const io::HandOver&) {
    const auto rest = std::span(distinct).subspan(task * kWordsCountedAtOnce);
    const auto own = rest.first(std::min(rest.size(), kWordsCountedAtOnce));
    for (const auto& [key, word] : own) {
      worker.reader.check_stop();
      word->spellings.emplace(key, leftward);
      for (const std::size_t shard : collection_.share()) {
        const SearchSite site{worker.scheduler, collection_.shards()[shard], worker.reader};
        word->counts.emplace_back(site, *word->spellings).count();
      }
    }
    worker.scheduler.run();
    for (const auto& [key, word] : own) {
      std::uint64_t rows = 0;
      for (const PhraseSearch& search : word->counts) rows += search.candidates().listed;
      word->cost = pivot_cost(rows, leftward);
    }
  };
  workers.run(divide_up(distinct.size(), kWordsCountedAtOnce), 1, count);
}

void SeedBatch::search_seeds(TraceWorkers& workers) {
  std::vector<std::vector<const CountedWord*>> waves;
  double steps = kStepsOfWave;
  for (const auto& [key, word] : words_) {
    if (word.groups.empty()) continue;
    if (steps >= kStepsOfWave) {
      waves.emplace_back();
      steps = 0;
    }
    waves.back().push_back(&word);
    steps += std::min(word.cost.passing, word.cost.verifying);
  }
  searches_.resize(waves.size());
  std::atomic<std::size_t> ranges = 0;
  workers.run(waves.size(), 1, [&](std::size_t wave, TraceWorker& worker, const io::HandOver&) {
    if (ranges > kMostRangesOfBatch) return;
    for (const CountedWord* pivot : waves[wave]) {
      schedule_seeds(collection_, worker, pivot->groups, searches_[wave]);
    }
    worker.scheduler.run();
    for (const PhraseSearch& search : searches_[wave]) ranges += search.ranges();
  });
}

void schedule_seeds(const Collection& collection, TraceWorker& worker,
                    std::span<WindowGroup* const> groups, std::list<PhraseSearch>& searches) {
  const CountedWord& pivot = *groups.front()->seed.back();
  const double verifying = pivot.cost.verifying * static_cast<double>(groups.size());
  auto counted = pivot.counts.begin();
  std::vector<const Spellings*> seed;
  for (const std::size_t shard : collection.share()) {
    const SearchSite site{worker.scheduler, collection.shards()[shard], worker.reader};
    PhraseSearch& search = searches.emplace_back(site, *pivot.spellings);
    for (WindowGroup* group : groups) {
      seed.clear();
      for (const CountedWord* word : group->seed) seed.push_back(&*word->spellings);
      group->searches.push_back(&search.add(seed));
    }
    search.start(*counted++, std::min(verifying, kMostStepsOfPivot));
  }
}

}  // namespace psidex::core
