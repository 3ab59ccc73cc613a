// Each kind of query that shares its work among threads, on enough text that it does. These tests
// exist to be run under TSan. Other tests compare the answers with oracles.

#include <gtest/gtest.h>

#include <future>

#include "support/indexes.hpp"
#include "support/texts.hpp"
#include "threads/thread_count.hpp"

namespace psidex::test {
namespace {

/// An answer as a list of numbers.
using Digest = std::vector<std::uint64_t>;
using Search = std::function<Digest(const Index&, const QueryOptions&)>;

void append_hits(Digest& digest, std::span<const Hit> hits) {
  for (const Hit& hit : hits) {
    digest.insert(digest.end(), {hit.place.document, hit.place.offset, hit.length});
  }
}

Search counting(const Query& query) {
  return [=](const Index& index, const QueryOptions& options) {
    return index.count_hits(query, options);
  };
}

Search locating(const Query& query) {
  return [=](const Index& index, const QueryOptions& options) {
    Digest digest;
    const auto sink = [&](std::size_t, std::span<const Hit> hits) {
      append_hits(digest, hits);
      return true;
    };
    index.locate_hits(query, sink, options);
    return digest;
  };
}

/// The sink stops the query after `lines` lines.
Search grepping(const Query& query, std::uint64_t lines = kAll) {
  return [=](const Index& index, const QueryOptions& options) {
    Digest digest;
    std::uint64_t seen = 0;
    const auto sink = [&](const GrepLine& line) {
      digest.insert(digest.end(), {line.document, line.line.number});
      append_hits(digest, line.hits);
      return ++seen < lines;
    };
    index.grep(query, sink, {.before = 1, .after = 1}, options);
    return digest;
  };
}

Search finding_spans(const std::vector<std::string>& queries) {
  return [=](const Index& index, const QueryOptions& options) {
    Digest digest;
    const auto sink = [&](const SpanQuery& query, const Span& span) {
      digest.insert(digest.end(), {query.number, span.start, span.end, span.count});
      return true;
    };
    SpanSearch search(index, {.min_length = 100, .sources = 1}, {.span = sink}, options);
    for (const std::string& query : queries) {
      search.append(query);
      search.end_query();
    }
    search.flush();
    return digest;
  };
}

/// An index of the variant that the parameter names, with two shards, a grown document and a
/// removed one.
class ParallelQueries : public testing::TestWithParam<std::string> {
 protected:
  ParallelQueries() {
    for (std::uint64_t seed = 0; seed < 6; ++seed) {
      documents_.push_back(wordy_text(10'000, seed));
      directory_.write("texts/" + std::to_string(seed), documents_.back());
    }
    build(directory_ / "index", {directory_ / "texts"}, variant(GetParam()));
    directory_.write("texts/1", documents_[1] + wordy_text(3000, 7));
    std::filesystem::remove(directory_ / "texts/4");
    update(directory_ / "index", {.merge = false});
  }

  /// The cache is too small for the index, so that threads also evict each other's pages.
  [[nodiscard]] Index open() const {
    return Index(directory_ / "index", {.cache_bytes = 96 << 10});
  }

  /// Checks that the search starts threads, and answers as it does on one thread.
  void expect_parallel(const std::string& name, const Search& search) const {
    SCOPED_TRACE(name);
    ReadCounts reads;
    const Digest expected = search(open(), {.sorted = true, .threads = 1});
    const std::uint64_t before = threads_started();
    EXPECT_TRUE(search(open(), {.sorted = true, .reads = &reads, .threads = 4}) == expected);
    EXPECT_GT(threads_started(), before);
    EXPECT_TRUE(std::ranges::any_of(expected, [](std::uint64_t number) { return number > 0; }));
  }

  /// `count` passages of `length` bytes that hold no line's end.
  [[nodiscard]] std::vector<std::string> passages(std::size_t count, std::size_t length) const {
    std::vector<std::string> found;
    for (std::size_t i = 0; found.size() < count; ++i) {
      std::string passage = documents_[i % documents_.size()].substr(i * 37 % 9000, length);
      if (passage.find('\n') == std::string::npos) found.push_back(std::move(passage));
    }
    return found;
  }

  /// A text of unindexed bytes, with a passage of the collection in every 8 KB.
  [[nodiscard]] std::string with_copies(std::size_t length, std::uint64_t seed) const {
    std::string text = random_text(length, 10, seed, '0');
    for (std::size_t i = 0; i + 200 < length; i += 8000) {
      text.replace(i, 200, documents_[1], (i / 8 + seed * 300) % 9800, 200);
    }
    return text;
  }

  TempDir directory_;
  Documents documents_;
};

TEST_P(ParallelQueries, VerifyCandidates) {
  const Query words{.patterns = {passages(1, 2)[0], "e"}, .ignore_case = true};
  expect_parallel("lines", grepping(words));
  expect_parallel("the first lines", grepping(words, 30));
  expect_parallel(
      "whole words",
      counting({.patterns = {"e", " ", documents_[0].substr(0, documents_[0].find(' '))},
                .whole_words = true}));
}

TEST_P(ParallelQueries, SearchForRegularExpressions) {
  expect_parallel("a literal", locating({.patterns = {"\\w+e \\w"}, .regex = true}));
  expect_parallel("a scan", grepping({.patterns = {"^.{3}\\s"}, .regex = true}));
  expect_parallel("a batch", counting({.patterns = passages(80, 12), .regex = true}));
}

TEST_P(ParallelQueries, SearchForBatches) {
  expect_parallel("counts", counting({.patterns = passages(1200, 8)}));
  expect_parallel("places", locating({.patterns = passages(1200, 16)}));
  expect_parallel("mismatches", locating({.patterns = passages(16, 20), .mismatches = 1}));
}

TEST_P(ParallelQueries, FindSpans) {
  std::vector<std::string> queries(20);
  for (std::size_t i = 0; i < queries.size(); ++i) queries[i] = with_copies(10'000, i);
  expect_parallel("short queries", finding_spans(queries));
  expect_parallel("a long query", finding_spans({with_copies(600'000, 0)}));
}

TEST_P(ParallelQueries, ShareOneIndex) {
  const std::vector<Search> searches = {counting({.patterns = passages(100, 8)}),
                                        grepping({.patterns = passages(2, 4), .ignore_case = true}),
                                        locating({.patterns = {"\\w+e \\w"}, .regex = true}),
                                        finding_spans({with_copies(40'000, 0)})};
  const QueryOptions options{.sorted = true, .threads = 2};
  const Index index = open();
  std::vector<std::future<Digest>> answers(2 * searches.size());
  for (std::size_t i = 0; i < answers.size(); ++i) {
    answers[i] = std::async(std::launch::async, searches[i / 2], std::cref(index), options);
  }
  for (std::size_t i = 0; i < searches.size(); ++i) {
    const Digest expected = searches[i](open(), options);
    EXPECT_TRUE(answers[2 * i].get() == expected && answers[2 * i + 1].get() == expected) << i;
  }
}

INSTANTIATE_TEST_SUITE_P(Profiles, ParallelQueries,
                         testing::Values("fast", "balanced", "compact", "small"),
                         [](const auto& each) { return each.param; });

}  // namespace
}  // namespace psidex::test
