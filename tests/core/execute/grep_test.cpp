#include <gtest/gtest.h>

#include <algorithm>
#include <random>

#include "support/indexes.hpp"
#include "support/texts.hpp"

namespace psidex::test {
namespace {

class Lines : public testing::Test {
 protected:
  Lines() {
    BuildOptions options = variant("fast");
    options.shard_size = 30000;
    site_.build(inputs_.paths(), options);
  }

  const Documents documents_ = {wordy_text(40000, 1), "", "one\ntwo\nthree\nfour\nfive two",
                                std::string(70000, 'Z') + "\nZ\n"};
  InputFiles inputs_{documents_};
  MemoryFiles memory_;
  Site site_{memory_};
};

TEST_F(Lines, ComeOnceWithTheirHitsAndContext) {
  std::string seen;
  const auto note = [&](const GrepLine& line) {
    if (line.document != 2) return true;
    seen += std::to_string(line.line.number) + (line.selected ? ':' : '-');
    seen += line.text.value_or("?");
    for (const Hit& hit : line.hits) {
      seen += ' ' + std::to_string(hit.place.offset) + '+' + std::to_string(hit.length);
    }
    seen += '\n';
    return true;
  };
  site_.open().grep({{"wo", "two"}}, note, {.before = 1});
  EXPECT_EQ(seen, "1-one\n2:two 4+3 5+2\n4-four\n5:five two 24+3 25+2\n");
}

TEST_F(Lines, OfAnyLengthBringAllTheirHits) {
  for (const unsigned threads : {1, 3}) {
    std::vector<Match> places;
    std::size_t firsts = 0;
    std::size_t lasts = 0;
    const auto note = [&](const GrepLine& line) {
      EXPECT_LT(line.hits.size(), 10000U);
      EXPECT_EQ(line.text.has_value(), line.line.length < 70000);
      for (const Hit& hit : line.hits) places.push_back(hit.place);
      firsts += line.first ? 1 : 0;
      lasts += line.last ? 1 : 0;
      return true;
    };
    const GrepTotals totals = site_.open().grep({{"Z"}}, note, {}, {.threads = threads});
    EXPECT_TRUE(places == scan(documents_, "Z"));
    EXPECT_EQ(totals.hits, places.size());
    EXPECT_EQ(totals.lines, firsts);
    EXPECT_EQ(totals.lines, lasts);
  }
}

TEST(LongLines, HaveTheirEndsFoundFromAnywhere) {
  std::string line = wordy_text(400000, 2);
  std::erase(line, '\n');
  const Documents documents = {"a\n" + line, line.substr(0, 90000) + "\n\n" + line + "\nb", "\n"};
  const InputFiles inputs(documents);
  MemoryFiles memory;
  Site site{memory};
  site.build(inputs.paths(), variant("fast"));
  const Index index = site.open({.cache_bytes = 0});
  for (std::uint64_t document = 0; document < 2; ++document) {
    const std::string& text = documents[document];
    for (std::uint64_t offset = 2; offset < text.size(); offset += 44999) {
      const std::uint64_t begin = text.rfind('\n', offset - 1) + 1;
      const Line found = Reader(index).line_at({document, offset});
      EXPECT_EQ(found.offset, begin);
      EXPECT_EQ(found.length, std::min(text.find('\n', offset), text.size()) - begin);
      EXPECT_EQ(found.number, 1U + std::count(text.data(), text.data() + offset, '\n'));
    }
  }
}

TEST(ScatteredHits, HaveTheirLinesAndContextWhateverTheLengths) {
  std::mt19937_64 random(1);
  std::vector<std::string> lines(3000);
  std::vector<bool> shown(lines.size() + 2);
  std::string text;
  for (std::size_t i = 0; i < lines.size(); ++i) {
    lines[i] = random_text(random() % (random() % 50 == 0 ? 4000 : 200), 20, i, 'a');
    if (i > 0 && random() % 3 == 0) {
      lines[i].insert(random() % (lines[i].size() + 1), "XY");
      std::fill_n(shown.begin() + static_cast<std::ptrdiff_t>(i - 1), 4, true);
    }
    text += lines[i] + '\n';
  }
  std::vector<std::pair<std::uint64_t, std::string>> expected;
  for (std::size_t i = 0; i < lines.size(); ++i) {
    if (shown[i]) expected.emplace_back(i + 1, lines[i]);
  }
  const InputFiles inputs({text});
  MemoryFiles memory;
  Site site{memory};
  site.build(inputs.paths(), variant("fast"));
  for (const unsigned threads : {1, 2}) {
    decltype(expected) found;
    const auto note = [&](const GrepLine& line) {
      found.emplace_back(line.line.number, line.text.value_or("?"));
      return true;
    };
    const auto listed = [](const Plan& plan) { EXPECT_FALSE(plan.scans); };
    site.open({.cache_bytes = 0})
        .grep({.patterns = {"XY"}, .explain = listed}, note, {.before = 1, .after = 2},
              {.threads = threads});
    EXPECT_TRUE(found == expected);
  }
}

TEST(LikelyHits, ComeSoonerAndChangeNoAnswer) {
  const Documents documents = {wordy_text(3000, 3), wordy_text(300000, 4), wordy_text(9000, 5)};
  const InputFiles inputs(documents);
  MemoryFiles memory;
  Site site{memory};
  site.build(inputs.paths(), variant("fast"));
  const Index index = site.open({.cache_bytes = 0});
  unsigned spared = 0;
  for (std::size_t at = 0; at < 60; ++at) {
    const std::string pattern = documents[1].substr(at * 100, 1 + at % 4);
    std::vector<Match> places;
    ReadCounts reads;
    const auto ask = [&](bool go_on) {
      const auto note = [&](std::size_t, std::span<const Hit> hits) {
        for (const Hit& hit : hits) places.push_back(hit.place);
        return go_on;
      };
      index.locate_hits({{pattern}}, note, {.sorted = true, .reads = &reads, .likely_hits = 5});
    };
    ask(false);
    spared += reads.locate == 0 && reads.text > 0 ? 1 : 0;
    places.clear();
    ask(true);
    EXPECT_TRUE(places == scan(documents, pattern)) << pattern;
  }
  EXPECT_GT(spared, 10U);
}

TEST_F(Lines, CountTheReadsOfAllThreads) {
  const Index index = site_.open({.cache_bytes = 0});
  ReadCounts reads = index.total_reads();
  index.grep({{"e"}}, [](const GrepLine&) { return true; }, {}, {.reads = &reads, .threads = 3});
  EXPECT_GT(reads.text, 0U);
  EXPECT_EQ(reads, index.total_reads());
}

TEST_F(Lines, EveryQueryEndsWhenCancelledOrLate) {
  const Index index = site_.open();
  const auto expect_all_to_throw = [&]<class Exception>(const Stop& stop) {
    const QueryOptions options{.stop = stop};
    const std::vector<std::string> batch = {"e"};
    const auto go_on = [](const auto&...) { return true; };
    EXPECT_THROW((void)index.count("e", options), Exception);
    EXPECT_THROW((void)index.find("e", options), Exception);
    EXPECT_THROW((void)index.count_batch(batch, options), Exception);
    EXPECT_THROW(index.locate_batch(batch, go_on, options), Exception);
    EXPECT_THROW((void)index.suffix_ranges("e", options), Exception);
    EXPECT_THROW(index.suffixes({0, 0, 9}, go_on, nullptr, stop), Exception);
    EXPECT_THROW((void)index.extract(0, 0, kAll, nullptr, stop), Exception);
    EXPECT_THROW((void)index.count_hits({.patterns = {"."}, .regex = true}, options), Exception);
    EXPECT_THROW(index.locate_hits({.patterns = batch, .mismatches = 1}, go_on, options),
                 Exception);
    EXPECT_THROW(index.documents_with({}, {}, go_on, options), Exception);
    EXPECT_THROW((void)index.verify({.stop = stop}), Exception);
    EXPECT_THROW(index.grep({batch}, go_on, {}, options), Exception);
    EXPECT_THROW(index.count_lines({batch}, go_on, {}, options), Exception);
    EXPECT_THROW(Reader(index, stop).extract(0, 0, kAll, go_on), Exception);
  };
  std::atomic<bool> cancel = true;
  expect_all_to_throw.operator()<Cancelled>({.cancel = &cancel});
  expect_all_to_throw.operator()<TimedOut>({.deadline = std::chrono::steady_clock::now()});

  cancel = false;
  std::size_t lines = 0;
  const auto cancel_at_once = [&](const GrepLine&) {
    ++lines;
    return cancel = true;
  };
  EXPECT_THROW(index.grep({{"e"}}, cancel_at_once, {}, {.stop = {&cancel}, .threads = 3}),
               Cancelled);
  EXPECT_EQ(lines, 1U);
}

}  // namespace
}  // namespace psidex::test
