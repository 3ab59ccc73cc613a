#include <algorithm>
#include <array>
#include <numeric>

#include "core/execute/executor.hpp"
#include "core/execute/read_ahead.hpp"
#include "core/execute/sample.hpp"
#include "io/checksum.hpp"
#include "io/machine.hpp"
#include "io/spool.hpp"

namespace psidex {
namespace core {
namespace {

constexpr std::size_t kWindowBlockBytes = std::size_t{256} << 10;

/// Offsets [first, last] of a document. A window of Query::within bytes that starts at any of them
/// holds the start of a hit of each pattern so far.
struct WindowStarts {
  std::uint64_t document;
  std::uint64_t first;
  std::uint64_t last;
};

/// Ascending WindowStarts, which are all added before the first is read. There may be one for each
/// hit, so they spill to scratch space.
class WindowQueue {
 public:
  /// Unless it `keeps_all`, the queue holds only the last one.
  WindowQueue(io::SpoolPool& pool, bool keeps_all) : between_(pool), keeps_all_(keeps_all) {}

  void add(const WindowStarts& next) {
    if (ends_in(next.document) && back_->last + 1 >= next.first) {
      back_->last = std::max(back_->last, next.last);
      return;
    }
    if (back_ && keeps_all_) between_.push(*back_);
    back_ = next;
  }
  [[nodiscard]] bool ends_in(std::uint64_t document) const {
    return back_ && back_->document == document;
  }

  [[nodiscard]] const std::optional<WindowStarts>& front() {
    if (!front_)
      front_ = between_.empty() ? std::exchange(back_, {}) : between_.pop<WindowStarts>();
    return front_;
  }
  void pop() { front_.reset(); }

 private:
  std::optional<WindowStarts> front_;
  io::Spool between_;
  std::optional<WindowStarts> back_;
  bool keeps_all_;
};

/// Finds the documents that hold all patterns, one pattern at a time. Each pattern is searched for
/// only in the documents that hold all the earlier ones.
class Conjunction {
 public:
  explicit Conjunction(QueryContext& context)
      : context_(context),
        within_(context.query.within),
        scratch_(context.collection->files(), io::temporary_directory()) {}

  [[nodiscard]] bool is_empty() const { return has_patterns_ && documents_.empty(); }

  /// Streams the documents that also hold the query's pattern with this `number`, with their hits
  /// of all patterns.
  void stream(std::size_t number, const DocumentSink& sink) {
    std::uint64_t document = 0;
    std::uint64_t count = 0;
    std::size_t old = 0;
    const auto end_document = [&] {
      const std::uint64_t hits = std::exchange(count, 0);
      if (hits == 0 || (within_ != kAll && !next_windows_.ends_in(document))) return true;
      while (has_patterns_ && documents_[old] < document) ++old;
      return sink(document, hits + (has_patterns_ ? counts_[old] : 0));
    };
    const auto take = [&](std::span<const Hit> hits) {
      for (const Hit& hit : hits) {
        if (hit.place.document != document && !end_document()) return false;
        document = hit.place.document;
        ++count;
        if (within_ != kAll) add_windows(hit.place);
      }
      return true;
    };
    const std::string& pattern = context_.query.patterns[number];
    if (Executor(context_, context_.options).stream_one(pattern, number, take)) end_document();
  }

  /// Keeps only the documents that hold this pattern too.
  void require(std::size_t number) {
    std::vector<std::uint64_t> documents;
    std::vector<std::uint64_t> counts;
    next_windows_ = {pool_, true};
    stream(number, [&](std::uint64_t document, std::uint64_t count) {
      documents.push_back(document);
      counts.push_back(count);
      return true;
    });
    context_.filter.keep_only(documents);
    documents_ = std::move(documents);
    counts_ = std::move(counts);
    windows_ = std::exchange(next_windows_, {pool_, false});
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
    if (!has_patterns_) return next_windows_.add({hit.document, first, hit.offset});
    // Hits ascend, so windows that end before this hit are of no use to a later one.
    for (; windows_.front(); windows_.pop()) {
      const WindowStarts old = *windows_.front();
      if (Match{old.document, old.first} > hit) break;
      if (old.document < hit.document || old.last < first) continue;
      next_windows_.add({hit.document, std::max(old.first, first), std::min(old.last, hit.offset)});
      if (old.last > hit.offset) break;
    }
  }

  QueryContext& context_;
  std::uint64_t within_;
  bool has_patterns_ = false;
  std::vector<std::uint64_t> documents_;
  std::vector<std::uint64_t> counts_;
  io::Scratch scratch_;
  io::SpoolPool pool_{scratch_, kWindowBlockBytes};
  /// The first is for the required patterns, and the second for the current one too.
  WindowQueue windows_{pool_, false};
  WindowQueue next_windows_{pool_, false};
};

/// The indexes of the query's patterns, by ascending candidates. Also checks the `others`.
std::vector<std::size_t> rarest_first(const QueryContext& context,
                                      std::span<const std::string> others) {
  std::vector<std::string> all = context.query.patterns;
  std::vector<std::size_t> order(all.size());
  std::iota(order.begin(), order.end(), 0);
  all.insert(all.end(), others.begin(), others.end());
  if (all.size() < 2) return order;
  std::vector<double> candidates(all.size());
  Planner(context, context.options)
      .plan(all, {.goal = Goal::kCount, .runs_plans = false}, [&](const SearchPlan& plan) {
        candidates[plan.pattern] += static_cast<double>(plan.estimate());
        return Next::kShard;
      });
  std::ranges::stable_sort(order, {}, [&](std::size_t pattern) { return candidates[pattern]; });
  return order;
}

/// Streams all results of Index::documents_with.
void find_documents_with(QueryContext& context, std::span<const std::string> without,
                         const DocumentSink& sink) {
  const std::vector<std::string>& patterns = context.query.patterns;
  Conjunction kept(context);
  const std::vector<std::size_t> order = rarest_first(context, without);
  for (const std::size_t pattern : order) {
    if (kept.is_empty()) return;
    if (pattern == order.back() && without.empty()) return kept.stream(pattern, sink);
    kept.require(pattern);
  }
  std::vector<std::uint64_t> unwanted;
  const auto add_unwanted = [&](std::span<const Hit> hits) {
    for (const Hit& hit : hits) {
      if (unwanted.empty() || unwanted.back() != hit.place.document) {
        unwanted.push_back(hit.place.document);
      }
    }
    return true;
  };
  for (std::size_t at = 0; at < without.size(); ++at) {
    Executor(context, context.options).stream_one(without[at], patterns.size() + at, add_unwanted);
    std::ranges::sort(unwanted);
    unwanted.erase(std::unique(unwanted.begin(), unwanted.end()), unwanted.end());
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
