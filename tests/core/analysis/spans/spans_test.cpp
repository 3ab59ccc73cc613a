#include <fmt/format.h>
#include <gtest/gtest.h>

#include <algorithm>
#include <set>

#include "core/analysis/spans/query_spans.hpp"
#include "support/indexes.hpp"
#include "support/texts.hpp"
#include "tests/core/analysis/spans/brute_force.hpp"

namespace psidex::test {
namespace {

std::string spell(const std::vector<Span>& spans, std::uint64_t min_length = 1) {
  std::string text;
  for (const Span& span : spans) {
    if (span.end - span.start < min_length) continue;
    text += fmt::format("{}-{}x{} ", span.start, span.end, span.count);
  }
  return text;
}

std::string spell(const NextBytes& next) {
  std::string text = fmt::format("last {}, {} times:", next.suffix_length, next.count);
  for (const auto& [byte, count] : next.continuations) {
    text += fmt::format(" {}x{}", byte ? std::to_string(*byte) : "end", count);
  }
  return text;
}

/// An index of documents, in two shards if there are several.
struct Built {
  Built(const Documents& documents, const BuildOptions& options) : inputs(documents) {
    const std::size_t first = (documents.size() + 1) / 2;
    site.build(inputs.paths(0, first), options);
    if (first < documents.size()) site.add(inputs.paths(first), options);
  }

  /// Index::spans(), with threads that take tiny blocks and a stack that spills at once.
  [[nodiscard]] std::vector<Span> in_blocks(std::string_view query, const SpanOptions& options) {
    std::vector<Span> spans;
    core::spans::QuerySpans(std::make_shared<core::Collection>(files, site.index, OpenOptions{}),
                            options, {.threads = 3},
                            {.block_bytes = 97, .give_up_bytes = 40, .held_spans = 4})
        .find(query, [&](Span span) {
          spans.push_back(std::move(span));
          return true;
        });
    return spans;
  }

  InputFiles inputs;
  MemoryFiles files;
  Site site{files};
};

void expect_sources(const Index& index, std::string_view query, const SpanOptions& options) {
  for (const Span& span : index.spans(query, options)) {
    const std::string_view bytes = query.substr(span.start, span.end - span.start);
    ASSERT_EQ(std::set(span.sources.begin(), span.sources.end()).size(),
              std::min(span.count, options.sources));
    EXPECT_TRUE(std::ranges::is_sorted(span.sources));
    for (const Hit& source : span.sources) {
      ASSERT_EQ(index.extract(source.place.document, source.place.offset, source.length),
                source.reverse ? other_strand(bytes) : bytes);
    }
  }
}

void expect_spans(Built& built, std::string_view query, const std::vector<Span>& all,
                  bool both_strands) {
  const Index index = built.site.open();
  for (const std::uint64_t min_length : {1, 5, 17, 60}) {
    const SpanOptions options{min_length, both_strands};
    ASSERT_EQ(spell(index.spans(query, options)), spell(all, min_length)) << min_length;
    if (min_length == 5) continue;
    ASSERT_EQ(spell(built.in_blocks(query, options)), spell(all, min_length)) << min_length;
  }
}

void expect_next(const Index& index, const Corpus& corpus, std::vector<std::string> patterns) {
  patterns.emplace_back();
  for (const std::string& pattern : patterns) {
    for (const bool backoff : {false, true}) {
      ASSERT_EQ(spell(index.next(pattern, backoff)), spell(brute_next(corpus, pattern, backoff)))
          << pattern;
    }
  }
}

class HardSpans : public testing::TestWithParam<std::size_t> {};

TEST_P(HardSpans, EqualBruteForce) {
  const Corpus corpus{hard_collections(1500)[GetParam()].documents};
  const std::string& first = corpus.documents.front();
  // The second is longer than any match in a periodic text.
  const std::string queries[] = {patchwork(corpus.documents, 1200, GetParam()),
                                 first + first.substr(0, 300) + 'T'};
  std::vector<Span> expected[2][2];
  for (const int query : {0, 1}) {
    for (const int both : {0, 1}) expected[query][both] = brute_spans(corpus, queries[query], both);
  }
  for (std::size_t number = 0; number < variants().size(); ++number) {
    const auto& [name, options] = variants()[number];
    // Those that differ only in their pages take turns.
    if (name != "fast" && name != "no_count" && (number + GetParam()) % 3 != 0) continue;
    SCOPED_TRACE(name);
    Built built(corpus.documents, options);
    for (const int query : {0, 1}) {
      for (const int both : {0, 1})
        expect_spans(built, queries[query], expected[query][both], both);
      if (options.locate == LocateKind::kNone) continue;
      expect_sources(built.site.open(), queries[query], {8, true, 3});
    }
    expect_next(built.site.open(), corpus, patterns_for(corpus.documents, 14, number));
  }
}

INSTANTIATE_TEST_SUITE_P(Texts, HardSpans,
                         testing::Range<std::size_t>(0, hard_collections(64).size()),
                         [](const auto& text) { return hard_collections(64)[text.param].name; });

TEST(Spans, FoldTheQueryForFoldedShardsAlone) {
  std::string bases = random_text(1500, 4, 1);
  for (char& base : bases) base = "ACGT"[static_cast<unsigned char>(base)];
  std::string mixed = bases.substr(500, 700);
  for (std::size_t at = 200; at < 400; ++at) mixed[at] ^= 0x20;
  const Corpus corpus{{bases, mixed}, 1};
  const std::string query = patchwork({bases, mixed, mixed}, 2000, 2) + mixed;
  for (const char* name : {"fast", "no_count", "count_only"}) {
    SCOPED_TRACE(name);
    BuildOptions options = variant(name);
    options.input.format = InputFormat::kFasta;
    Built built({">one\n" + bases + "\n"}, options);
    built.site.add(InputFiles({mixed}).paths(), variant(name));
    expect_spans(built, query, brute_spans(corpus, query, true), true);
    expect_next(built.site.open(), corpus, {"a", "ac", "Ac", "AC", mixed.substr(190, 80)});
  }
}

TEST(Spans, PairAWithUInRna) {
  const Built built({"GGAUUACA", "GGATTACA"}, variant("fast"));
  const Index index = built.site.open();
  const auto source_of = [&](const char* query) { return index.spans(query, {8, true, 2}).at(0); };
  EXPECT_EQ(source_of("UGUAAUCC"), (Span{0, 8, 1, {{{0, 0}, 8, true}}}));
  EXPECT_EQ(source_of("TGTAATCC"), (Span{0, 8, 1, {{{1, 0}, 8, true}}}));
}

/// The pages that a search gets, from wherever, which is a measure of its time.
std::uint64_t pages_got(const Index& index, std::string_view query, const SpanOptions& options,
                        std::size_t expected_spans) {
  ReadCounts reads;
  EXPECT_EQ(index.spans(query, options, {.reads = &reads}).size(), expected_spans);
  return reads.pages() + reads.cache_hits;
}

TEST(Spans, TakeLinearTimeOnLongMatchesAndLongRuns) {
  const std::string noise = random_text(400'000, 256, 1);
  const Documents documents = {noise, periodic_text(60'000, "abaab")};
  for (const char* name : {"count_only", "fast"}) {
    SCOPED_TRACE(name);
    BuildOptions options = variant(name);
    options.directory = DirectoryKind::kRam;
    const Built built(documents, options);
    const Index index = built.site.open();
    const std::uint64_t steps_a_byte = options.locate == LocateKind::kNone ? 2 : 0;
    EXPECT_LT(pages_got(index, "xyz" + noise + "xyz", {20}, 1), steps_a_byte * noise.size() + 2000);
    // Walking each of these spans would take billions of steps.
    const Stop soon{.deadline = std::chrono::steady_clock::now() + std::chrono::seconds(120)};
    const std::vector<Span> spans =
        index.spans(periodic_text(600'000, "abaab"),
                    {20, false, options.locate == LocateKind::kNone ? 0U : 1U}, {.stop = soon});
    ASSERT_EQ(spans.size(), 108'001);
    for (std::size_t number = 0; number < spans.size(); ++number) {
      const Span& span = spans[number];
      ASSERT_TRUE(span.start == 5 * number && span.end == span.start + 60'000 && span.count == 1);
    }
  }
}

TEST(Spans, TakeLinearTimeOnARemovedDocument) {
  const std::string removed = random_text(4000, 256, 1);
  const std::string kept = removed.substr(100, 300);
  const InputFiles inputs({removed, kept, random_text(100'000, 256, 2)});
  MemoryFiles files;
  const Site site{files};
  site.build(inputs.paths(), variant("small"));
  site.remove({.numbers = {0}});
  const Index index = site.open();
  EXPECT_EQ(spell(index.spans(removed, {40})), "100-400x1 ");
  EXPECT_LT(pages_got(index, removed, {40}, 1), 12 * removed.size());
}

TEST(SpanSearch, AnswersShortAndLongQueriesInOrder) {
  const Documents documents = {wordy_text(1'200'000, 1), wordy_text(20'000, 2)};
  const Built built(documents, variant("fast"));
  const Index index = built.site.open();
  std::vector<std::string> queries;
  for (std::size_t seed = 0; seed < 600; ++seed) queries.push_back(patchwork(documents, 100, seed));
  queries[7].clear();
  queries[300] = patchwork(documents, 150'000, 0) + documents[0] + queries[1];
  const SpanOptions options{30, true, 1};

  std::string expected;
  std::uint64_t total = 0;
  for (std::size_t number = 0; number < queries.size(); ++number) {
    const std::vector<Span> spans = index.spans(queries[number], options, {.threads = 1});
    std::string marks(queries[number].size(), '.');
    for (const Span& span : spans) {
      marks.replace(span.start, span.end - span.start, span.end - span.start, '#');
      ASSERT_EQ(span.sources.size(), 1);
    }
    total += spans.size();
    expected += spell(spans) + fmt::format("{0} q{0} {1}/{2}\n", number,
                                           std::ranges::count(marks, '#'), marks.size());
  }
  std::string found;
  const SpanSinks sinks{[&](const SpanQuery&, const Span& span) {
                          found += spell({span});
                          return true;
                        },
                        [&](const SpanQuery& query, std::uint64_t covered) {
                          found += fmt::format("{} {} {}/{}\n", query.number, query.name, covered,
                                               query.length);
                          return true;
                        }};
  ReadCounts reads;
  const Index fresh = built.site.open();
  ReadCounts total_reads = fresh.total_reads();
  SpanSearch search(fresh, options, sinks, {.reads = &reads, .threads = 3});
  for (std::size_t number = 0; number < queries.size(); ++number) {
    const std::string_view query = queries[number];
    for (std::size_t at = 0; at < query.size(); at += 70'001)
      search.append(query.substr(at, 70'001));
    EXPECT_TRUE(search.end_query(fmt::format("q{}", number)));
  }
  EXPECT_EQ(search.flush(), total);
  EXPECT_TRUE(found == expected);
  EXPECT_TRUE((total_reads += reads) == fresh.total_reads());
}

TEST(SpanSearch, StopsAndRefuses) {
  const Built built({"one two three"}, variant("count_only"));
  const Index index = built.site.open();
  int calls = 0;
  SpanSearch search(index, {3}, {[&](const SpanQuery&, const Span&) { return ++calls < 2; }});
  search.append("two, one, three");
  search.end_query();
  EXPECT_EQ(search.flush(), 2);
  EXPECT_FALSE(search.end_query());

  const std::atomic<bool> cancel = true;
  EXPECT_THROW(std::ignore = index.spans("two", {1}, {.stop = {&cancel}}), Cancelled);
  EXPECT_THROW(std::ignore = index.next("two", true, {.stop = {&cancel}}), Cancelled);
  EXPECT_THROW(std::ignore = index.spans("two", {0}), UsageError);
  EXPECT_THROW(std::ignore = index.spans("two", {.min_length = 1, .sources = 1}), UsageError);
  EXPECT_THROW(std::ignore = index.spans("two", {1}, {.ignore_case = true}), UsageError);
  EXPECT_THROW(std::ignore = index.next("two", false, {.ignore_case = true}), UsageError);
  EXPECT_TRUE(index.spans("two", {kAll}).empty());
}

}  // namespace
}  // namespace psidex::test
