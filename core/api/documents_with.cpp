#include <algorithm>
#include <array>
#include <numeric>

#include "core/execute/executor.hpp"
#include "core/execute/read_ahead.hpp"
#include "core/execute/sample.hpp"
#include "io/checksum.hpp"

namespace psidex {
namespace core {
namespace {

/// Offsets [first, last] of a document. A window of Query::within bytes that starts at any of them
/// holds the start of a hit of each pattern so far.
struct WindowStarts {
  std::uint64_t document;
  std::uint64_t first;
  std::uint64_t last;
};

/// Finds the documents that hold all patterns, one pattern at a time. Each pattern is searched for
/// only in the documents that hold all the earlier ones.
class Conjunction {
 public:
  explicit Conjunction(QueryContext& context) : context_(context), within_(context.query.within) {}

  [[nodiscard]] bool is_empty() const { return has_patterns_ && documents_.empty(); }

  /// Streams the documents that hold this pattern too, with their hits of all patterns.
  void stream(const std::string& pattern, const DocumentSink& sink) {
    std::uint64_t document = 0;
    std::uint64_t count = 0;
    std::size_t old = 0;
    const auto end_document = [&] {
      const std::uint64_t hits = std::exchange(count, 0);
      const bool is_near = !next_windows_.empty() && next_windows_.back().document == document;
      if (hits == 0 || (within_ != kAll && !is_near)) return true;
      while (has_patterns_ && documents_[old] < document) ++old;
      return sink(document, hits + (has_patterns_ ? counts_[old] : 0));
    };
    const auto take = [&](std::size_t, std::span<const Hit> hits) {
      for (const Hit& hit : hits) {
        if (hit.place.document != document && !end_document()) return false;
        document = hit.place.document;
        ++count;
        if (within_ != kAll) add_windows(hit.place);
      }
      return true;
    };
    if (Executor(context_, context_.options).stream({&pattern, 1}, take)) end_document();
  }

  /// Keeps only the documents that hold this pattern too.
  void require(const std::string& pattern) {
    std::vector<std::uint64_t> documents;
    std::vector<std::uint64_t> counts;
    stream(pattern, [&](std::uint64_t document, std::uint64_t count) {
      documents.push_back(document);
      counts.push_back(count);
      return true;
    });
    context_.filter.keep_only(documents);
    documents_ = std::move(documents);
    counts_ = std::move(counts);
    windows_ = std::exchange(next_windows_, {});
    window_ = 0;
    has_patterns_ = true;
  }

  /// The hits of a document that holds all the required patterns.
  [[nodiscard]] std::uint64_t count(std::size_t index) const {
    return has_patterns_ ? counts_[index] : 0;
  }

 private:
  /// Adds the windows that hold a hit, as far as they hold the earlier patterns too.
  void add_windows(const Match& hit) {
    const std::uint64_t first = hit.offset - std::min(hit.offset, within_);
    const auto add = [&](std::uint64_t from, std::uint64_t to) {
      if (next_windows_.empty() || next_windows_.back().document != hit.document ||
          next_windows_.back().last + 1 < from) {
        next_windows_.push_back({hit.document, from, to});
      }
      next_windows_.back().last = std::max(next_windows_.back().last, to);
    };
    if (!has_patterns_) return add(first, hit.offset);
    // Hits ascend, so windows that end before this hit are of no use to a later one.
    for (; window_ < windows_.size(); ++window_) {
      const WindowStarts& old = windows_[window_];
      if (Match{old.document, old.first} > hit) break;
      if (old.document < hit.document || old.last < first) continue;
      add(std::max(old.first, first), std::min(old.last, hit.offset));
      if (old.last > hit.offset) break;
    }
  }

  QueryContext& context_;
  std::uint64_t within_;
  bool has_patterns_ = false;
  std::vector<std::uint64_t> documents_;
  std::vector<std::uint64_t> counts_;
  /// Both ascend. The first is for the required patterns, and the second for the current one too.
  std::vector<WindowStarts> windows_;
  std::vector<WindowStarts> next_windows_;
  /// The first of windows_ that a later hit may still add to next_windows_.
  std::size_t window_ = 0;
};

/// The indexes of the query's patterns, by ascending candidates. Also checks the `others`.
std::vector<std::size_t> rarest_first(QueryContext& context, std::span<const std::string> others) {
  std::vector<std::string> all = context.query.patterns;
  std::vector<std::size_t> order(all.size());
  std::iota(order.begin(), order.end(), 0);
  all.insert(all.end(), others.begin(), others.end());
  if (all.size() < 2) return order;
  std::vector<double> candidates(all.size());
  auto explain = std::exchange(context.query.explain, {});
  Planner(context, context.options)
      .plan(all, {.goal = Goal::kCount, .runs_plans = false}, [&](const SearchPlan& plan) {
        candidates[plan.pattern] += static_cast<double>(plan.estimate());
        return Next::kShard;
      });
  context.query.explain = std::move(explain);
  std::ranges::stable_sort(order, {}, [&](std::size_t pattern) { return candidates[pattern]; });
  return order;
}

/// Streams all results of Index::documents_with.
void find_documents_with(QueryContext& context, std::span<const std::string> without,
                         const DocumentSink& sink) {
  const std::vector<std::string>& patterns = context.query.patterns;
  std::size_t current = 0;
  context.number_plans(current);
  Conjunction kept(context);
  const std::vector<std::size_t> order = rarest_first(context, without);
  for (const std::size_t pattern : order) {
    if (kept.is_empty()) return;
    current = pattern;
    if (pattern == order.back() && without.empty()) return kept.stream(patterns[pattern], sink);
    kept.require(patterns[pattern]);
  }
  std::vector<std::uint64_t> unwanted;
  const auto add_unwanted = [&](std::size_t, std::span<const Hit> hits) {
    for (const Hit& hit : hits) {
      if (unwanted.empty() || unwanted.back() != hit.place.document) {
        unwanted.push_back(hit.place.document);
      }
    }
    return true;
  };
  current = patterns.size();
  for (const std::string& pattern : without) {
    Executor(context, context.options).stream({&pattern, 1}, add_unwanted);
    std::ranges::sort(unwanted);
    unwanted.erase(std::unique(unwanted.begin(), unwanted.end()), unwanted.end());
    ++current;
  }
  QueryReader reader(context.collection->store(), context.options.reads, context.options.stop);
  const std::span<const Region> regions = context.collection->regions();
  const auto rehearse = [&](Rehearsal& rehearsal, std::size_t at) {
    const Region& region = regions[at];
    rehearse_names(rehearsal, context.collection->shards()[region.shard], region.begin, region.end);
  };
  ReadAhead ahead(reader, regions.size(), rehearse, /*may_stop_early=*/true);
  std::uint64_t document = 0;
  std::uint64_t index = 0;
  for (std::size_t at = 0; at < regions.size(); ++at) {
    if (patterns.empty()) ahead.reach(at);
    const std::uint64_t end = regions[at].end_document;
    for (; (document = context.filter.next(reader, document, end)) < end; ++document, ++index) {
      reader.check_stop();
      if (!std::ranges::binary_search(unwanted, document) && !sink(document, kept.count(index)))
        return;
    }
  }
}

}  // namespace
}  // namespace core

std::uint64_t Index::documents_with(const Query& query, std::span<const std::string> without,
                                    const DocumentSink& sink, const QueryOptions& options) const {
  core::QueryContext context(collection_, query, options);
  context.options.limit = kAll;
  context.options.sorted = true;
  std::uint64_t reported = 0;
  const auto report = [&](std::uint64_t document, std::uint64_t count) {
    options.stop.check();
    if (reported == options.limit) return false;
    ++reported;
    return sink(document, count) && reported < options.limit;
  };
  if (options.sample == kAll) {
    core::find_documents_with(context, without, report);
    return reported;
  }
  context.options.likely_hits = kAll;
  const std::uint64_t seed = core::seed_of(options);
  core::Sample<std::pair<std::uint64_t, std::uint64_t>> sample(options.sample);
  core::find_documents_with(context, without, [&](std::uint64_t document, std::uint64_t count) {
    sample.add(io::checksum(io::bytes_of(std::array{document}), seed), {document, count});
    return true;
  });
  const auto drawn = sample.take();
  const auto give = [&](std::size_t first, std::size_t end) {
    while (first < end && report(drawn[first].first, drawn[first].second)) ++first;
    return first == end;
  };
  core::give_sample(
      context, drawn.size(), [&](std::size_t at) { return drawn[at].first; }, give);
  return reported;
}

}  // namespace psidex
