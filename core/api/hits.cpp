#include <algorithm>
#include <deque>
#include <numeric>
#include <tuple>

#include "core/base/unicode.hpp"
#include "core/execute/follow.hpp"
#include "core/match/approximate/sequence_search.hpp"
#include "core/match/regex/tokens.hpp"
#include "core/search/pattern.hpp"

namespace psidex {
namespace core {
namespace {

/// Fewer exact strings do not keep a disk busy.
constexpr std::size_t kExactPatternsAtOnce = 512;
constexpr std::size_t kMostOtherPatternsAtOnce = 32;
constexpr std::size_t kBatchHitsAtOnce = 4096;
constexpr std::size_t kBatchStepsAhead = 16;

/// One of the threads that share a batch. Its reads join the caller's when it ends.
struct BatchWorker {
  explicit BatchWorker(const Job& job) : total(job.options.reads), options(job.options) {
    options.reads = &reads;
    options.threads = 1;
    follower = std::make_unique<Follower>(job, options);
  }
  BatchWorker(const BatchWorker&) = delete;
  BatchWorker& operator=(const BatchWorker&) = delete;
  ~BatchWorker() {
    follower.reset();
    if (total != nullptr) *total += reads;
  }

  ReadCounts* total;
  ReadCounts reads;
  QueryOptions options;
  std::unique_ptr<Follower> follower;
};

using BatchWork = std::function<void(Follower&, std::size_t first, std::span<const std::string>,
                                     const io::HandOver&)>;

/// Has threads take turns at the job's patterns. Returns false, and does nothing, if there are so
/// few that the threads had better share the text of each.
bool share_patterns(const Job& job, const BatchWork& work) {
  const std::span<const std::string> patterns = job.query.patterns;
  const bool exact = !job.has_sequences() && !job.query.regex;
  const std::size_t few = exact             ? kExactPatternsAtOnce
                          : job.query.regex ? kMostOtherPatternsAtOnce
                                            : 1;
  if (patterns.size() <= few || job.query.explain || threads_for(job.options) == 1) return false;
  for (const std::string& pattern : patterns) check_pattern(pattern);
  const std::size_t share = patterns.size() / threads_for(job.options);
  const std::size_t size = exact ? few
                           : job.query.regex
                               ? std::clamp<std::size_t>(share / 8, 1, kMostOtherPatternsAtOnce)
                               : std::clamp<std::size_t>(share / 2, 1, kSequencesAtOnce);
  const std::size_t tasks = (patterns.size() + size - 1) / size;
  std::deque<BatchWorker> workers;
  while (workers.size() < std::min<std::size_t>(tasks, threads_for(job.options)))
    workers.emplace_back(job);
  io::parallel_in_order(tasks, static_cast<unsigned>(workers.size()), kBatchStepsAhead,
                        [&](std::size_t task, unsigned worker, const io::HandOver& hand_over) {
                          const auto rest = patterns.subspan(task * size);
                          work(*workers[worker].follower, task * size,
                               rest.first(std::min(size, rest.size())), hand_over);
                        });
  return true;
}

/// Hits of several patterns, on their way to the caller's thread.
struct HitParcel {
  std::vector<Hit> hits;
  /// Each pattern, and how many of the hits are its.
  std::vector<std::pair<std::size_t, std::size_t>> runs;

  [[nodiscard]] bool deliver(const HitSink& sink) const {
    std::span<const Hit> rest = hits;
    return std::ranges::all_of(runs, [&](const auto& run) {
      return sink(run.first, std::exchange(rest, rest.subspan(run.second)).first(run.second));
    });
  }
};

/// The documents that hold a pattern, ascending, and its hits in each.
struct Holders {
  Holders(const Job& job, const std::string& pattern) {
    Follower(job, job.options).stream({&pattern, 1}, [&](std::size_t, std::span<const Hit> hits) {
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

/// The indexes of the job's patterns, from the one with the fewest candidates. Checks `others` too.
std::vector<std::size_t> rarest_first(Job& job, std::span<const std::string> others) {
  std::vector<std::string> all = job.query.patterns;
  std::vector<std::size_t> order(all.size());
  std::iota(order.begin(), order.end(), 0);
  all.insert(all.end(), others.begin(), others.end());
  if (all.size() < 2) return order;
  std::vector<double> candidates(all.size());
  auto explain = std::exchange(job.query.explain, {});
  LeadFinder(job, job.options).find(all, Goal::kCount, [&](const Lead& lead) {
    candidates[lead.pattern] += static_cast<double>(lead.count);
    return Next::kShard;
  });
  job.query.explain = std::move(explain);
  std::ranges::stable_sort(order, {}, [&](std::size_t pattern) { return candidates[pattern]; });
  return order;
}

}  // namespace
}  // namespace core

std::vector<std::uint64_t> Index::count_hits(const Query& query,
                                             const QueryOptions& options) const {
  const core::Job job(collection_, query, options);
  std::vector<std::uint64_t> counts(query.patterns.size());
  const auto work = [&](core::Follower& follower, std::size_t first,
                        std::span<const std::string> patterns, const io::HandOver&) {
    follower.count(patterns, std::span(counts).subspan(first));
  };
  if (!core::share_patterns(job, work)) core::Follower(job, options).count(query.patterns, counts);
  return counts;
}

std::uint64_t Index::locate_hits(const Query& query, const HitSink& sink,
                                 const QueryOptions& options) const {
  const core::Job job(collection_, query, options);
  std::uint64_t reported = 0;
  const HitSink report = [&](std::size_t pattern, std::span<const Hit> hits) {
    options.stop.check();
    reported += hits.size();
    return sink(pattern, hits);
  };
  const auto work = [&](core::Follower& follower, std::size_t first,
                        std::span<const std::string> patterns, const io::HandOver& hand_over) {
    core::HitParcel parcel;
    const auto send = [&] {
      hand_over([&report, sent = std::exchange(parcel, {})] { return sent.deliver(report); });
    };
    follower.stream(patterns, [&](std::size_t pattern, std::span<const Hit> hits) {
      parcel.hits.insert(parcel.hits.end(), hits.begin(), hits.end());
      parcel.runs.emplace_back(first + pattern, hits.size());
      if (parcel.hits.size() >= core::kBatchHitsAtOnce) send();
      return true;
    });
    send();
  };
  if (!core::share_patterns(job, work)) core::Follower(job, options).stream(query.patterns, report);
  return reported;
}

std::uint64_t Index::count_other_forms(const Query& query, const QueryOptions& options) const {
  if (query.normalize || query.bytes || query.mismatches > 0 || query.both_strands || query.iupac) {
    return 0;
  }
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

std::uint64_t Index::documents_with(const Query& query, std::span<const std::string> without,
                                    const DocumentSink& sink, const QueryOptions& options) const {
  core::Job job(collection_, query, options);
  job.options.limit = kAll;
  job.options.sorted = true;
  std::size_t current = 0;
  if (query.explain) {
    job.query.explain = [&](Plan plan) {
      plan.pattern = current;
      query.explain(plan);
    };
  }
  // Each pattern is searched for only in the documents that hold all before it.
  std::optional<core::Holders> kept;
  for (const std::size_t pattern : core::rarest_first(job, without)) {
    if (kept && kept->documents.empty()) return 0;
    core::Holders holders(job, query.patterns[current = pattern]);
    for (std::size_t i = 0, old = 0; kept && i < holders.documents.size(); ++i) {
      while (kept->documents[old] < holders.documents[i]) ++old;
      holders.counts[i] += kept->counts[old];
    }
    job.filter.keep_only(holders.documents);
    kept = std::move(holders);
  }
  std::vector<std::uint64_t> unwanted;
  for (current = query.patterns.size(); current - query.patterns.size() < without.size();
       ++current) {
    const core::Holders holders(job, without[current - query.patterns.size()]);
    unwanted.insert(unwanted.end(), holders.documents.begin(), holders.documents.end());
    std::ranges::sort(unwanted);
    unwanted.erase(std::unique(unwanted.begin(), unwanted.end()), unwanted.end());
  }
  core::QueryReader reader(*collection_, options.reads, options.stop);
  std::uint64_t reported = 0;
  const std::uint64_t end = document_count();
  for (std::uint64_t document = 0, index = 0;
       reported < options.limit && (document = job.filter.next(reader, document, end)) < end;
       ++document, ++index) {
    reader.check_stop();
    if (std::ranges::binary_search(unwanted, document)) continue;
    ++reported;
    if (!sink(document, kept ? kept->counts[index] : 0)) break;
  }
  return reported;
}

}  // namespace psidex
