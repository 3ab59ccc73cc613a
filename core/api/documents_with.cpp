#include <algorithm>
#include <numeric>

#include "core/execute/executor.hpp"

namespace psidex {
namespace core {
namespace {

/// The documents that hold a pattern, ascending, and the number of hits in each.
struct DocumentCounts {
  DocumentCounts(const QueryContext& context, const std::string& pattern) {
    Executor(context, context.options)
        .stream({&pattern, 1}, [&](std::size_t, std::span<const Hit> hits) {
          for (const Hit& hit : hits) {
            if (documents.empty() || documents.back() != hit.place.document) {
              documents.push_back(hit.place.document);
              counts.push_back(0);
            }
            ++counts.back();
          }
          return true;
        });
  }

  std::vector<std::uint64_t> documents;
  std::vector<std::uint64_t> counts;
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
  Planner(context, context.options).plan(all, {.goal = Goal::kCount}, [&](const SearchPlan& plan) {
    candidates[plan.pattern] += static_cast<double>(plan.estimate());
    return Next::kShard;
  });
  context.query.explain = std::move(explain);
  std::ranges::stable_sort(order, {}, [&](std::size_t pattern) { return candidates[pattern]; });
  return order;
}

}  // namespace
}  // namespace core

std::uint64_t Index::documents_with(const Query& query, std::span<const std::string> without,
                                    const DocumentSink& sink, const QueryOptions& options) const {
  core::QueryContext context(collection_, query, options);
  context.options.limit = kAll;
  context.options.sorted = true;
  std::size_t current = 0;
  if (query.explain) {
    context.query.explain = [&](Plan plan) {
      plan.pattern = current;
      query.explain(plan);
    };
  }
  // Each pattern is searched for only in the documents that hold all the rarer ones.
  std::optional<core::DocumentCounts> kept;
  for (const std::size_t pattern : core::rarest_first(context, without)) {
    if (kept && kept->documents.empty()) return 0;
    core::DocumentCounts found(context, query.patterns[current = pattern]);
    for (std::size_t i = 0, old = 0; kept && i < found.documents.size(); ++i) {
      while (kept->documents[old] < found.documents[i]) ++old;
      found.counts[i] += kept->counts[old];
    }
    context.filter.keep_only(found.documents);
    kept = std::move(found);
  }
  std::vector<std::uint64_t> unwanted;
  for (current = query.patterns.size(); current - query.patterns.size() < without.size();
       ++current) {
    const core::DocumentCounts found(context, without[current - query.patterns.size()]);
    unwanted.insert(unwanted.end(), found.documents.begin(), found.documents.end());
    std::ranges::sort(unwanted);
    unwanted.erase(std::unique(unwanted.begin(), unwanted.end()), unwanted.end());
  }
  core::QueryReader reader(collection_->store(), options.reads, options.stop);
  std::uint64_t reported = 0;
  const std::uint64_t end = document_count();
  for (std::uint64_t document = 0, index = 0;
       reported < options.limit && (document = context.filter.next(reader, document, end)) < end;
       ++document, ++index) {
    reader.check_stop();
    if (std::ranges::binary_search(unwanted, document)) continue;
    ++reported;
    if (!sink(document, kept ? kept->counts[index] : 0)) break;
  }
  return reported;
}

}  // namespace psidex
