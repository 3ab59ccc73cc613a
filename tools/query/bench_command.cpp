#include <fmt/format.h>

#include <algorithm>
#include <chrono>
#include <map>
#include <numeric>
#include <random>

#include "tools/commands.hpp"
#include "tools/query/session.hpp"

namespace psidex::cli {
namespace {

/// One measurement, such as the pages read, for each query of a series.
class Samples {
 public:
  void add(double value) { values_.push_back(value); }

  [[nodiscard]] double mean() const {
    return std::accumulate(values_.begin(), values_.end(), 0.0) /
           static_cast<double>(values_.size());
  }

  /// Uses the nearest-rank method.
  [[nodiscard]] double percentile(std::size_t percent) {
    const auto nth =
        values_.begin() + static_cast<std::ptrdiff_t>((values_.size() * percent - 1) / 100);
    std::nth_element(values_.begin(), nth, values_.end());
    return *nth;
  }

 private:
  std::vector<double> values_;
};

/// The queries of one operation and pattern length.
struct Series {
  std::string_view operation;
  std::uint64_t length;
  std::uint64_t queries;
  Samples matches;
  Samples reads;  ///< All pages, the resident ones among them.
  Samples resident_reads;
  Samples count_reads;
  Samples locate_reads;
  Samples microseconds;
  std::optional<double> bound;  ///< The mean over the queries of read_bound().
};

/// The most count pages that a search may read, and locate pages that `located` matches may.
/// Empty for structures that have no such bound.
std::optional<double> read_bound(const IndexInfo& info, std::uint64_t length,
                                 std::uint64_t located) {
  if (info.count == CountKind::kNone || (located > 0 && info.cells_per_page == 0)) {
    return std::nullopt;
  }
  // Tries take two pages of their own and four locate pages, whatever the length.
  const bool blind = info.count == CountKind::kTrie && length > 2;
  std::uint64_t pages = (blind ? 6 : 2 * (length - 1)) * info.shards;
  // ⌈occ/B⌉ + 1 in each shard, where all shards but one may round up once more.
  if (located > 0) pages += (located - 1) / info.cells_per_page + 2 * info.shards;
  return static_cast<double>(info.directory == DirectoryKind::kDisk ? 2 * pages : pages);
}

Series measure(const std::function<Index()>& open, const IndexInfo& info,
               const std::vector<std::string>& patterns,
               std::optional<std::uint64_t> locate_limit) {
  Series series{locate_limit ? "locate" : "count", patterns.front().size(), patterns.size()};
  const MatchSink discard = [](std::span<const Match>) { return true; };
  series.bound = 0;
  for (const std::string& pattern : patterns) {
    ReadCounts reads;
    const QueryOptions options{.limit = locate_limit.value_or(kAll), .reads = &reads};
    const auto start = std::chrono::steady_clock::now();
    const Index index = open();
    const std::uint64_t matches =
        locate_limit ? index.locate(pattern, discard, options) : index.count(pattern, options);
    const std::chrono::duration<double, std::micro> time = std::chrono::steady_clock::now() - start;

    series.microseconds.add(time.count());
    series.matches.add(static_cast<double>(matches));
    series.reads.add(static_cast<double>(reads.pages()));
    series.resident_reads.add(static_cast<double>(reads.resident));
    series.count_reads.add(static_cast<double>(reads.count));
    series.locate_reads.add(static_cast<double>(reads.locate));
    const auto bound = read_bound(info, series.length, locate_limit ? matches : 0);
    if (!bound) series.bound.reset();
    if (series.bound) *series.bound += *bound / static_cast<double>(patterns.size());
  }
  return series;
}

void write_samples_json(JsonWriter& json, std::string_view key, Samples& samples, int decimals) {
  json.open(key)
      .decimal("mean", samples.mean(), 2)
      .decimal("p50", samples.percentile(50), decimals)
      .decimal("p90", samples.percentile(90), decimals)
      .decimal("p99", samples.percentile(99), decimals)
      .decimal("max", samples.percentile(100), decimals)
      .close();
}

void write_bench_json(std::vector<Series>& results, const BenchOptions& workload,
                      const OpenOptions& options, Output& out) {
  JsonWriter json(out);
  json.open()
      .number("seed", workload.seed)
      .number("limit", workload.limit)
      .number("cache_bytes", options.cache_bytes)
      .boolean("direct", options.direct)
      .boolean("one_off", workload.one_off)
      .open_array("results");
  for (Series& series : results) {
    json.open()
        .text("operation", series.operation)
        .number("length", series.length)
        .number("queries", series.queries)
        .decimal("mean_matches", series.matches.mean(), 2);
    if (series.bound) {
      json.decimal("bound", *series.bound, 2);
    } else {
      json.null("bound");
    }
    write_samples_json(json, "reads", series.reads, 0);
    write_samples_json(json, "count_reads", series.count_reads, 0);
    write_samples_json(json, "locate_reads", series.locate_reads, 0);
    write_samples_json(json, "microseconds", series.microseconds, 2);
    write_samples_json(json, "resident_reads", series.resident_reads, 0);
    json.close();
  }
  json.close().close();
}

void write_bench_table(std::vector<Series>& results, const BenchOptions& workload,
                       const OpenOptions& options, Output& out) {
  out.write(fmt::format("cache {}, {}{}; locate stops at {}\n\n", format_size(options.cache_bytes),
                        options.direct ? "direct reads" : "reads through the page cache",
                        workload.one_off ? ", opened anew for each query" : "",
                        format_count(workload.limit, "result")));
  out.write(
      "                         ---------- pages read ----------  --------- microseconds "
      "---------\n"
      "query  length   matches    mean   p50   p90   p99   bound     mean     p50     p90      "
      "p99\n");
  for (Series& series : results) {
    out.write(fmt::format(
        "{:<7}{:>6} {:>9.1f} {:>7.1f} {:>5.0f} {:>5.0f} {:>5.0f} {:>7} {:>8.1f} {:>7.1f} {:>7.1f} "
        "{:>8.1f}\n",
        series.operation, series.length, series.matches.mean(), series.reads.mean(),
        series.reads.percentile(50), series.reads.percentile(90), series.reads.percentile(99),
        series.bound ? fmt::format("{:.1f}", *series.bound) : "-", series.microseconds.mean(),
        series.microseconds.percentile(50), series.microseconds.percentile(90),
        series.microseconds.percentile(99)));
  }
}

/// The places in a document at which a passage can start.
std::uint64_t starts_in(const Document& document, std::uint64_t length) {
  return document.length >= length ? document.length - length + 1 : 0;
}

/// `count` passages, drawn uniformly from all that lie within a document. The same seed gives the
/// same passages on every platform. A length that fits no document gets none.
std::vector<std::string> draw_passages(const Index& index, std::uint64_t length,
                                       std::uint64_t count, std::uint64_t seed) {
  Reader reader(index);
  std::uint64_t starts = 0;
  for (std::uint64_t document = 0; document < index.document_count(); ++document) {
    starts += starts_in(reader.document(document), length);
  }
  if (starts == 0) return {};

  // Each draw is the rank of a start and a place in the result. The draws are read in text order,
  // and the result stays in random order.
  std::mt19937_64 random(seed ^ length << 32);
  std::vector<std::pair<std::uint64_t, std::size_t>> draws(count);
  for (std::size_t i = 0; i < count; ++i) draws[i] = {random() % starts, i};
  std::sort(draws.begin(), draws.end());

  std::vector<std::string> passages(count);
  std::uint64_t document = 0;
  std::uint64_t passed = 0;
  for (const auto& [rank, place] : draws) {
    while (rank - passed >= starts_in(reader.document(document), length)) {
      passed += starts_in(reader.document(document++), length);
    }
    passages[place] = index.extract(document, rank - passed, length);
  }
  return passages;
}

using PatternsByLength = std::map<std::uint64_t, std::vector<std::string>>;

/// The first patterns of each length in the files, or else passages of the text.
PatternsByLength bench_patterns(const Request& request) {
  const BenchOptions& workload = request.bench;
  PatternsByLength groups;
  if (request.has("file")) {
    Patterns patterns(request);
    for (PatternBatch batch; patterns.next(batch);) {
      for (std::string& pattern : batch.patterns) {
        std::vector<std::string>& group = groups[pattern.size()];
        if (group.size() < workload.queries) group.push_back(std::move(pattern));
      }
    }
    return groups;
  }
  // The index is opened a second time, so that drawing warms no cache of the measured one.
  const Index index(request.index, open_options(request, {.cache_bytes = 0}));
  const IndexInfo info = index.info();
  if (info.text == TextKind::kNone && info.locate != LocateKind::kSampled) {
    request.refuse(fmt::format("{} holds no text to draw patterns from, so give some with -f FILE",
                               request.index));
  }
  for (const std::uint64_t length : workload.lengths) {
    groups[length] = draw_passages(index, length, workload.queries, workload.seed);
  }
  return groups;
}

}  // namespace

int run_bench(const Request& request, Output& out) {
  const BenchOptions& workload = request.bench;
  const OpenOptions options =
      open_options(request, {.cache_bytes = 0, .preload = !workload.one_off});
  const PatternsByLength groups = bench_patterns(request);
  const Index index(request.index, options);
  const IndexInfo info = index.info();
  const auto open = [&] { return workload.one_off ? Index(request.index, options) : index; };

  std::vector<Series> results;
  for (const auto& [length, patterns] : groups) {
    if (patterns.empty()) {
      say(fmt::format("no document has {}, so that length is left out",
                      format_count(length, "byte")));
    } else {
      results.push_back(measure(open, info, patterns, std::nullopt));
    }
  }
  for (const auto& [length, patterns] : groups) {
    if (patterns.empty() || info.locate == LocateKind::kNone) continue;
    results.push_back(measure(open, info, patterns, workload.limit));
  }
  (request.output.json ? write_bench_json : write_bench_table)(results, workload, options, out);
  return results.empty() ? kNothingFound : kDone;
}

}  // namespace psidex::cli
