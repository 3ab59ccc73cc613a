#include <gtest/gtest.h>

#include <random>

#include "core/index/collection.hpp"
#include "support/indexes.hpp"
#include "support/query_oracle.hpp"
#include "support/texts.hpp"

// Searches in an index whose documents have grown, and lie in fragments in several shards.

namespace psidex::test {
namespace {

class GrownDocuments : public testing::TestWithParam<const char*> {
 protected:
  /// The logs are windows on one text, so they overlap each other. Only a document of 64 KiB grows
  /// by fragments. Log 1 does not grow, log 2 grows by less than an overlap, and log 3 is removed.
  GrownDocuments() {
    BuildOptions options = variant(GetParam());
    options.shard_size = 100'000;
    for (std::size_t round = 0; round < 3; ++round) {
      for (std::size_t log = 0; log < documents_.size(); ++log) {
        const std::size_t length = log == 1 ? 9000 : 66'000 + round * (log == 2 ? 700 : 7000);
        documents_[log] = text_.substr(log == 1 ? 62'000 : log * 1500, length);
        tree_.write(std::to_string(log), documents_[log]);
      }
      if (round == 0) site_.build({tree_.path()}, options);
      if (round > 0) site_.update({.merge = false});
    }
    site_.remove({.names = {tree_ / "3"}});
    const Index index = site_.open();
    const Documents by_name = std::exchange(documents_, {});
    for (std::uint64_t number = 0; number < index.document_count(); ++number) {
      documents_.push_back(by_name.at(index.document(number).name.back() - '0'));
    }
  }

  /// The longest suffix of `query` that occurs, and its count, by a plain scan.
  [[nodiscard]] std::pair<std::uint64_t, std::uint64_t> longest_suffix(
      const std::string& query) const {
    std::pair<std::uint64_t, std::uint64_t> best;
    for (const std::string& text : documents_) {
      for (auto end = text.rbegin(); end != text.rend(); ++end) {
        if (*end != query.back()) continue;
        const auto length = static_cast<std::uint64_t>(
            std::mismatch(end, text.rend(), query.rbegin(), query.rend()).first - end);
        if (length > best.first) best = {length, 0};
        best.second += length == best.first ? 1 : 0;
      }
    }
    return best;
  }

  const std::string text_ = wordy_text(90'000, 7);
  Documents documents_ = Documents(4);
  TempDir tree_;
  MemoryFiles files_;
  Site site_{files_};
  std::mt19937 random_{1};
};

TEST_P(GrownDocuments, GiveEveryKindOfHitInOrder) {
  const Index index = site_.open();
  ASSERT_GT(index.info().dead_bytes, 30'000U);
  for (int round = 0; round < 12; ++round) {
    const std::string word = text_.substr(60'000 + random_() % 15'000, 2 + round % 6);
    if (!std::ranges::all_of(word, [](char byte) { return byte >= 'a' || byte == ' '; })) continue;
    const Query fixed{.patterns = {word}, .whole_words = round % 2 == 0};
    const Query regex{.patterns = {word + (round % 3 == 0 ? "[a-m]*" : ".{0,9}")}, .regex = true};
    const std::vector<Hit> expected = fixed_hits(documents_, word, fixed);
    for (const std::uint64_t likely : {kAll, std::uint64_t{2}}) {
      const QueryOptions sorted{.sorted = true, .likely_hits = likely};
      EXPECT_TRUE(hits_of(index, fixed, sorted) == expected) << word;
      EXPECT_TRUE(hits_of(index, regex, sorted) == regex_hits(documents_, regex.patterns[0], regex))
          << word;
    }
    std::vector<Hit> unsorted = hits_of(index, fixed);
    std::ranges::sort(unsorted);
    EXPECT_TRUE(unsorted == expected) << word;
  }
}

TEST_P(GrownDocuments, CountMismatchesOnlyInLiveText) {
  const Index index = site_.open();
  for (const std::size_t length : {4, 12, 40}) {
    const std::string pattern = text_.substr(62'000 + random_() % 9000, length);
    std::uint64_t expected = 0;
    for (const std::string& text : documents_) {
      for (std::size_t at = 0; at + length <= text.size(); ++at) {
        unsigned wrong = 0;
        for (std::size_t i = 0; i < length && wrong < 2; ++i)
          wrong += text[at + i] != pattern[i] ? 1 : 0;
        expected += wrong < 2 ? 1 : 0;
      }
    }
    const Query query{.patterns = {pattern}, .mismatches = 1};
    EXPECT_EQ(index.count_hits(query).front(), expected) << pattern;
    const std::vector<Hit> hits = hits_of(index, query, {.sorted = true});
    EXPECT_EQ(hits.size(), expected);
    EXPECT_TRUE(std::ranges::is_sorted(hits));
  }
}

TEST_P(GrownDocuments, MatchLongStringsAcrossSeams) {
  const Index index = site_.open();
  for (int round = 0; round < 12; ++round) {
    const std::string passage =
        text_.substr(56'000 + random_() % 14'000,
                     round % 3 == 0 ? 40 + random_() % 900 : 4000 + random_() % 8000);
    const std::vector<Match> expected = scan(documents_, passage);
    EXPECT_EQ(index.count(passage), expected.size());
    EXPECT_EQ(index.find(passage, {.sorted = true}), expected);
    const std::string query = '\1' + passage;
    const std::vector<Span> spans = index.spans(query, {.min_length = 30});
    const auto [length, count] = longest_suffix(query);
    if (length < 30) continue;
    ASSERT_FALSE(spans.empty());
    EXPECT_EQ(spans.back().start, query.size() - length);
    EXPECT_EQ(spans.back().count, count);
  }
}

TEST_P(GrownDocuments, AreSharedAmongProcesses) {
  const Query query{.patterns = {text_.substr(65'000, 3)}};
  const std::string passage = text_.substr(60'000, 9000);
  std::vector<Hit> hits;
  std::uint64_t count = 0;
  for (unsigned number = 0; number < 2; ++number) {
    const auto share = std::make_shared<core::Collection>(files_, site_.index, OpenOptions{},
                                                          core::ShardShare{number, 2});
    ASSERT_TRUE(share->map().has_seams());
    EXPECT_FALSE(share->share().empty());
    std::ranges::copy(hits_of(Index(share), query, {.sorted = true}), std::back_inserter(hits));
    count += Index(share).count(passage);
  }
  EXPECT_TRUE(hits == fixed_hits(documents_, query.patterns[0], query));
  EXPECT_EQ(count, scan(documents_, passage).size());
}

INSTANTIATE_TEST_SUITE_P(Index, GrownDocuments, testing::Values("fast", "small", "no_count"),
                         [](const auto& instance) { return instance.param; });

/// What only a search that touches a seam pays for is counted in pages.
TEST(ManyGrownDocuments, CostALongStringLittleMoreThanAfterAMerge) {
  TempDir tree;
  MemoryFiles files;
  const Site site{files};
  Documents logs;
  for (const std::size_t length : {66'000, 75'000}) {
    logs.clear();
    for (std::size_t log = 0; log < 12; ++log) {
      logs.push_back(wordy_text(75'000, log + 1).substr(0, length));
      tree.write(std::to_string(100 + log), logs.back());
    }
    if (length == 66'000) site.build({tree.path()}, variant("fast"));
  }
  site.update({.merge = false});
  const auto text_pages = [&] {
    const Index index = site.open({.cache_bytes = 0, .preload = true});
    ReadCounts counted;
    ReadCounts spanned;
    for (std::size_t log = 0; log < logs.size(); ++log) {
      EXPECT_EQ(index.count(logs[log].substr(57'000 + 1000 * log, 5000), {.reads = &counted}), 1U);
      EXPECT_EQ(index.spans(logs[log], {.min_length = 100}, {.reads = &spanned}).size(), 1U);
    }
    return std::pair(counted.text, spanned.text);
  };
  ASSERT_GE(site.open().info().dead_bytes, logs.size() * 4096);
  const auto [counted, spanned] = text_pages();
  site.merge();
  const auto [merged_counted, merged_spanned] = text_pages();
  EXPECT_LE(counted, 3 * merged_counted);
  EXPECT_LE(spanned, 3 * merged_spanned);
}

}  // namespace
}  // namespace psidex::test
