#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <numeric>

#include "core/analysis/spans/suffix_matcher.hpp"
#include "core/execute/planner.hpp"

namespace psidex {
namespace core {
namespace {

/// With this few occurrences, reading the byte after each takes fewer pages than 256 searches.
constexpr std::uint64_t kOccurrencesReadAlone = 32;
/// For a longer pattern, this many last bytes are searched first, to rule out most next bytes.
constexpr std::size_t kPrefilterBytes = 64;
constexpr std::size_t kContinuedPatternBytes = std::size_t{4} << 20;

using ByteCounts = std::array<std::uint64_t, 256>;

/// Counts the pattern followed by each byte.
ByteCounts search_continued(const std::shared_ptr<const Collection>& collection,
                            std::string_view pattern, const QueryOptions& options) {
  ByteCounts possible;
  possible.fill(1);
  if (pattern.size() > kPrefilterBytes) {
    possible =
        search_continued(collection, pattern.substr(pattern.size() - kPrefilterBytes), options);
  }
  ByteCounts counts{};
  for (std::size_t byte = 0; byte < counts.size();) {
    std::vector<std::string> batch;
    for (; byte < counts.size() && batch.size() * pattern.size() < kContinuedPatternBytes; ++byte) {
      if (possible[byte] > 0) batch.emplace_back(pattern).push_back(static_cast<char>(byte));
    }
    const QueryContext context(collection, {.bytes = true}, options);
    Planner(context, options).plan(batch, {.goal = Goal::kCount}, [&](const SearchPlan& plan) {
      const auto last = static_cast<std::uint8_t>(batch[plan.pattern].back());
      // A folded shard answers for a small letter with the count of its capital.
      if (!collection->shards()[plan.shard].folded() || last < 'a' || last > 'z') {
        counts[last] += plan.lookup.candidates.counted;
      }
      return Next::kShard;
    });
  }
  return counts;
}

ByteCounts read_continued(const Index& index, std::string_view pattern,
                          const QueryOptions& options) {
  ByteCounts counts{};
  Reader reader(index, options.stop);
  const std::vector<Match> places = index.find(pattern, options);
  for (const Match& place : places)
    reader.prefetch({place.document, place.offset + pattern.size()});
  for (const auto [document, offset] : places) {
    reader.extract(document, offset + pattern.size(), kAll, [&](std::string_view rest) {
      ++counts[static_cast<std::uint8_t>(rest.front())];
      return false;
    });
  }
  if (options.reads != nullptr) *options.reads += reader.reads();
  return counts;
}

}  // namespace
}  // namespace core

NextBytes Index::next(std::string_view pattern, bool backoff, const QueryOptions& given) const {
  if (given.ignore_case)
    throw UsageError("the bytes after a pattern are not counted ignoring case");
  if (pattern.size() >= kMaxPatternBytes) {
    throw UsageError(fmt::format("a pattern of {} bytes and one more are over the limit of {} MiB",
                                 pattern.size(), kMaxPatternBytes >> 20));
  }
  const QueryOptions options{.reads = given.reads, .stop = given.stop};
  NextBytes next{pattern.size()};
  if (backoff && !pattern.empty()) {
    core::spans::QueryStrand strand(pattern, false);
    const core::spans::SuffixMatch found = core::spans::SuffixMatcher(collection_, options, 1)
                                               .longest(strand, pattern.size(), pattern.size());
    next = {found.length, found.count};
    pattern.remove_prefix(pattern.size() - found.length);
  } else if (!pattern.empty()) {
    next.count = count(pattern, options);
  }
  if (next.count == 0 && !pattern.empty()) return next;

  const bool few = !pattern.empty() && next.count <= core::kOccurrencesReadAlone &&
                   collection_->structures().locate == LocateKind::kLcsa;
  const core::ByteCounts counts = few ? core::read_continued(*this, pattern, options)
                                      : core::search_continued(collection_, pattern, options);
  const std::uint64_t continued = std::accumulate(counts.begin(), counts.end(), std::uint64_t{0});
  if (pattern.empty()) next.count = continued + info().documents;
  if (continued > next.count) {
    throw DamagedIndex(fmt::format("{}: its counts disagree", collection_->directory().string()));
  }
  for (std::size_t byte = 0; byte < counts.size(); ++byte) {
    if (counts[byte] > 0)
      next.continuations.push_back({static_cast<std::uint8_t>(byte), counts[byte]});
  }
  if (continued < next.count) next.continuations.push_back({std::nullopt, next.count - continued});
  std::ranges::stable_sort(next.continuations, std::greater<>(), &Continuation::count);
  return next;
}

}  // namespace psidex
