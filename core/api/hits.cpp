#include <algorithm>
#include <numeric>
#include <tuple>

#include "core/base/unicode.hpp"
#include "core/execute/executor.hpp"
#include "core/execute/sample.hpp"
#include "core/execute/workers.hpp"
#include "core/match/regex/tokens.hpp"
#include "core/search/pattern.hpp"

// Counting and locating. The calls that take plain strings run the same engine as those that take a
// Query, on the caller's thread alone.

namespace psidex {
namespace core {
namespace {

// The patterns of one thread's task. Counts share more pages in a larger task. Listings wait for
// their turn to be reported, so their tasks are small enough to keep all threads busy.
constexpr std::size_t kFewestStringsOfTask = 512;
constexpr std::size_t kMostStringsOfTask = 32768;
constexpr std::size_t kMostExpressionsOfTask = 32;
constexpr std::size_t kMostSequencesOfTask = 1024;
constexpr std::size_t kBatchHitsAtOnce = 4096;
constexpr std::size_t kBatchHandOversAhead = 16;

using BatchWork = std::function<void(Executor&, std::size_t first, std::span<const std::string>,
                                     const io::HandOver&)>;

/// Shares the query's patterns among threads, where each pattern gives at most `results` results.
/// Returns false, and does nothing, if the patterns are so few that the threads had better share
/// the text of each.
bool share_patterns(const QueryContext& context, std::uint64_t results, const BatchWork& work) {
  const std::span<const std::string> patterns = context.query.patterns;
  const unsigned threads = threads_for(context.options);
  const std::size_t share = divide_up(patterns.size(), threads);
  std::size_t few = 1;
  std::size_t size = std::clamp<std::size_t>(share / 2, 1, kMostSequencesOfTask);
  if (context.query.regex) {
    few = kMostExpressionsOfTask;
    size = std::clamp<std::size_t>(share / 8, 1, few);
  } else if (!is_approximate(context.query) && !context.query.loose) {
    few = kFewestStringsOfTask;
    const std::uint64_t unblocked =
        kBatchHitsAtOnce * kBatchHandOversAhead / std::max<std::uint64_t>(results, 1);
    size =
        std::clamp<std::size_t>(std::min<std::uint64_t>(share, unblocked), few, kMostStringsOfTask);
  }
  if (patterns.size() <= few || context.query.explain || threads == 1) return false;
  for (const std::string& pattern : patterns) check_pattern(pattern);
  Workers<Executor> workers(context.options,
                            [&](const QueryOptions& own) { return Executor(context, own); });
  workers.run(divide_up(patterns.size(), size), kBatchHandOversAhead,
              [&](std::size_t task, Executor& executor, const io::HandOver& hand_over) {
                const auto rest = patterns.subspan(task * size);
                work(executor, task * size, rest.first(std::min(size, rest.size())), hand_over);
              });
  return true;
}

QueryContext context_of_strings(const std::shared_ptr<const Collection>& collection,
                                const QueryOptions& options) {
  return {collection, {.bytes = true}, options};
}

/// Streams a sample of each pattern's hits, up to the limit.
void stream_samples(QueryContext& context, const HitSink& sink) {
  const std::uint64_t seed = seed_of(context.options);
  const std::uint64_t limit = std::exchange(context.options.limit, kAll);
  context.options.sorted = false;
  const std::vector<std::string>& patterns = context.query.patterns;
  for (const std::string& pattern : patterns) check_pattern(pattern);
  for (std::size_t number = 0; number < patterns.size(); ++number) {
    std::vector<Hit> hits = sample_hits(context, number, seed);
    if (hits.size() > limit) hits.resize(limit);
    const auto document_at = [&](std::size_t at) { return hits[at].place.document; };
    const auto give = [&](std::size_t first, std::size_t end) {
      return sink(number, std::span(hits).subspan(first, end - first));
    };
    if (!give_sample(context, hits.size(), document_at, give)) return;
  }
}

}  // namespace
}  // namespace core

std::vector<std::uint64_t> Index::count_hits(const Query& query,
                                             const QueryOptions& options) const {
  const core::QueryContext context(collection_, query, options);
  std::vector<std::uint64_t> counts(query.patterns.size());
  const auto work = [&](core::Executor& executor, std::size_t first,
                        std::span<const std::string> patterns, const io::HandOver&) {
    executor.count(patterns, std::span(counts).subspan(first));
  };
  if (!core::share_patterns(context, context.counts_suffice() ? 1 : kAll, work)) {
    core::Executor(context, options).count(query.patterns, counts);
  }
  return counts;
}

std::uint64_t Index::count(std::string_view pattern, const QueryOptions& options) const {
  const std::string copy(pattern);
  std::uint64_t count = 0;
  ReadCounts unwanted;
  core::Executor(core::context_of_strings(collection_, options), options)
      .count({&copy, 1}, {&count, 1}, {options.reads != nullptr ? options.reads : &unwanted, 1});
  return count;
}

std::vector<BatchCount> Index::count_batch(std::span<const std::string> patterns,
                                           const QueryOptions& options) const {
  std::vector<std::uint64_t> counts(patterns.size());
  std::vector<ReadCounts> reads(patterns.size());
  core::Executor(core::context_of_strings(collection_, options), options)
      .count(patterns, counts, reads);
  std::vector<BatchCount> results;
  results.reserve(patterns.size());
  for (std::size_t pattern = 0; pattern < patterns.size(); ++pattern) {
    results.push_back({counts[pattern], reads[pattern]});
    if (options.reads != nullptr) *options.reads += reads[pattern];
  }
  return results;
}

std::uint64_t Index::locate_hits(const Query& query, const HitSink& sink,
                                 const QueryOptions& options) const {
  core::QueryContext context(collection_, query, options);
  std::uint64_t reported = 0;
  const HitSink report = [&](std::size_t pattern, std::span<const Hit> hits) {
    options.stop.check();
    reported += hits.size();
    return sink(pattern, hits);
  };
  const auto work = [&](core::Executor& executor, std::size_t first,
                        std::span<const std::string> patterns, const io::HandOver& hand_over) {
    // The hits wait end to end. Each run names a pattern, and how many of the hits belong to it.
    std::vector<Hit> waiting;
    std::vector<std::pair<std::size_t, std::size_t>> runs;
    const auto send = [&] {
      hand_over([&report, all = std::exchange(waiting, {}), sent = std::exchange(runs, {})] {
        std::span<const Hit> rest = all;
        return std::ranges::all_of(sent, [&](const auto& run) {
          return report(run.first, std::exchange(rest, rest.subspan(run.second)).first(run.second));
        });
      });
    };
    executor.stream(patterns, [&](std::size_t pattern, std::span<const Hit> hits) {
      waiting.insert(waiting.end(), hits.begin(), hits.end());
      runs.emplace_back(first + pattern, hits.size());
      if (waiting.size() >= core::kBatchHitsAtOnce) send();
      return true;
    });
    send();
  };
  if (options.sample != kAll) {
    core::stream_samples(context, report);
  } else if (!core::share_patterns(context, options.limit, work)) {
    core::Executor(context, options).stream(query.patterns, report);
  }
  return reported;
}

std::uint64_t Index::locate_batch(std::span<const std::string> patterns, const BatchMatchSink& sink,
                                  const QueryOptions& options) const {
  std::uint64_t reported = 0;
  const auto report = [&](std::size_t pattern, std::span<const Match> matches) {
    reported += matches.size();
    return sink(pattern, matches);
  };
  std::vector<Match> places;
  const auto report_hits = [&](std::size_t pattern, std::span<const Hit> hits) {
    places.resize(hits.size());
    std::ranges::transform(hits, places.begin(), &Hit::place);
    return report(pattern, places);
  };
  core::Executor(core::context_of_strings(collection_, options), options)
      .stream(patterns, report_hits, report);
  return reported;
}

std::uint64_t Index::locate(std::string_view pattern, const MatchSink& sink,
                            const QueryOptions& options) const {
  const std::string copy(pattern);
  return locate_batch(
      {&copy, 1}, [&](std::size_t, std::span<const Match> matches) { return sink(matches); },
      options);
}

std::vector<Match> Index::find(std::string_view pattern, const QueryOptions& options) const {
  std::vector<Match> all;
  const auto collect = [&](std::span<const Match> matches) {
    all.insert(all.end(), matches.begin(), matches.end());
    return true;
  };
  locate(pattern, collect, options);
  return all;
}

std::vector<SuffixRange> Index::suffix_ranges(std::string_view pattern,
                                              const QueryOptions& options) const {
  const std::string copy(pattern);
  const QueryOptions unlimited{
      .ignore_case = options.ignore_case, .reads = options.reads, .stop = options.stop};
  std::vector<SuffixRange> ranges;
  const auto add = [&](const core::SearchPlan& plan) {
    for (const core::CandidateRange& range : plan.lookup.candidates.ranges) {
      ranges.push_back({plan.shard, range.rows.begin, range.rows.end});
    }
    return core::Next::kShard;
  };
  core::Planner(core::context_of_strings(collection_, unlimited), unlimited)
      .plan({&copy, 1}, {.goal = core::Goal::kRows}, add);
  std::sort(ranges.begin(), ranges.end(), [](const SuffixRange& a, const SuffixRange& b) {
    return std::tie(a.shard, a.begin) < std::tie(b.shard, b.begin);
  });
  return ranges;
}

std::uint64_t Index::count_other_forms(const Query& query, const QueryOptions& options) const {
  if (query.normalize || query.loose || query.bytes || core::is_approximate(query)) return 0;
  // Mostly no other form occurs anywhere, which the index tells at little cost.
  Query forms{.ignore_case = query.ignore_case || query.smart_case || query.regex};
  std::vector<std::string> varied;
  for (const std::string& pattern : query.patterns) {
    if (!core::is_beyond_ascii(pattern)) continue;
    std::vector<std::string> others;
    try {
      if (query.regex) std::ignore = core::in_both_normal_forms(pattern, &others);
    } catch (const UsageError&) {
      continue;  // It cannot be normalized.
    }
    if (!query.regex) others = core::other_normal_forms(pattern);
    std::erase_if(others, [](const std::string& form) { return form.size() > kMaxPatternBytes; });
    if (!others.empty()) varied.push_back(pattern);
    forms.patterns.insert(forms.patterns.end(), others.begin(), others.end());
  }
  QueryOptions unlimited = options;
  unlimited.limit = kAll;
  const auto total = [&](const Query& asked) {
    const std::vector<std::uint64_t> counts = count_hits(asked, unlimited);
    return std::accumulate(counts.begin(), counts.end(), std::uint64_t{0});
  };
  if (varied.empty() || total(forms) == 0) return 0;
  forms = query;
  forms.patterns = std::move(varied);
  forms.explain = {};
  const std::uint64_t as_asked = total(forms);
  forms.normalize = true;
  return std::max(total(forms), as_asked) - as_asked;
}

}  // namespace psidex
