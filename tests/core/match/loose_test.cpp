#include <gtest/gtest.h>

#include <algorithm>
#include <map>
#include <random>
#include <set>
#include <tuple>

#include "changed_index.hpp"
#include "support/query_oracle.hpp"

// --loose and trace against a plain scan of words. The texts are made of the words below, so the
// oracle needs no Unicode tables. tests/python/test_tracing.py compares with Python's tables.

namespace psidex::test {
namespace {

/// Each row has the spellings of one word. Those from kFirstIdeograph on need no gap around them.
const std::vector<std::vector<std::string>> kVocabulary = {
    {"the", "The", "THE"},
    {"a", "A"},
    {"them"},
    {"42"},
    {"strasse", "Straße", "STRAẞE", "ſtraſſe"},
    {"fik", "ﬁk", "FI\u212a"},
    {"cafe"},
    {"café", "CAFE\u0301", "cafe\u0301", "CAFÉ"},
    {"việt", "VIE\u0302\u0323T", "vie\u0323\u0302t", "viê\u0323t"},
    {"мир", "МИР", "Мир"},
    {"οδός", "ΟΔΌΣ", "οδο\u0301σ"},
    {"한", "\u1112\u1161\u11ab", "하\u11ab"},
    {"हिन्दी"},
    {std::string(150, 'z'), std::string(150, 'Z')},
    {"x\u0300\u0301\u0302\u0303\u0304\u0306"},
    {"中"},
    {"文"},
    {"が", "か\u3099"},
    {"か"},
    {"\u8c48", "\uf900"}};
constexpr std::size_t kFirstIdeograph = 15;
const std::vector<std::string> kGaps = {
    " ",         " ",      " ",      " ",       ", ",      "\n",   "\r\n * ", "_",
    "’",         "。",     "\u00a0", "❤\ufe0f", "=\u0338", "\xff", "\xe9 ",   " \x80\x80\x80\x80",
    "\xe4\xb8.", {"\0", 1}};

using WordIds = std::vector<std::size_t>;

/// A text that knows where its words are.
struct Worded {
  std::string text = {};
  WordIds ids;
  std::vector<std::pair<std::size_t, std::size_t>> ranges = {};

  /// How many of the query's words from `first` on stand here from word `at` on.
  [[nodiscard]] std::size_t run(std::size_t at, const WordIds& query, std::size_t first) const {
    return std::mismatch(ids.begin() + at, ids.end(), query.begin() + first, query.end()).first -
           ids.begin() - at;
  }
};

class Loose : public OnChangedIndex {
 protected:
  WordIds draw(std::size_t count) {
    WordIds ids;
    while (ids.size() < count) {
      const std::size_t id = random_() % (random_() % 3 == 0 ? 3 : kVocabulary.size());
      // The words that the index follows only in part are rare.
      if ((id != 13 && id != 14) || random_() % 4 == 0) ids.push_back(id);
    }
    return ids;
  }

  Worded spell(const WordIds& ids) {
    Worded out{.ids = ids};
    for (std::size_t i = 0; i <= ids.size(); ++i) {
      const bool needs_gap =
          i > 0 && i < ids.size() && std::max(ids[i - 1], ids[i]) < kFirstIdeograph;
      if (needs_gap || random_() % 3 == 0) out.text += kGaps[random_() % kGaps.size()];
      if (i == ids.size()) break;
      const std::size_t begin = out.text.size();
      out.text += kVocabulary[ids[i]][random_() % kVocabulary[ids[i]].size()];
      out.ranges.emplace_back(begin, out.text.size());
    }
    return out;
  }

  static WordIds part(const WordIds& ids, std::size_t first, std::size_t count) {
    return {ids.begin() + first, ids.begin() + std::min(first + count, ids.size())};
  }

  /// Documents that are patched together from passages of one source, and of noise.
  void build_patchwork() {
    Documents texts;
    for (std::size_t number = 0; number < 9; ++number) {
      WordIds ids;
      for (std::size_t patch = 0; patch < (number == 4 ? 0 : 6); ++patch) {
        for (const WordIds& more :
             {part(source_, random_() % source_.size(), random_() % 25), draw(random_() % 3)}) {
          ids.insert(ids.end(), more.begin(), more.end());
        }
      }
      if (number == 5) ids.insert(ids.end(), 300, 0);
      worded_.push_back(spell(ids));
      texts.push_back(worded_.back().text);
    }
    worded_.erase(worded_.begin() + 1);
    build(texts, 2500);
  }

  void check_loose(const WordIds& ids, std::uint64_t shift = 0) {
    std::vector<Hit> expected;
    for (std::size_t number = 0; number < worded_.size(); ++number) {
      const Worded& document = worded_[number];
      for (std::size_t at = 0; at < document.ids.size(); ++at) {
        if (document.run(at, ids, 0) < ids.size()) continue;
        const std::size_t begin = document.ranges[at].first;
        expected.push_back(
            {{number, shift + begin}, document.ranges[at + ids.size() - 1].second - begin});
      }
    }
    hits_ += expected.size();
    const Query query{.patterns = {spell(ids).text}, .loose = true};
    const std::vector<Hit> found =
        hits_of(index(), query, {.sorted = true, .likely_hits = ids.size() % 2 == 0 ? kAll : 1});
    EXPECT_TRUE(found == expected)
        << query.patterns[0] << ": " << found.size() << " for " << expected.size();
    EXPECT_EQ(index().count_hits(query).front(), expected.size()) << query.patterns[0];
  }

  /// The longest matches among `all`, which are ranges of the query's words, and their words.
  using Matches = std::map<std::pair<std::size_t, std::size_t>, std::vector<TraceMatch>>;
  static std::uint64_t keep_longest(Matches& all) {
    std::set<std::size_t> covered;
    const Matches copy = all;
    std::erase_if(all, [&](const auto& entry) {
      const std::pair<std::size_t, std::size_t> own = entry.first;
      for (std::size_t word = own.first; word < own.second; ++word) covered.insert(word);
      return std::ranges::any_of(copy, [&](const auto& other) {
        return other.first != own && other.first.first <= own.first &&
               own.second <= other.first.second;
      });
    });
    return covered.size();
  }

  Trace plain_trace(const Worded& query, std::size_t min_words, std::uint64_t shift) {
    Trace trace;
    Matches everywhere;
    for (std::size_t number = 0; number < worded_.size(); ++number) {
      const Worded& document = worded_[number];
      Matches here;
      for (std::size_t at = 0; at < document.ids.size(); ++at) {
        for (std::size_t first = 0; first < query.ids.size(); ++first) {
          if (document.ids[at] != query.ids[first]) continue;
          const std::size_t size = document.run(at, query.ids, first);
          if (size < std::min(min_words, query.ids.size())) continue;
          const std::size_t begin = document.ranges[at].first;
          for (Matches* into : {&here, &everywhere}) {
            (*into)[{first, first + size}].push_back(
                {query.ranges[first].first,
                 query.ranges[first + size - 1].second,
                 {number, shift + begin},
                 document.ranges[at + size - 1].second - begin});
          }
        }
      }
      if (here.empty()) continue;
      trace.sources.push_back({number, keep_longest(here), {}});
      for (const auto& [range, matches] : here) trace.sources.back().matches.push_back(matches[0]);
    }
    std::ranges::stable_sort(trace.sources, std::greater{}, &TraceSource::covered);
    trace.covered = keep_longest(everywhere);
    for (const auto& [range, matches] : everywhere) {
      trace.spans.push_back({matches[0], range.second - range.first, matches.size(), true});
    }
    return trace;
  }

  void check_trace(const WordIds& ids, std::size_t min_words, std::uint64_t shift = 0) {
    const Worded query = spell(ids);
    SCOPED_TRACE(query.text + ", at least " + std::to_string(min_words));
    const Trace expected = plain_trace(query, min_words, shift);
    hits_ += expected.spans.size();
    const Trace found = index().trace(query.text, {min_words, kAll, kAll});
    EXPECT_EQ(found.words, ids.size());
    EXPECT_EQ(found.covered, expected.covered);
    EXPECT_TRUE(found.exhaustive);
    EXPECT_TRUE(found.spans == expected.spans);
    EXPECT_TRUE(found.sources == expected.sources);

    // Sampling keeps the coverage, and whatever it calls exact.
    const Trace sampled = index().trace(query.text, {min_words, kAll, 2});
    EXPECT_EQ(sampled.covered, expected.covered);
    EXPECT_TRUE(!sampled.exhaustive || sampled.sources == expected.sources);
    for (const TraceSpan& span : sampled.spans) {
      EXPECT_TRUE(!span.exact || std::ranges::count(expected.spans, span) == 1);
    }
  }

  std::mt19937_64 random_{GetParam().name.size() * 256 + static_cast<unsigned>(GetParam().name[1])};
  WordIds source_ = draw(80);
  std::vector<Worded> worded_;
  std::size_t hits_ = 0;
};

TEST_P(Loose, FindsWhatAWordScanDoes) {
  build_patchwork();
  for (std::size_t id = 0; id < kVocabulary.size(); ++id) check_loose({id});
  check_loose(WordIds(7, 0));
  for (int round = 0; round < 20 && !HasFailure(); ++round) {
    check_loose(
        part(source_, random_() % source_.size(), 2 + random_() % (round % 4 == 0 ? 20 : 4)));
  }
  const WordIds& longest = worded_[4].ids;
  check_loose(part(longest, 0, 100));
  EXPECT_GT(hits_, 800U);
  EXPECT_THROW(std::ignore = hits_of(index(), {.patterns = {"... \xff"}, .loose = true}),
               UsageError);
  EXPECT_THROW(std::ignore = hits_of(index(), {.patterns = {"a"}, .regex = true, .loose = true}),
               UsageError);
}

TEST_P(Loose, TracesAsAWordScanDoes) {
  build_patchwork();
  check_trace({}, 8);
  check_trace(WordIds(9, 0), 8);
  check_trace(part(worded_[0].ids, 0, 60), 40);
  WordIds repeating;
  for (const std::size_t first : {5, 0, 10, 5}) {
    std::ranges::copy(part(source_, first, 20), std::back_inserter(repeating));
  }
  check_trace(repeating, 3);
  for (int round = 0; round < 8 && !HasFailure(); ++round) {
    WordIds ids = part(source_, random_() % 60, 1 + random_() % 40);
    if (round % 2 == 0) ids[random_() % ids.size()] = 3;
    check_trace(ids, round == 0 ? 1 : 3 + random_() % 6);
  }
  EXPECT_GT(hits_, 10U);
}

TEST_P(Loose, QueriesThatShareTheirSeedsKeepTheirAnswers) {
  build_patchwork();
  std::vector<Trace> expected;
  std::size_t answered = 0;
  const auto compare = [&](const Trace& found) {
    const Trace& own = expected.at(answered++);
    EXPECT_TRUE(found.spans == own.spans && found.sources == own.sources) << found.text;
    hits_ += found.spans.size();
    return true;
  };
  TraceSearch search(index(), {4, kAll, kAll}, compare, {.threads = 2});
  for (std::size_t round = 0; round < 24; ++round) {
    // Some seeds are then the ends of others.
    WordIds ids = part(source_, 10 + round % 8, 1 + round / 3);
    if (round % 5 == 0) ids.front() = 0;
    const Worded query = spell(ids);
    expected.push_back(plain_trace(query, 4, 0));
    search.append(query.text);
    search.end_query();
  }
  search.flush();
  EXPECT_EQ(answered, expected.size());
  EXPECT_GT(hits_, 10U);
}

INSTANTIATE_TEST_SUITE_P(Variants, Loose, testing::ValuesIn(locating_variants()), variant_name);

class LooseInLongTexts : public Loose {};

TEST_P(LooseInLongTexts, RunsAcrossSeamsAndLongGaps) {
  worded_ = {spell(draw(1500))};
  Worded& text = worded_[0];
  // One gap is longer than the overlap of two fragments, and holds the second seam.
  const std::size_t after =
      std::ranges::partition_point(text.ranges, [](auto& range) { return range.first < 2500; }) -
      text.ranges.begin();
  text.text.insert(text.ranges[after].first, 5000, '\n');
  for (auto& [begin, end] : std::span(text.ranges).subspan(after)) {
    begin += 5000;
    end += 5000;
  }
  for (const std::size_t seam : grow(text.text)) {
    const std::size_t word =
        std::ranges::partition_point(text.ranges, [&](auto& range) { return range.first < seam; }) -
        text.ranges.begin();
    for (const std::size_t before : {0, 1, 3, 5})
      check_loose(part(text.ids, word - before, 5), kFiller);
    check_trace(part(text.ids, word - 4, 8), 8, kFiller);
    check_trace(part(text.ids, word - 20, 40), 5, kFiller);
  }
  check_loose({0}, kFiller);
  check_loose(text.ids, kFiller);
  EXPECT_GT(hits_, 100U);
}

TEST_P(LooseInLongTexts, TracesLongQueriesAndManyInOrder) {
  std::string text;
  for (int word = 0; word < 17000; ++word)
    text += std::to_string(word) + (word % 9 == 0 ? "\n" : " ");
  build({text}, 0);
  std::vector<Trace> traces;
  const auto keep = [&](const Trace& trace) { return traces.emplace_back(trace).number < 60; };
  TraceSearch search(index(), {}, keep, {.threads = 2});
  search.append(text);
  search.end_query("all");
  for (std::size_t query = 1; query < 100; ++query) {
    search.append(text.substr(text.find(' ', 100 * query), 200) + "x");
    search.end_query();
  }
  search.flush();
  EXPECT_FALSE(search.end_query());
  ASSERT_EQ(traces.size(), 61U);
  EXPECT_EQ(traces[0].name, "all");
  EXPECT_EQ(
      traces[0].spans,
      (std::vector<TraceSpan>{{{0, text.size() - 1, {0, 0}, text.size() - 1}, 17000, 1, true}}));
  for (const Trace& trace : std::span(traces).subspan(1)) {
    EXPECT_EQ(trace.sources.at(0).matches.at(0).place.offset,
              text.find(' ', 100 * trace.number) + 1);
    EXPECT_EQ(trace.covered, trace.words - 1);
  }
  EXPECT_THROW(std::ignore = index().trace(std::string(kMaxPatternBytes + 1, ' ')), UsageError);
}

TEST_P(LooseInLongTexts, ACommonSpanDoesNotHideTheSource) {
  const std::string notice = "this file is free software and comes without any warranty at all";
  const std::string rare = "a heron stood on one leg in the shallow river";
  Documents texts(300, notice);
  texts[217] = rare + ". Elsewhere: " + notice;
  build(texts, 0);
  const Trace trace = index().trace(notice + ' ' + rare, {.max_occurrences = 10});
  EXPECT_FALSE(trace.exhaustive);
  EXPECT_EQ(trace.covered, 22U);
  EXPECT_EQ(trace.sources.at(0).document, 216U);
  EXPECT_EQ(trace.sources.at(0).covered, 22U);
  ASSERT_EQ(trace.spans.size(), 2U);
  EXPECT_FALSE(trace.spans[0].exact);
  EXPECT_NEAR(static_cast<double>(trace.spans[0].count), 299, 40);
  EXPECT_TRUE(trace.spans[1].exact);

  const Trace selected = index().trace(
      notice, {.sources = kAll, .max_occurrences = 10, .selection = {.globs = {"25[34]"}}});
  EXPECT_EQ(selected.covered, 12U);
  EXPECT_LE(selected.sources.size(), 2U);
}

TEST_P(LooseInLongTexts, ACommonWordAmongLongerOnesIsSampled) {
  std::string text;
  for (int word = 0; word < 20'000; ++word) text += word % 50 == 0 ? "e a\n" : "the\n";
  build({text}, 0);
  const Trace trace = index().trace("E", {.max_occurrences = 2});
  EXPECT_EQ(trace.covered, 1U);
  EXPECT_FALSE(trace.exhaustive);
  EXPECT_NEAR(static_cast<double>(trace.spans.at(0).count), 400, 300);
}

TEST_P(LooseInLongTexts, AQueryThatRepeatsItselfIsSearchedForOnce) {
  std::string text;
  for (int row = 0; row < 200; ++row) text += "0" + std::string(1 + row % 7, ' ') + "0, 0 x\n";
  build({text + "0 0 0 0"}, 0);
  const auto pages_used = [&](std::size_t zeros) {
    std::string query;
    while (query.size() < 2 * zeros) query += "0 ";
    ReadCounts reads;
    const Trace trace =
        index().trace(query, {.min_words = 4, .max_occurrences = 10}, {.reads = &reads});
    EXPECT_EQ(trace.covered, zeros);
    EXPECT_EQ(trace.spans.size(), zeros - 3);
    return reads.cache_hits + reads.count + reads.locate;
  };
  const std::uint64_t few = pages_used(20);
  EXPECT_LE(pages_used(400), 2 * few);
}

TEST_P(LooseInLongTexts, MatchesThatPassTheirBudgetAreSampled) {
  // The query fits at 3,000 places. The ends of all those words would take over 32 MB.
  std::string query;
  for (int word = 0; word < 1100; ++word) query += "0 ";
  build({query + query + query + query + "\nthe end"}, 0);
  const Trace trace =
      index().trace(query + "then the end", {.min_words = 2, .max_occurrences = 100'000});
  EXPECT_EQ(trace.covered, trace.words - 1);
  EXPECT_FALSE(trace.exhaustive);
  EXPECT_FALSE(trace.spans.at(0).exact);

  // Past the budget, few long matches cover a longer run, and not one for each of its words.
  std::string run;
  for (int word = 0; word < 20'000; ++word) run += "0 ";
  const Trace longer = index().trace(run, {.min_words = 2, .max_occurrences = 100'000});
  EXPECT_EQ(longer.covered, longer.words);
  EXPECT_LT(longer.spans.size(), 2000U);
}

INSTANTIATE_TEST_SUITE_P(Variants, LooseInLongTexts,
                         testing::Values(variants().front(), variants().back()), variant_name);

}  // namespace
}  // namespace psidex::test
