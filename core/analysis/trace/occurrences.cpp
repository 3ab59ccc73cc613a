#include "core/analysis/trace/occurrences.hpp"

#include <algorithm>
#include <cmath>
#include <span>
#include <tuple>
#include <unordered_map>

namespace psidex::core {
namespace {

// The sources that are read whole: how many at least and at most, and up to which size.
constexpr std::uint64_t kFewestCompletedSources = 3;
constexpr std::uint64_t kMostCompletedSources = 16;
constexpr std::uint64_t kMaxCompletedSourceBytes = std::uint64_t{1} << 20;
constexpr std::size_t kWordsPerBlock = 64;
/// A window is known for a copy if its original is among about so many distinct ones before it.
constexpr std::size_t kRememberedWindows = std::size_t{1} << 16;

// The budget holds this many short matches, or max_occurrences if that is more, and a few copies
// of the whole query.
constexpr std::uint64_t kFewestHeldMatches = 100'000;
constexpr std::uint64_t kBytesOfShortMatch = 320;
constexpr std::uint64_t kBytesHeldPerWord = 32;
/// What a match takes for each of its blocks, beside the ends of its words.
constexpr std::uint64_t kBytesPerBlockOfMatch = 176;

std::uint64_t budget_for_matches(const TraceOptions& options, std::size_t words) {
  const std::uint64_t matches = std::max(options.max_occurrences, kFewestHeldMatches);
  return matches > UINT32_MAX ? kAll : matches * kBytesOfShortMatch + words * kBytesHeldPerWord;
}

/// For each window of `size` words, the last earlier one with the same words, or else itself.
std::vector<std::uint32_t> find_originals(std::span<const Word> words, std::size_t size) {
  constexpr std::uint64_t kBase = 0x9E3779B97F4A7C15;
  const auto hash_of = [&](std::size_t word) { return std::hash<std::string>{}(words[word].key); };
  std::uint64_t hash = 0;
  std::uint64_t power = 1;
  for (std::size_t word = 0; word + 1 < size; ++word, power *= kBase) {
    hash = hash * kBase + hash_of(word);
  }
  std::vector<std::uint32_t> originals;
  std::unordered_map<std::uint64_t, std::uint32_t> last_by_hash;
  for (std::uint32_t window = 0; size > 0 && window + size <= words.size(); ++window) {
    hash = hash * kBase + hash_of(window + size - 1);
    if (last_by_hash.size() == kRememberedWindows) last_by_hash.clear();
    const std::uint32_t earlier =
        std::exchange(last_by_hash.try_emplace(hash, window).first->second, window);
    // If the two windows before these are equal, so are all but the last words.
    const bool goes_on = window > 0 && originals.back() + 1 == earlier;
    const std::size_t equal = earlier == window ? size : goes_on ? size - 1 : 0;
    const bool is_copy =
        std::ranges::equal(words.subspan(earlier + equal, size - equal),
                           words.subspan(window + equal, size - equal), {}, &Word::key, &Word::key);
    originals.push_back(is_copy ? earlier : window);
    hash -= power * hash_of(window);
  }
  return originals;
}

}  // namespace

Occurrences::Occurrences(std::string_view query, const TraceOptions& options)
    : options_(options),
      words_(split_words(query)),
      window_size_(std::min(words_.size(), options.min_words)),
      estimates_(words_.empty() ? 0 : words_.size() - window_size_ + 1),
      originals_(find_originals(words_, window_size_)),
      common_(estimates_.size()),
      exhausted_(estimates_.size()),
      room_(budget_for_matches(options, words_.size())) {}

bool Occurrences::are_copies(std::size_t first, std::size_t last) const {
  while (first < last && originals_[first] < first) ++first;
  return first == last;
}

Occurrences::Original Occurrences::original_of(std::size_t window) const {
  const std::size_t earlier = originals_[window];
  Original original{{}, 1, exhausted_[earlier]};
  if (estimates_[earlier] == 0) return original;
  const std::size_t block = earlier / kWordsPerBlock;
  for (auto at = by_block_.lower_bound({block, {}});
       at != by_block_.end() && at->first.first == block; ++at) {
    const Occurrence& match = *at->second;
    if (earlier < match.first || earlier >= end_window(match)) continue;
    // If only one match will be kept, it should cover many new windows. So where this one repeats
    // the window, its first place is taken.
    std::size_t first = earlier;
    while (is_full() && originals_[first] < first && originals_[first] >= match.first) {
      first = originals_[first];
    }
    original.places.push_back({match.place.document, match.offset_before(first)});
  }
  if (!original.exhausted) {
    original.weight = estimates_[earlier] / static_cast<double>(original.places.size());
  }
  return original;
}

bool Occurrences::knows(const Match& place, std::size_t word) const {
  const std::size_t block = word / kWordsPerBlock;
  const std::pair farthest(block, Match{place.document, place.offset + longest_bytes_});
  for (auto at = by_block_.upper_bound({block, place});
       at != by_block_.end() && at->first <= farthest; ++at) {
    const Occurrence& match = *at->second;
    if (word < match.first || word >= match.last) continue;
    if (place.offset >= match.offset_before(word) &&
        place.offset < match.ends[word - match.first]) {
      return true;
    }
  }
  return false;
}

void Occurrences::extend(WordReader& reader, const Match& place, std::size_t word, double weight) {
  reader.open(place.document);
  Word middle;
  if (!reader.at(place.offset, middle) || middle.key != words_[word].key ||
      knows({place.document, middle.begin}, word)) {
    return;
  }
  Occurrence match{{place.document, middle.begin}, word, word + 1, weight, {middle.end}};
  for (Word left = middle;
       match.first > 0 && reader.previous(left) && left.key == words_[match.first - 1].key;
       --match.first) {
    match.place.offset = left.begin;
    match.ends.push_back(left.end);
  }
  std::ranges::reverse(match.ends);
  for (; match.last < words_.size() && reader.next(middle) && middle.key == words_[match.last].key;
       ++match.last) {
    match.ends.push_back(middle.end);
  }
  if (match.last - match.first < window_size_) return;
  bool has_new_window = false;
  for (std::size_t window = match.first; window < end_window(match); ++window) {
    if (common_[window]) match.weight = 1;
    has_new_window |= estimates_[window] == 0;
  }
  if (!is_full() || has_new_window) keep(std::move(match));
}

void Occurrences::keep(Occurrence added) {
  const Occurrence& match = found_.emplace_back(std::move(added));
  for (std::size_t window = match.first; window < end_window(match); ++window) {
    estimates_[window] += match.weight;
  }
  Match end = match.place;
  for (std::size_t word = match.first; word < match.last;) {
    const std::size_t block = word / kWordsPerBlock;
    word = std::min((block + 1) * kWordsPerBlock, match.last);
    const std::uint64_t begin = std::exchange(end.offset, match.ends[word - 1 - match.first]);
    longest_bytes_ = std::max(longest_bytes_, end.offset - begin);
    by_block_.emplace(std::pair(block, end), &match);
    room_ -= std::min(room_, kBytesPerBlockOfMatch);
  }
  room_ -= std::min(room_, match.ends.capacity() * sizeof match.ends[0]);
}

bool Occurrences::note_if_common(std::size_t window) {
  return common_[window] =
             estimates_[window] > (is_full() ? 0 : static_cast<double>(max_occurrences()));
}

void Occurrences::set_exhausted(std::size_t first, std::size_t last) {
  for (; !is_full() && first < last; ++first) exhausted_[first] = true;
}

bool Occurrences::holds_exhausted(const Occurrence& match) const {
  for (std::size_t window = match.first; window < end_window(match); ++window) {
    if (exhausted_[window]) return true;
  }
  return false;
}

std::uint64_t Occurrences::keep_longest(std::vector<const Occurrence*>& matches) {
  std::ranges::sort(matches, [](const Occurrence* a, const Occurrence* b) {
    return std::tie(a->first, b->last, a->place) < std::tie(b->first, a->last, b->place);
  });
  std::uint64_t covered = 0;
  std::size_t reached = 0;
  std::size_t kept = 0;
  for (const Occurrence* match : matches) {
    if (match->last <= reached) continue;
    covered += match->last - std::max(match->first, reached);
    reached = match->last;
    matches[kept++] = match;
  }
  matches.resize(kept);
  return covered;
}

std::vector<Occurrences::Source> Occurrences::by_document() const {
  std::map<std::uint64_t, std::vector<const Occurrence*>> matches;
  for (const Occurrence& match : found_) matches[match.place.document].push_back(&match);
  std::vector<Source> all;
  for (auto& [document, own] : matches) {
    Source& source = all.emplace_back(Source{document, std::move(own)});
    source.covered = keep_longest(source.matches);
    std::vector<const Occurrence*> rare = source.matches;
    std::erase_if(rare, [&](const Occurrence* match) { return !holds_exhausted(*match); });
    source.covered_rarely = keep_longest(rare);
  }
  return all;
}

void Occurrences::complete_best_sources(Cursor& cursor, WordReader& reader) {
  std::unordered_map<std::string_view, std::vector<std::size_t>> sampled_by_first_word;
  for (std::size_t window = 0; window < windows(); ++window) {
    if (!exhausted_[window]) sampled_by_first_word[words_[window].key].push_back(window);
  }
  if (sampled_by_first_word.empty() || options_.sources == 0) return;
  std::vector<Source> best = by_document();
  std::ranges::stable_sort(best, std::greater{}, &Source::covered_rarely);
  best.resize(std::min(
      best.size(), std::clamp(options_.sources, kFewestCompletedSources, kMostCompletedSources)));
  for (const Source& source : best) {
    if (source.covered_rarely == 0 || source.covered == words_.size() ||
        cursor.length(source.document) > kMaxCompletedSourceBytes) {
      continue;
    }
    // One match of a window is enough for a source, and a new match raises the estimate.
    const std::vector<double> before = estimates_;
    auto missing = sampled_by_first_word;
    reader.open(source.document);
    Word word;
    for (bool more = reader.at(0, word); more && !is_full(); more = reader.next(word)) {
      const auto windows = missing.find(word.key);
      if (windows == missing.end()) continue;
      cursor.reader().check_stop();
      std::erase_if(windows->second, [&](std::size_t window) {
        if (estimates_[window] <= before[window]) {
          extend(reader, {source.document, word.begin}, window);
        }
        return estimates_[window] > before[window];
      });
    }
  }
}

TraceMatch Occurrences::describe(const Occurrence& match) const {
  return {words_[match.first].begin, words_[match.last - 1].end, match.place,
          match.ends.back() - match.place.offset};
}

void Occurrences::conclude(Trace& trace) const {
  trace.words = words_.size();
  trace.exhaustive = std::find(exhausted_.begin(), exhausted_.end(), false) == exhausted_.end();

  std::vector<const Occurrence*> spans;
  // For each range of words, its matches and the sum of their weights.
  std::map<std::pair<std::size_t, std::size_t>, std::pair<std::uint64_t, double>> counts;
  for (const Occurrence& match : found_) {
    spans.push_back(&match);
    auto& [count, weight] = counts[{match.first, match.last}];
    ++count;
    weight += match.weight;
  }
  trace.covered = keep_longest(spans);
  for (const Occurrence* span : spans) {
    const auto [count, weight] = counts[{span->first, span->last}];
    const bool exact = holds_exhausted(*span);
    trace.spans.push_back({describe(*span), span->last - span->first,
                           exact ? count : static_cast<std::uint64_t>(std::llround(weight)),
                           exact});
  }

  std::vector<Source> best = by_document();
  std::ranges::stable_sort(best, std::greater{}, [](const Source& source) {
    return std::pair(source.covered, source.covered_rarely);
  });
  best.resize(std::min(best.size(), options_.sources));
  for (const Source& source : best) {
    trace.sources.push_back({source.document, source.covered, {}});
    for (const Occurrence* match : source.matches) {
      trace.sources.back().matches.push_back(describe(*match));
    }
  }
}

}  // namespace psidex::core
