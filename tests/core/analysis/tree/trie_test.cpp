#include <gtest/gtest.h>

#include <algorithm>
#include <random>

#include "core/index/collection.hpp"
#include "support/indexes.hpp"
#include "support/sign_pages.hpp"
#include "support/texts.hpp"

namespace psidex::test {
namespace {

/// Copies of one passage, each changed in a place or two and some cut short.
Documents near_copies(std::size_t count, std::size_t length, std::uint64_t seed) {
  std::mt19937_64 random(seed);
  Documents copies(count, random_text(length, 3, seed));
  for (std::string& copy : copies) {
    copy[random() % length] = static_cast<char>(random() % 4);
    if (random() % 4 == 0) copy.resize(length - random() % 20);
  }
  return copies;
}

/// Passages of every scale up to 5,000 bytes, as they are, changed in one bit, or one byte longer
/// than their documents allow.
std::vector<std::string> passages_of(const Documents& documents, std::size_t count) {
  std::mt19937_64 random(count);
  std::vector<std::string> passages;
  while (passages.size() < count) {
    const std::string& document = documents[random() % documents.size()];
    const std::size_t length = 1 + random() % (std::size_t{5000} >> random() % 10);
    std::string passage = document.substr(random() % (document.size() + 1), length);
    if (passage.size() < length && (passage.empty() || random() % 2 == 0)) passage += '\0';
    if (random() % 3 == 0) {
      passage[random() % passage.size()] ^= static_cast<char>(1 << random() % 8);
    }
    passages.push_back(passage);
  }
  return passages;
}

class Tries : public testing::Test {
 protected:
  Index build(const Documents& documents) {
    options_.force = true;
    site_.build(InputFiles(documents).paths(), options_);
    return site_.open({.cache_bytes = 0});
  }
  [[nodiscard]] io::PartLayout layout() {
    return core::take_snapshot(files_, site_.index).manifest.shards[0].parts.at(core::Role::kTrie);
  }

  /// The rows are those of the oracle's suffix array, and the reads within the bound.
  void expect_right_rows(const Documents& documents, std::size_t patterns) {
    const Index index = build(documents);
    const Oracle oracle(documents);
    // The fewest bytes of a text page.
    const std::uint64_t page_bytes = *options_.page_size * 15 / 16;
    for (const std::string& pattern : passages_of(documents, patterns)) {
      SCOPED_TRACE(testing::PrintToString(pattern.substr(0, 60)));
      const core::RowRange rows = rows_of(oracle, pattern);
      ReadCounts reads;
      const std::vector<SuffixRange> found = index.suffix_ranges(pattern, {.reads = &reads});
      ASSERT_EQ(found.size(), rows.empty() ? 0U : 1U);
      ASSERT_TRUE(rows.empty() || (core::RowRange{found[0].begin, found[0].end} == rows));
      ASSERT_EQ(index.count(pattern), rows.size());

      EXPECT_LE(reads.count, 2U);
      EXPECT_LE(reads.locate, 4U);
      EXPECT_LE(reads.text, 2 * (core::divide_up(pattern.size(), page_bytes) + 1));
      EXPECT_LE(reads.pages() - reads.resident, pattern.size() < 40 ? 4U : 11U);
    }
    EXPECT_EQ(index.verify({.deep = true}).messages, std::vector<std::string>());
  }

  static core::RowRange rows_of(const Oracle& oracle, const std::string& pattern) {
    const auto end_of = [&](bool with_matches) {
      const auto end = std::ranges::partition_point(oracle.suffix_array, [&](core::Position at) {
        for (const char byte : pattern) {
          const core::Symbol wanted = core::symbol_of(static_cast<std::uint8_t>(byte));
          if (const core::Symbol found = oracle.text[at++]; found != wanted) return found < wanted;
        }
        return with_matches;
      });
      return static_cast<core::Row>(end - oracle.suffix_array.begin());
    };
    return {end_of(false), end_of(true)};
  }

  MemoryFiles files_;
  Site site_{files_};
  BuildOptions options_ = variant("trie");
};

TEST_F(Tries, FindTheRowsOfHardTextsWithinTheBound) {
  for (const Collection& collection : hard_collections(12000)) {
    SCOPED_TRACE(collection.name);
    expect_right_rows(collection.documents, 200);
  }
}

TEST_F(Tries, FindTheRowsOfNearCopies) {
  // Few copies are left to the list of long matches, and many are not.
  for (const auto& [count, length] : {std::pair{6, 9000}, {60, 900}, {150, 400}}) {
    SCOPED_TRACE(count);
    expect_right_rows(near_copies(count, length, 1), 300);
    EXPECT_GT(layout().data_pages, 2U);
    if (count == 6) {
      EXPECT_GT(layout().parameters[core::kLongMatchesParameter], 0U);
    }
  }
}

TEST_F(Tries, CallFewerMatchesLongToKeepTheirListShort) {
  Documents documents = {random_text(30000, 256, 1), ""};
  for (std::size_t number = 0; number < 150; ++number) {
    documents[1] += documents[0].substr(number * 7919 % 29000, number % 10 == 0 ? 700 : 150);
  }
  expect_right_rows(documents, 300);
  EXPECT_EQ(layout().parameters[core::kLongLengthParameter], 256U);
  EXPECT_LE(layout().sections.at(core::kLongMatchesSection).size,
            (documents[0].size() + documents[1].size()) / 100);
}

TEST_F(Tries, ShareALargePageAndEndAtTheirMostRows) {
  options_.page_size = 64 << 10;
  // Equal suffixes take no bits, so rows and not bytes end the first trie.
  Documents documents(90, std::string(800, '!'));
  documents.push_back(random_text(140000, 200, 1, 40));
  expect_right_rows(documents, 100);
  EXPECT_EQ(layout().data_pages, 2U);
  const core::Collection collection(files_, site_.index, {});
  io::PageReader reader(collection.store());
  EXPECT_EQ(collection.shards()[0].tries()->entry(reader, 1).row, core::kMaxTrieRows - 1);
}

TEST_F(Tries, JoinUpAcrossTheBatchesThatThreadsCode) {
  // With the smallest pages a batch has 2^20 rows.
  const InputFiles inputs({random_text(1100000, 4, 1, 'a')});
  options_.page_size = io::kMinPageSize;
  options_.threads = 2;
  site_.build(inputs.paths(), options_);
  EXPECT_EQ(site_.open().verify({.deep = true}).messages, std::vector<std::string>());
}

TEST_F(Tries, TakeThreeReadsWhateverTheLength) {
  const std::string text = random_text(60000, 26, 1, 'a');
  const Index index = build({text});
  for (const std::size_t length : {8, 50, 300}) {
    std::size_t in_three = 0;
    for (std::size_t offset = 0; offset < 50000; offset += 500) {
      ReadCounts reads;
      EXPECT_EQ(index.count(text.substr(offset, length), {.reads = &reads}), 1U);
      if (reads.count == 1 && reads.locate == 1 && reads.text == 1) ++in_three;
    }
    EXPECT_GE(in_three, 90U);  // The others cross into a second page of text.
  }
}

TEST_F(Tries, HaveTheSameBytesInAnyMemory) {
  const InputFiles inputs(near_copies(8, 6000, 2));
  site_.build(inputs.paths(), options_);
  MemoryFiles other;
  const Site cramped{other, site_.index, 64 << 10};
  options_.threads = 2;
  cramped.build(inputs.paths(), options_);
  EXPECT_TRUE(cramped.contents() == site_.contents());
}

TEST_F(Tries, ComeAndGoWithAMergeAndStayWithAnAdd) {
  const Documents documents = {wordy_text(9000, 1), wordy_text(9000, 1), wordy_text(3000, 2)};
  const InputFiles inputs(documents);
  const auto trie_parts = [&] {
    EXPECT_EQ(difference(site_.open(), documents, 40), "");
    return std::ranges::count_if(site_.contents(),
                                 [](const auto& file) { return file.first.ends_with(".trie"); });
  };
  site_.build(inputs.paths(0, 2), variant("small"));
  site_.merge({.count = CountKind::kTrie});
  site_.add(inputs.paths(2));
  EXPECT_EQ(trie_parts(), 2);
  EXPECT_THROW(site_.merge({.locate = LocateKind::kSampled}), UsageError);
  site_.merge({.count = CountKind::kWavelet});
  EXPECT_EQ(trie_parts(), 0);
}

TEST_F(Tries, ThatPassADeepCheckAnswerRightly) {
  Documents documents = near_copies(3, 1200, 3);
  documents.push_back(wordy_text(4000, 1));
  const std::vector<std::string> patterns = passages_of(documents, 20);
  const std::vector<BatchCount> expected = build(documents).count_batch(patterns);
  const io::Path path = site_.index / core::part_file_name(0, core::Role::kTrie);
  const std::string whole = files_.read(path);
  const io::PartIdentity identity = core::part_identity(
      core::take_snapshot(files_, site_.index).manifest.shards[0].id, core::Role::kTrie);

  std::mt19937 random(1);
  std::size_t found = 0;
  for (std::size_t round = 0; round < 60; ++round) {
    files_.write(path, with_flipped_bit(whole, identity, random));
    const Index index = site_.open();
    const bool passes = index.verify({.deep = true}).faults == 0;
    found += passes ? 0 : 1;
    for (std::size_t number = 0; number < patterns.size(); ++number) {
      try {
        const std::uint64_t count = index.count(patterns[number]);
        EXPECT_TRUE(!passes || count == expected[number].count) << round;
      } catch (const DamagedIndex&) {
        EXPECT_FALSE(passes) << round;
      }
    }
  }
  EXPECT_GE(found, 40U);
}

}  // namespace
}  // namespace psidex::test
