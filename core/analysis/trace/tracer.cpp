#include "core/analysis/trace/tracer.hpp"

#include <algorithm>
#include <limits>

#include "core/execute/listing.hpp"
#include "core/match/verifier.hpp"

namespace psidex::core {
namespace {

// These two bound the memory, and are shared among the shards.
constexpr std::size_t kWindowsAtOnce = 8192;
constexpr std::size_t kMostCountedWords = 32768;
constexpr std::size_t kFewestWindowsAtOnce = 64;
constexpr std::size_t kMostWindowsOfGroup = 16;
/// The seeds that are searched for together may each take this many steps, and one alone that many.
constexpr double kMostStepsOfBatchedSeed = 8192;
constexpr double kMostStepsOfSeed = 1 << 20;
/// What a seed costs beyond its pivot's rows.
constexpr double kStepsPerSeed = 32;
constexpr std::uint64_t kSampledCandidates = 64;
constexpr std::size_t kTraceCandidatesAtOnce = 16384;
/// The text that is decoded on either side of a candidate, before it is extended.
constexpr std::uint64_t kBytesAroundSeed = 32;

}  // namespace

Tracer::Tracer(const QueryContext& context, const TraceOptions& options)
    : context_(context),
      collection_(*context.collection),
      options_(options),
      worker_(context.options, 1),
      reader_(collection_.store(), worker_.reads, worker_.stop),
      cursor_(context.collection, worker_.reads, worker_.stop),
      is_leftward_(collection_.structures().count != CountKind::kNone) {}

void Tracer::run(std::span<Trace> traces) {
  const std::size_t most =
      std::max(kWindowsAtOnce / (collection_.share().size() + 1) * 2, kFewestWindowsAtOnce);
  std::size_t waiting = 0;
  for (Trace& trace : traces) {
    reader_.check_stop();
    const auto found = std::make_shared<Occurrences>(trace.text, options_.min_words);
    for (std::size_t first = 0; first < found->windows(); first += most) {
      slices_.push_back({trace, found, first, std::min(first + most, found->windows())});
      waiting += slices_.back().last - first + found->window_size();
      if (waiting < most) continue;
      finish_slices();
      waiting = 0;
    }
  }
  finish_slices();
}

void Tracer::finish_slices() {
  count_words();
  for (Slice& slice : slices_) choose_groups(slice);
  scheduler_.run();
  for (; !slices_.empty(); slices_.pop_front()) {
    Slice& slice = slices_.front();
    Occurrences& found = *slice.found;
    WordReader words(cursor_, found.words());
    for (Group& group : slice.groups) {
      settle(slice, group, words, /*may_split=*/is_leftward_);
      group.searches.clear();
    }
    if (slice.last < found.windows()) continue;
    examine_seams(found, words);
    if (options_.sources > 0) found.complete_best_sources(cursor_, words, options_.sources);
    found.conclude(options_.sources, slice.trace);
  }
}

void Tracer::count_words() {
  const std::size_t shards = collection_.share().size();
  if (counted_.size() * shards > kMostCountedWords) counted_.clear();
  std::vector<CountedWord*> added;
  std::deque<PhraseSearch> searches;
  for (Slice& slice : slices_) {
    const std::size_t span = std::min(slice.found->window_size(), kMaxSeedWords);
    for (std::size_t word = slice.first; word + 1 < slice.last + span; ++word) {
      const std::string& key = slice.found->words()[word].key;
      auto entry = counted_.find(key);
      if (entry == counted_.end()) {
        entry = counted_.emplace(key, CountedWord{Spellings(key, is_leftward_)}).first;
        added.push_back(&entry->second);
        for (std::size_t index = 0; index < shards; ++index) {
          searches.emplace_back(SearchSite{scheduler_, shard(index), reader_},
                                entry->second.spellings);
        }
      }
      slice.words.push_back(&entry->second);
    }
  }
  scheduler_.run();
  for (std::size_t index = 0; index < searches.size(); ++index) {
    added[index / shards]->rows += searches[index].rows();
    added[index / shards]->found.push_back(std::move(searches[index].found()));
  }
}

/// Cuts the windows into the groups whose seeds cost least in all, by dynamic programming.
void Tracer::choose_groups(Slice& slice) {
  for (const CountedWord* word : slice.words) slice.costs.emplace_back(word->rows, is_leftward_);
  const std::size_t span = std::min(slice.found->window_size(), kMaxSeedWords);
  // For the first so many windows: their least cost, and the size and the seed of their last group.
  struct Choice {
    double cost = std::numeric_limits<double>::infinity();
    std::size_t size = 0;
    Seed seed = {};
  };
  std::vector<Choice> best(slice.last - slice.first + 1);
  best[0].cost = 0;
  for (std::size_t end = 1; end < best.size(); ++end) {
    for (std::size_t size = 1; size <= std::min({end, span, kMostWindowsOfGroup}); ++size) {
      const Seed seed = choose_seed(std::span(slice.costs).subspan(end - 1, span - size + 1));
      const double cost = best[end - size].cost + seed.cost + kStepsPerSeed;
      if (cost < best[end].cost) best[end] = {cost, size, seed};
    }
  }
  for (std::size_t end = best.size() - 1; end > 0; end -= best[end].size) {
    const std::size_t last = slice.first + end;
    const Seed& seed = best[end].seed;
    slice.groups.push_front({last - best[end].size, last, last - 1 + seed.pivot});
    if (2 * seed.cost < kMostStepsOfBatchedSeed) {
      schedule(slice, slice.groups.front(), kMostStepsOfBatchedSeed);
    }
  }
}

void Tracer::schedule(const Slice& slice, Group& group, double limit) {
  std::vector<const Spellings*> seed;
  for (std::size_t word = group.pivot + 1; word-- > group.last - 1;) {
    seed.push_back(&slice.words[word - slice.first]->spellings);
  }
  const CountedWord& pivot = *slice.words[group.pivot - slice.first];
  limit = std::min(limit, slice.costs[group.pivot - slice.first].verifying);
  for (std::size_t index = 0; index < pivot.found.size(); ++index) {
    group.searches.emplace_back(SearchSite{scheduler_, shard(index), reader_}, seed,
                                pivot.found[index], limit);
  }
}

void Tracer::settle(Slice& slice, Group& group, WordReader& words, bool may_split) {
  Occurrences& found = *slice.found;
  const auto first_rare = [&](std::size_t window) {
    while (window < group.last && found.settle_as_common(window, options_.max_occurrences))
      ++window;
    return window;
  };
  if (first_rare(group.first) == group.last) return;
  if (group.searches.empty()) {
    schedule(slice, group, kMostStepsOfSeed);
    scheduler_.run();
  }
  std::uint64_t rows = 0;
  for (const PhraseSearch& search : group.searches) rows += search.rows();

  if (rows > options_.max_occurrences) {
    examine(slice, group, words, rows, std::min(options_.max_occurrences, kSampledCandidates));
    // A window may be rare although its seed is common. A search for all its words then finds its
    // few matches, unless that costs more than the seed's candidates do.
    const std::size_t span = std::min(found.window_size(), kMaxSeedWords);
    double allowance = may_split ? PivotCost(rows, true).verifying : 0;
    for (std::size_t window = group.first;; ++window) {
      window = first_rare(window);
      if (window == group.last) return;
      Group alone{window, window + 1, window + span - 1};
      allowance -= slice.costs[alone.pivot - slice.first].passing;
      if (allowance <= 0 || (alone.last == group.last && alone.pivot == group.pivot)) break;
      settle(slice, alone, words, /*may_split=*/false);
    }
  }
  examine(slice, group, words, rows, rows);
  found.set_exhausted(group.first, group.last);
}

void Tracer::examine(Slice& slice, Group& group, WordReader& words, std::uint64_t rows,
                     std::uint64_t count) {
  if (rows == 0) return;
  Occurrences& found = *slice.found;
  const std::uint64_t stride = rows / count;
  // The length of each is the number of its word in the query.
  std::vector<Hit> candidates;
  std::vector<Hit> around;
  const auto extend_candidates = [&] {
    context_.filter.sift(reader_, candidates);
    std::erase_if(candidates, [&](const Hit& hit) { return found.knows(hit.place, hit.length); });
    std::ranges::sort(candidates);
    around.clear();
    for (const Hit& candidate : candidates) {
      const auto [document, offset] = candidate.place;
      around.push_back(
          {{document, offset - std::min(offset, kBytesAroundSeed)}, 2 * kBytesAroundSeed});
    }
    const CandidateBatch decoder{cursor_, around, false, {}, {}};
    for (std::size_t i = 0; i < candidates.size(); ++i) {
      static_cast<void>(decoder.at(i));
      found.extend(words, candidates[i].place, candidates[i].length, static_cast<double>(stride));
    }
    candidates.clear();
  };

  // A sample takes every stride-th row. It passes this many before the next.
  std::uint64_t skipped = stride / 2;
  std::size_t index = 0;
  for (PhraseSearch& search : group.searches) {
    Candidates listed;
    for (const auto& [interval, word] : search.found()) {
      const auto number = static_cast<std::uint32_t>(group.pivot - word);
      if (stride == 1) {
        listed.add({interval.rows, 0, number}, Goal::kPositions);
        continue;
      }
      for (; skipped < interval.rows.size(); skipped += stride) {
        const Row row = interval.rows.begin + skipped;
        listed.add({{row, row + 1}, 0, number}, Goal::kPositions);
      }
      skipped -= interval.rows.size();
    }
    const LiveShard& own = shard(index++);
    list_candidates(own, reader_, listed, kAll, [&](auto positions, const Hit& like) {
      reader_.check_stop();
      own.stream_places(reader_, positions, [&](std::span<const Match> places) {
        for (const Match& place : places) candidates.push_back({place, like.length});
        return true;
      });
      if (candidates.size() >= kTraceCandidatesAtOnce) extend_candidates();
      return true;
    });
    extend_candidates();
  }
}

void Tracer::examine_seams(Occurrences& found, WordReader& words) {
  if (!collection_.map().has_seams()) return;
  for (const Region& region : collection_.regions()) {
    if (region.seam == kAll || !context_.filter.keeps(reader_, region.first_document)) continue;
    words.open(region.first_document);
    Word word;
    if (!words.at(region.seam, word)) continue;
    for (std::size_t number = 1; number < found.words().size(); ++number) {
      if (found.words()[number].key != word.key) continue;
      found.extend(words, {region.first_document, word.begin}, number);
    }
  }
}

}  // namespace psidex::core
