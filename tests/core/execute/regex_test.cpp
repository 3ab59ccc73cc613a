#include <gtest/gtest.h>

#include <algorithm>
#include <random>
#include <set>

#include "core/match/regex/prefilter.hpp"
#include "support/indexes.hpp"
#include "support/query_oracle.hpp"
#include "support/texts.hpp"

namespace psidex::test {
namespace {

class Dice {
 public:
  explicit Dice(std::uint64_t seed) : random_(seed) {}

  std::size_t below(std::size_t end) { return random_() % end; }
  std::string among(std::initializer_list<const char*> words) {
    return words.begin()[below(words.size())];
  }

  /// Short lines of a few characters, some common and some rare, and one long line.
  Documents documents() {
    Documents all = {"", "\n", "a"};
    for (int number = 0; number < 9; ++number) {
      std::string text;
      for (std::size_t left = below(900); left > 0; --left) {
        text += below(8) > 0
                    ? among({"a", "a", "b", "b", "c", "ab", " ", " ", number == 4 ? "c" : "\n"})
                    : rare();
        if (below(200) == 0) text += below(2) == 0 ? '\xff' : '\0';
      }
      all.insert(all.begin() + static_cast<std::ptrdiff_t>(below(all.size())), text);
    }
    return all;
  }

  std::string rare() {
    return among({"A", "B", "k", "K", "\u212a", "s", "1", "2", "_", "-", "é", "É", "σ", "ς", "Σ",
                  "内", "\r", "x"});
  }

  std::string expression(int depth = 2) {
    std::string text;
    for (std::size_t left = 1 + below(4); left > 0; --left) {
      if (depth > 0 && below(5) == 0) {
        text += among({"(", "(?:", "(?i:", "(?-i:", "(?s:", "(?U:", "(?-m:"});
        text += expression(depth - 1);
        text += ')';
      } else if (below(3) > 0) {
        text += below(3) > 0 ? among({"a", "b", "c", " "}) : rare();
      } else {
        text += among(
            {".",        "[ab]", "[^a]",  "[]a]",  "[a-c1]",     "[kK]",  "[[:upper:]_]", "\\w",
             "\\W",      "\\d",  "\\s",   "\\pL",  "\\p{Greek}", "\\x61", "\\x{3c3}",     "\\141",
             "\\Qab\\E", "\\n",  "\\x00", "\\C",   "^",          "$",     "\\b",          "\\B",
             "\\A",      "\\z",  "a(?i)", "a{,1}", "\\-"});
      }
      if (below(4) == 0)
        text += among({"*", "+", "?", "+?", "??", "{2}", "{1,3}", "{2,}", "{0}", "{0,40}", "{17}"});
      if (below(8) == 0) text += '|';
    }
    return text;
  }

  Query flags() {
    return {
        .ignore_case = below(4) == 0, .whole_words = below(5) == 0, .whole_lines = below(10) == 0};
  }

 private:
  std::mt19937_64 random_;
};

/// The document and number of each line that holds a hit.
std::vector<Match> lines_of(const Documents& documents, const std::vector<Hit>& hits) {
  std::vector<Match> lines;
  Match counted{kAll, 0};
  std::uint64_t number = 0;
  for (const Hit& hit : hits) {
    if (hit.place.document != counted.document) {
      counted = {hit.place.document, 0};
      number = 1;
    }
    const char* text = documents[counted.document].data();
    number += std::count(text + counted.offset, text + hit.place.offset, '\n');
    counted = hit.place;
    if (lines.empty() || lines.back() != Match{counted.document, number})
      lines.push_back({counted.document, number});
  }
  return lines;
}

/// Checks every way to ask for `query`, and returns whether the hits were right.
bool answers_with(const Index& index, const Documents& documents, const Query& query,
                  const std::vector<Hit>& expected, unsigned threads) {
  std::vector<Match> lines;
  const auto note = [&](const GrepLine& line) {
    if (line.first) lines.push_back({line.document, line.line.number});
    return true;
  };
  index.grep(query, note, {.first_hit_only = threads == 1}, {.threads = threads});
  std::vector<Hit> unsorted = hits_of(index, query, {.threads = threads});
  std::ranges::sort(unsorted);
  const auto first = static_cast<std::ptrdiff_t>(std::min<std::size_t>(expected.size(), 3));
  return unsorted == expected && lines == lines_of(documents, expected) &&
         hits_of(index, query, {.limit = 3, .sorted = true}) ==
             std::vector(expected.begin(), expected.begin() + first) &&
         hits_of(index, query, {.sorted = true, .threads = threads, .likely_hits = 1}) ==
             expected &&
         index.count_hits(query).front() == expected.size();
}

class RandomQueries : public testing::TestWithParam<const char*> {
 protected:
  RandomQueries() {
    BuildOptions options = variant(GetParam());
    options.shard_size = 2500;
    site_.build(inputs_.paths(), options);
  }

  Dice dice_{static_cast<std::uint64_t>(GetParam()[0])};
  const Documents documents_ = dice_.documents();
  InputFiles inputs_{documents_};
  MemoryFiles memory_;
  Site site_{memory_};
};

TEST_P(RandomQueries, OfExpressionsEqualRe2OnEveryLine) {
  const Index index = site_.open();
  ASSERT_GT(index.info().shards, 1U);
  std::set<bool> scans;
  for (unsigned round = 0; round < (index.info().locate == LocateKind::kLcsa ? 120U : 40U);
       ++round) {
    Query query = dice_.flags();
    query.regex = true;
    query.patterns = {dice_.expression()};
    query.explain = [&](const Plan& plan) { scans.insert(plan.scans); };
    const auto expected = regex_hits(documents_, query.patterns[0], query);
    if (!expected) {
      EXPECT_THROW((void)index.count_hits(query), UsageError);
      continue;
    }
    EXPECT_TRUE(answers_with(index, documents_, query, *expected, 1 + round % 3))
        << query.patterns[0] << " i" << query.ignore_case << " w" << query.whole_words << " x"
        << query.whole_lines;
  }
  EXPECT_EQ(scans.size(), 2U);
}

TEST_P(RandomQueries, OfFixedStringsEqualBruteForce) {
  const Index index = site_.open();
  std::set<bool> scans;
  for (unsigned round = 0; round < 80; ++round) {
    Query query = dice_.flags();
    std::string pattern;
    for (std::size_t left = 1 + dice_.below(2); left > 0; --left) {
      pattern += dice_.below(2) > 0 ? dice_.among({"a", "b", " "}) : dice_.rare();
    }
    query.patterns = {pattern};
    query.explain = [&](const Plan& plan) { scans.insert(plan.scans); };
    std::vector<Hit> expected = fixed_hits(documents_, pattern, query);
    if (round % 3 == 0) {
      // It must not match the random name of the directory.
      query.globs = {"!0???[0-4]"};
      std::erase_if(expected, [&](const Hit& hit) {
        return inputs_.paths()[hit.place.document].back() < '5';
      });
    }
    EXPECT_TRUE(answers_with(index, documents_, query, expected, 1 + round % 2))
        << pattern << " i" << query.ignore_case << " w" << query.whole_words << " x"
        << query.whole_lines;
  }
  EXPECT_EQ(scans.size(), 2U);
}

TEST_P(RandomQueries, OfDocumentsEqualBruteForce) {
  const Index index = site_.open();
  for (unsigned round = 0; round < 20; ++round) {
    const Query query{.patterns = {"a", dice_.rare() + "a", dice_.rare()}, .regex = round % 2 == 0};
    const std::vector<std::string> without = {dice_.rare() + " "};
    std::vector<Match> expected;
    for (std::size_t number = 0; number < documents_.size(); ++number) {
      const auto count = [&](const std::string& pattern) {
        return scan({documents_[number]}, pattern).size();
      };
      std::uint64_t sum = 0;
      for (const std::string& pattern : query.patterns) sum += count(pattern);
      if (std::ranges::all_of(query.patterns, count) && count(without[0]) == 0)
        expected.push_back({number, sum});
    }
    std::vector<Match> found;
    index.documents_with(query, without, [&](std::uint64_t document, std::uint64_t hits) {
      found.push_back({document, hits});
      return true;
    });
    EXPECT_TRUE(found == expected) << round;
  }
}

INSTANTIATE_TEST_SUITE_P(Structures, RandomQueries,
                         testing::Values("fast", "small", "psi", "no_count", "compact"));

class OneIndex {
 public:
  explicit OneIndex(const Documents& documents) : inputs_(documents) {
    site_.build(inputs_.paths(), variant("fast"));
  }
  [[nodiscard]] Index open() const { return site_.open(); }

 private:
  InputFiles inputs_;
  MemoryFiles memory_;
  Site site_{memory_};
};

TEST(Expressions, RunOverLinesLongerThanAnyBuffer) {
  const Documents documents = {"ab\n" + random_text(1'200'000, 4, 1, 'a') + "\nabcdab",
                               wordy_text(300'000, 2)};
  const OneIndex built(documents);
  for (const std::string expression : {"[ab]{7}", "abcd.{0,200}?dddd", "abcdabcd[ab]+",
                                       "^[a-d]{3}|[a-d]{3}\\z", "d{9,}|e$", "\\w{12}\\s"}) {
    const Query query{.patterns = {expression}, .regex = true};
    EXPECT_TRUE(hits_of(built.open(), query, {.threads = 2}) ==
                regex_hits(documents, expression, query))
        << expression;
  }
}

std::optional<core::Prefilter> prefilter_of(const std::string& expression) {
  core::Characters characters;
  return core::Prefilter::of(
      core::required_literals_of(core::tokenize(expression), characters).requirement);
}

TEST(Prefilter, FindsTheRunThatEndsFirst) {
  const auto prefilter = prefilter_of("\\s\\d{3}x.*|ab");
  ASSERT_TRUE(prefilter);
  for (std::size_t lead = 0; lead < 9; ++lead) {
    const std::string before(lead, 'a');
    EXPECT_EQ(prefilter->find(before + " 123xab"), lead + 4);
    EXPECT_EQ(prefilter->find(before + " 12x\n123xab 123x"), lead + 10);
    EXPECT_EQ(prefilter->find(before + "a\nb 123"), std::string::npos);
  }
  EXPECT_FALSE(prefilter_of("ab|."));
}

TEST(Prefilter, PassesEveryMatch) {
  Dice dice(7);
  const Documents documents = dice.documents();
  std::size_t matches = 0;
  for (unsigned round = 0; round < 300; ++round) {
    const std::string expression = dice.expression();
    const auto hits = regex_hits(documents, expression, {.regex = true});
    const auto prefilter = hits ? prefilter_of(expression) : std::nullopt;
    if (!prefilter) continue;
    for (const Hit& hit : *hits) {
      const std::string match = documents[hit.place.document].substr(hit.place.offset, hit.length);
      ASSERT_LT(prefilter->find(match), match.size()) << expression << " on " << match;
      ++matches;
    }
  }
  EXPECT_GT(matches, 1000U);
}

TEST(Expressions, ArePlannedByExactCounts) {
  std::string text;
  for (int line = 0; line < 3000; ++line) text += "common words " + std::to_string(line) + "\n";
  const OneIndex built({text + "common X_RARE\nx_RARE\n"});
  const auto plan_of = [&](const std::string& expression) {
    Plan plan{};
    (void)built.open().count_hits({.patterns = {expression},
                                   .regex = true,
                                   .explain = [&](const Plan& made) { plan = made; }});
    return plan;
  };
  EXPECT_EQ(plan_of("common.*[A-Z]+_RARE").reason, "looked up _RARE (2)");
  EXPECT_EQ(plan_of("(?i)x_rare|s 2999").candidates, 3U);
  EXPECT_EQ(plan_of("words [12]\\d[05]0").candidates, 40U);
  EXPECT_EQ(plan_of("99$").reason, "looked up 99$ (30)");
  EXPECT_EQ(plan_of("\\s+$").candidates, 0U);
  EXPECT_TRUE(plan_of("common").scans);
  EXPECT_TRUE(plan_of("RARE|.").scans);
}

TEST(Expressions, AreNarrowedToTheRightOfACommonStart) {
  // Random digits keep the searches from the expression's end from finishing.
  std::string text;
  for (std::uint64_t line = 0; line < 60'000; ++line) {
    text += line % 2000 == 0 ? "0x" + random_text(7 + line % 3, 6, line, '0') + "\n"
            : line % 3 == 0  ? "0x10L " + random_text(90, 6, line, '0') + "\n"
                             : "0x1, 0x22; 0x0\n";
  }
  const Documents documents = {text, "0x0123012", "0x01230123"};
  const OneIndex built(documents);
  for (const std::string expression : {"0x[0-5]{8}", "(0x|x1)[0-5]{8}\\b"}) {
    Plan plan{};
    const Query query{
        .patterns = {expression}, .regex = true, .explain = [&](const Plan& made) { plan = made; }};
    EXPECT_TRUE(hits_of(built.open(), query) == regex_hits(documents, expression, query));
    EXPECT_LT(plan.candidates.value_or(kAll), 100U) << plan.reason;
  }
}

TEST(Expressions, ArePlannedWithinABudget) {
  const Documents documents = {random_text(20'000, 3, 1, 'a'), "abc\n"};
  const OneIndex built(documents);
  std::string classes;
  for (int point = 0x100; point < 0x400; ++point)
    classes += "[a\\x{10" + std::to_string(1000 + point) + "}]?";
  for (const std::string& expression :
       {periodic_text(5 * 300, "(a|b)"), periodic_text(2 * 60, "a?") + "cccccc",
        std::string("((a|b|c){10}){10}d"), std::string(900, '(') + "abc$" + std::string(900, ')'),
        "cccc" + periodic_text(5 * 500, "(?i)?") + "b", classes + "d"}) {
    const Query query{.patterns = {expression}, .regex = true};
    ReadCounts reads;
    EXPECT_TRUE(hits_of(built.open(), query, {.reads = &reads}) ==
                regex_hits(documents, expression, query))
        << expression.substr(0, 20);
    EXPECT_LT(reads.cache_hits, 100'000U);
  }
  EXPECT_THROW(
      (void)built.open().count_hits({.patterns = {std::string(2 << 20, 'a')}, .regex = true}),
      UsageError);
}

TEST(Batches, AnswerInOrderOnManyThreads) {
  const Documents documents = {wordy_text(20'000, 1), wordy_text(20'000, 2)};
  const OneIndex built(documents);
  const Index index = built.open();
  Query query{.patterns = patterns_for(documents, 1500, 1)};
  std::vector<Hit> expected;
  for (const std::string& pattern : query.patterns) {
    for (const Match& match : index.find(pattern, {.limit = 9, .sorted = true}))
      expected.push_back({match, pattern.size()});
  }
  ReadCounts reads = index.total_reads();
  EXPECT_TRUE(hits_of(index, query, {.limit = 9, .sorted = true, .reads = &reads, .threads = 3}) ==
              expected);
  EXPECT_EQ(reads, index.total_reads());
  const std::vector<std::uint64_t> counts = index.count_hits(query, {.threads = 3});
  for (std::size_t i = 0; i < counts.size(); ++i)
    EXPECT_EQ(counts[i], index.count(query.patterns[i]));
}

TEST(UnicodeCases, AreNotListedPastTheDeadline) {
  core::Characters late({.deadline = std::chrono::steady_clock::now()});
  EXPECT_THROW(static_cast<void>(late.in_any_case("é")), TimedOut);
  EXPECT_THROW(static_cast<void>(late.of("[a-z]", false)), TimedOut);
}

}  // namespace
}  // namespace psidex::test
