#include "core/analysis/trace/tracer.hpp"

#include <algorithm>
#include <array>

#include "core/execute/listing.hpp"
#include "core/execute/read_ahead.hpp"
#include "core/match/verifier.hpp"

namespace psidex::core {
namespace {

constexpr std::uint64_t kSampledCandidates = 64;
constexpr std::uint64_t kSampleGrowth = 16;
constexpr std::size_t kTraceCandidatesAtOnce = 16384;
/// The searches for whole windows share few pages, so their steps take this many times as long.
constexpr double kCostOfLoneStep = 2;
/// So many whole windows share a search, and its limit on steps.
constexpr std::size_t kWindowsOfSearch = 32;
// The text that is decoded around a candidate before it is extended. The seed lies after it.
constexpr std::uint64_t kBytesBeforeSeed = 32;
constexpr std::uint64_t kBytesAroundSeed = 112;

/// Every `stride`-th of some rows. `skipped` is how many are passed before the next one is taken.
Candidates sample_rows(const Candidates& all, std::uint64_t stride, std::uint64_t& skipped) {
  Candidates sample;
  for (const CandidateRange& range : all.ranges) {
    for (; skipped < range.rows.size(); skipped += stride) {
      const Row row = range.rows.begin + skipped;
      sample.add({{row, row + 1}, 0, range.length}, Goal::kPositions);
    }
    skipped -= range.rows.size();
  }
  return sample;
}

std::uint64_t rows_of_seed(const WindowGroup& group) {
  std::uint64_t rows = 0;
  for (const PhraseSearch* search : group.searches) rows += search->candidates().listed;
  return rows;
}

/// The stride of the first sample of a seed's rows, of which `limit` may be read without sampling.
std::uint64_t first_stride(std::uint64_t rows, std::uint64_t limit) {
  return rows > limit ? rows / std::min(limit, kSampledCandidates) : 1;
}

/// Calls visit(shard, candidates) with every `stride`-th candidate of a group, until that returns
/// false.
void for_each_shard(const Collection& collection, const WindowGroup& group, std::uint64_t stride,
                    const auto& visit) {
  std::uint64_t skipped = stride / 2;
  for (std::size_t index = 0; index < group.searches.size(); ++index) {
    Candidates candidates = group.searches[index]->candidates();
    if (stride > 1) candidates = sample_rows(candidates, stride, skipped);
    if (!visit(collection.shards()[collection.share()[index]], candidates)) return;
  }
}

/// For a loop over groups: fetches the pages of the candidates that each examines first, in all
/// shards at once.
ReadAhead read_ahead_for(std::span<WindowGroup* const> groups, const QueryContext& context,
                         TraceWorker& worker, std::uint64_t limit) {
  const auto rehearse = [groups, &context, limit](Rehearsal& rehearsal, std::size_t at) {
    const auto rehearse_shard = [&](const LiveShard& shard, const Candidates& candidates) {
      rehearsal.attempt(
          [&] { rehearse_candidates(rehearsal, context, shard, candidates, true, nullptr); });
      return !rehearsal.is_full();
    };
    const WindowGroup& group = *groups[at];
    for_each_shard(*context.collection, group, first_stride(rows_of_seed(group), limit),
                   rehearse_shard);
  };
  return {worker.reader, groups.size(), rehearse};
}

/// To *settle* a window is to find all its matches, or a sample of them if it is very common. A
/// slice settles its groups, then the single windows that those were split into, and then the
/// copies of earlier windows.
class SliceTracer {
 public:
  SliceTracer(const QueryContext& context, TraceWorker& worker, const QuerySlice& slice)
      : context_(context),
        collection_(*context.collection),
        worker_(worker),
        slice_(slice),
        found_(*slice.found),
        words_(worker.cursor, longest_key(found_.words())) {}

  void settle(WindowGroup group, bool may_split) {
    worker_.reader.check_stop();
    if (found_.are_copies(group.first, group.last) || is_common(group)) return;
    std::list<PhraseSearch> searches;
    if (group.searches.empty()) {
      schedule_seeds(collection_, worker_, std::array{&group}, searches);
      worker_.scheduler.run();
    }
    const std::uint64_t rows = rows_of_seed(group);
    if (const std::uint64_t limit = found_.max_occurrences(); rows > limit) {
      std::uint64_t stride = first_stride(rows, limit);
      examine(group, stride);
      if (may_split && split(group, pivot_cost(rows, true).verifying)) return;
      // A window may also be common, and yet too small a part of the rows for that sample.
      while (!is_common(group) && (stride /= kSampleGrowth) > limit) {
        examine(group, stride);
      }
      if (is_common(group)) return;
    }
    examine(group, 1);
    found_.set_exhausted(group.first, group.last);
  }

  /// Windows that end in the same words are searched for together, and pass those gaps once.
  void settle_split_windows() {
    std::erase_if(split_, [&](const WindowGroup& window) { return is_common(window); });
    std::ranges::stable_sort(split_, [&](const WindowGroup& a, const WindowGroup& b) {
      const auto left = std::span(found_.words()).subspan(a.first, a.seed.size());
      const auto right = std::span(found_.words()).subspan(b.first, b.seed.size());
      return std::ranges::lexicographical_compare(left.rbegin(), left.rend(), right.rbegin(),
                                                  right.rend(), {}, &Word::key, &Word::key);
    });
    for (auto next = split_.begin(); next != split_.end();) {
      std::vector<WindowGroup*> windows = {&*next++};
      while (next != split_.end() && windows.size() < kWindowsOfSearch &&
             next->seed.back() == windows.front()->seed.back()) {
        windows.push_back(&*next++);
      }
      std::list<PhraseSearch> searches;
      schedule_seeds(collection_, worker_, windows, searches);
      worker_.scheduler.run();
      ReadAhead ahead = read_ahead_for(windows, context_, worker_, found_.max_occurrences());
      for (std::size_t at = 0; at < windows.size(); ++at) {
        ahead.reach(at);
        settle(std::move(*windows[at]), /*may_split=*/false);
      }
    }
  }

  /// A window with the words of an earlier one needs no search, since it occurs where that one
  /// does. Otherwise a table of zeros would search for the same words again at every cell.
  void settle_copies() {
    for (std::size_t at = slice_.first; at < slice_.last; ++at) {
      const WindowGroup window{at, at + 1, {}};
      if (!found_.are_copies(at, at + 1) || found_.is_exhausted(at) || is_common(window)) continue;
      worker_.reader.check_stop();
      const Occurrences::Original original = found_.original_of(at);
      std::vector<Hit> hits;
      for (const Match& place : original.places) hits.push_back({place, at});
      extend(window, hits, original.weight);
      if (original.exhausted) found_.set_exhausted(at, at + 1);
    }
  }

  void conclude(const SeamWords& seams) {
    // The index misses the matches that run from one fragment of a document into the next.
    for (std::size_t number = 1; number < found_.words().size(); ++number) {
      for (auto [at, end] = seams.equal_range(found_.words()[number].key); at != end; ++at) {
        worker_.reader.check_stop();
        found_.extend(words_, at->second, number);
      }
    }
    found_.complete_best_sources(worker_.cursor, words_);
    found_.conclude(slice_.trace);
  }

 private:
  /// Notes which of a group's windows are common, and tells whether all are.
  bool is_common(const WindowGroup& group) {
    bool all = true;
    for (std::size_t at = group.first; at < group.last; ++at) all &= found_.note_if_common(at);
    return all;
  }

  /// A window may be rare although its seed is common. A search for all its words then finds its
  /// few matches, so this adds the group's windows to split_. Returns false if that would take more
  /// than `allowance` steps for the whole group.
  bool split(const WindowGroup& group, double allowance) {
    const std::size_t span = std::min(found_.window_size(), kMaxSeedWords);
    std::vector<WindowGroup> parts;
    for (std::size_t at = group.first; at < group.last; ++at) {
      if (found_.are_copies(at, at + 1) || found_.note_if_common(at)) continue;
      const auto seed = std::span(slice_.words).subspan(at - slice_.first, span);
      allowance -= kCostOfLoneStep * seed.back()->cost.passing;
      if (allowance <= 0 || seed.size() == group.seed.size()) return false;
      parts.push_back({at, at + 1, seed});
    }
    split_.insert(split_.end(), parts.begin(), parts.end());
    return true;
  }

  /// Extends every `stride`-th candidate of a group.
  void examine(const WindowGroup& group, std::uint64_t stride) {
    const std::size_t pivot = group.last + group.seed.size() - 2;
    const auto weight = static_cast<double>(stride);
    std::vector<Hit> hits;
    const auto examine_shard = [&](const LiveShard& shard, const Candidates& candidates) {
      const auto take = [&](std::span<const Position> positions, const Hit& like) {
        shard.stream_places(worker_.reader, positions, [&](std::span<const Match> places) {
          for (const Match& place : places) hits.push_back({place, pivot - like.length});
          return true;
        });
        return hits.size() < kTraceCandidatesAtOnce || extend(group, hits, weight);
      };
      return list_candidates(shard, worker_.reader, candidates, kAll, take) &&
             extend(group, hits, weight);
    };
    for_each_shard(collection_, group, stride, examine_shard);
  }

  /// Empties `candidates`, in which each length is the number of a word in the query. Returns false
  /// if the group's further matches would not be kept.
  bool extend(const WindowGroup& group, std::vector<Hit>& candidates, double weight) {
    context_.filter.sift(worker_.reader, candidates);
    std::erase_if(candidates, [&](const Hit& hit) { return found_.knows(hit.place, hit.length); });
    std::ranges::sort(candidates);
    std::vector<Hit> around;
    for (const Hit& candidate : candidates) {
      const auto [document, offset] = candidate.place;
      around.push_back({{document, offset - std::min(offset, kBytesBeforeSeed)}, kBytesAroundSeed});
    }
    const CandidateBatch decoder{worker_.cursor, around, false, {}, {}};
    for (std::size_t i = 0; i < candidates.size(); ++i) {
      if (found_.is_full() && is_common(group)) return false;
      static_cast<void>(decoder.at(i));
      found_.extend(words_, candidates[i].place, candidates[i].length, weight);
    }
    candidates.clear();
    return true;
  }

  const QueryContext& context_;
  const Collection& collection_;
  TraceWorker& worker_;
  const QuerySlice& slice_;
  Occurrences& found_;
  WordReader words_;
  /// Single windows that wait for a search of their own.
  std::vector<WindowGroup> split_;
};

}  // namespace

SeamWords read_seam_words(const QueryContext& context) {
  SeamWords seams;
  Cursor cursor(context.collection, context.options.reads, context.options.stop);
  WordReader words(cursor, kMaxPatternBytes);
  for (const Region& region : context.collection->regions()) {
    const std::uint64_t document = region.first_document;
    if (region.seam == kAll || !context.filter.keeps(cursor.reader(), document)) continue;
    words.open(document);
    if (Word word; words.at(region.seam, word))
      seams.emplace(word.key, Match{document, word.begin});
  }
  return seams;
}

void trace_slices(const QueryContext& context, const SeamWords& seams, TraceWorker& worker,
                  std::span<QuerySlice> slices) {
  std::vector<WindowGroup*> groups;
  for (QuerySlice& slice : slices) {
    for (WindowGroup& group : slice.groups) groups.push_back(&group);
  }
  ReadAhead ahead =
      read_ahead_for(groups, context, worker, slices.front().found->max_occurrences());
  std::size_t next = 0;
  for (QuerySlice& slice : slices) {
    SliceTracer tracer(context, worker, slice);
    for (WindowGroup& group : slice.groups) {
      ahead.reach(next++);
      tracer.settle(std::move(group), /*may_split=*/true);
    }
    tracer.settle_split_windows();
    tracer.settle_copies();
    if (slice.is_last) tracer.conclude(seams);
    slice.found.reset();
  }
}

}  // namespace psidex::core
