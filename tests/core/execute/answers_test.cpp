#include <gtest/gtest.h>

#include <algorithm>
#include <random>
#include <set>

#include "core/base/bits.hpp"
#include "support/indexes.hpp"
#include "support/texts.hpp"

namespace psidex::test {
namespace {

class EveryVariant : public testing::TestWithParam<Variant> {
 protected:
  Index index_of(const Documents& documents, std::uint64_t shard_size = 0) {
    BuildOptions options = GetParam().options;
    options.force = true;
    options.shard_size = shard_size;
    site_.build(InputFiles(documents).paths(), options);
    return site_.open({.cache_bytes = 0});
  }
  static bool locates() { return GetParam().options.locate != LocateKind::kNone; }

  MemoryFiles files_;
  Site site_{files_};
  const Documents words_ = {wordy_text(30000, 1), "", wordy_text(9000, 2), "\n\n", "last"};
};

TEST_P(EveryVariant, AnswersAsAScanOnHardTexts) {
  for (const Collection& collection : hard_collections(3000)) {
    SCOPED_TRACE(collection.name);
    const Index index = index_of(collection.documents);
    EXPECT_EQ(difference(index, collection.documents, 30), "");
    EXPECT_EQ(index.verify({.deep = true}).messages, std::vector<std::string>());
  }
}

TEST_P(EveryVariant, AnswersAsAScanOverManyPagesAndShards) {
  const Documents documents = {wordy_text(40000, 1), random_text(15000, 256, 2),
                               wordy_text(40000, 1), fibonacci_text(5000)};
  for (const std::uint64_t shard_size : {0, 30000}) {
    const Index index = index_of(documents, shard_size);
    EXPECT_EQ(index.info().shards, shard_size == 0 ? 1U : 3U);
    EXPECT_EQ(difference(index, documents, 40), "");
  }
}

TEST_P(EveryVariant, IgnoresCase) {
  Documents documents = {wordy_text(6000, 3), wordy_text(6000, 3), "@[`{ \xC1\xE1"};
  std::mt19937 random(1);
  for (char& byte : documents[1]) {
    if (byte >= 'a' && random() % 4 == 0) byte ^= 0x20;
  }
  const Index index = index_of(documents);
  for (const std::string& pattern : patterns_for(documents, 80, 1)) {
    const std::vector<Match> expected = scan(documents, pattern, true);
    EXPECT_EQ(index.count(pattern, {.ignore_case = true}), expected.size()) << pattern;
    if (!locates()) continue;
    EXPECT_EQ(index.find(pattern, {.ignore_case = true, .sorted = true}), expected) << pattern;
  }
}

TEST_P(EveryVariant, KeepsTheReadBounds) {
  const Documents documents = {wordy_text(60000, 4), random_text(40000, 4, 5, 'a')};
  const Index index = index_of(documents);
  const IndexInfo info = index.info();
  const std::string text = documents[0] + '\0' + documents[1];
  const bool on_disk = info.directory == DirectoryKind::kDisk;
  const bool bounded_locate =
      info.locate == LocateKind::kLcsa && info.count != CountKind::kNone && !on_disk;
  if (info.locate == LocateKind::kLcsa) {
    EXPECT_GE(info.cells_per_page * 100, 97 * info.page_size * 8 / core::bit_length(100002));
  }
  for (const std::string& pattern : patterns_for(documents, 200, 2)) {
    ReadCounts reads;
    const std::uint64_t count = index.count(pattern, {.reads = &reads});
    EXPECT_LE(reads.count, (on_disk ? 4 : 2) * (pattern.size() - 1)) << pattern;
    if (!bounded_locate) continue;
    reads = {};
    EXPECT_EQ(index.find(pattern, {.reads = &reads}).size(), count);
    if (info.stride == 1) {
      EXPECT_LE(reads.locate, core::divide_up(count, info.cells_per_page) + 1) << pattern;
      continue;
    }
    // A range for each string of fewer symbols than the stride that stands before a match.
    std::set<std::string> ranges{""};
    for (const auto [document, offset] : scan(documents, pattern)) {
      const std::size_t start = offset + document * (documents[0].size() + 1);
      for (std::size_t steps = 1; steps < info.stride && steps <= start; ++steps) {
        ranges.insert(text.substr(start - steps, steps));
      }
    }
    EXPECT_LE(reads.locate, count / info.cells_per_page + 4 * ranges.size()) << pattern;
    EXPECT_LE(reads.count, 2 * (pattern.size() - 1 + ranges.size())) << pattern;
  }
}

TEST_P(EveryVariant, BatchesEqualSingleQueries) {
  static_cast<void>(index_of(words_, 5000));
  const Index index = site_.open({.cache_bytes = 0, .direct = true, .preload = true});
  const std::vector<std::string> patterns = patterns_for(words_, 150, 3);
  const std::vector<BatchCount> counts = index.count_batch(patterns);
  for (std::size_t number = 0; number < patterns.size(); ++number) {
    ReadCounts reads;
    EXPECT_EQ(counts[number].count, scan(words_, patterns[number]).size());
    EXPECT_EQ(index.count(patterns[number], {.reads = &reads}), counts[number].count);
    EXPECT_EQ(reads, counts[number].reads);
  }
  if (!locates()) return;
  std::vector<std::vector<Match>> found(patterns.size());
  const auto collect = [&](std::size_t number, std::span<const Match> matches) {
    found[number].insert(found[number].end(), matches.begin(), matches.end());
    return true;
  };
  index.locate_batch(patterns, collect, {.limit = 7, .sorted = true});
  for (std::size_t number = 0; number < patterns.size(); ++number) {
    std::vector<Match> expected = scan(words_, patterns[number]);
    expected.resize(std::min<std::size_t>(expected.size(), 7));
    EXPECT_EQ(found[number], expected);
  }
}

TEST_P(EveryVariant, FindsLinesAndPassages) {
  Documents documents = words_;
  documents.push_back(random_text(9000, 26, 1, 'a') + "\n" + random_text(5000, 26, 2, 'a'));
  const Index index = index_of(documents);
  Reader reader(index);
  if (!locates()) {
    EXPECT_THROW(static_cast<void>(reader.line_at({0, 0})), UsageError);
    EXPECT_THROW(static_cast<void>(index.find("a")), UsageError);
    return;
  }
  std::mt19937 random(1);
  for (int round = 0; round < 150; ++round) {
    const std::size_t number = random() % documents.size();
    const std::string& text = documents[number];
    if (text.empty()) continue;
    const std::size_t offset = random() % text.size();
    const std::size_t begin = offset == 0 ? 0 : text.rfind('\n', offset - 1) + 1;
    const Line line = reader.line_at({number, offset});
    EXPECT_EQ(line.offset, begin);
    EXPECT_EQ(line.length, std::min(text.find('\n', offset), text.size()) - begin);
    EXPECT_EQ(line.number, 1 + std::count(text.data(), text.data() + offset, '\n'));
    std::string passage;
    reader.extract(number, line.offset, line.length, [&](std::string_view bytes) {
      passage += bytes;
      return true;
    });
    EXPECT_EQ(passage, text.substr(line.offset, line.length));
  }
}

TEST_P(EveryVariant, GivesTheSuffixArray) {
  if (!locates()) return;
  const Documents documents = {wordy_text(2000, 1), wordy_text(900, 2)};
  const Index index = index_of(documents);
  const Oracle oracle(documents);
  std::vector<core::Position> cells;
  index.suffixes({0, 0, oracle.text.size()}, [&](std::span<const Match> matches) {
    for (const Match& match : matches) cells.push_back(match.document * 2001 + match.offset);
    return true;
  });
  EXPECT_EQ(cells, oracle.suffix_array);
  const std::vector<SuffixRange> ranges = index.suffix_ranges(documents[0].substr(700, 300));
  ASSERT_EQ(ranges.size(), 1U);
  EXPECT_EQ(ranges[0].begin, oracle.inverse[700]);
  if (index.info().locate == LocateKind::kSampled) {
    EXPECT_EQ(index.row_of({1, 5}).begin, oracle.inverse[2006]);
  } else {
    EXPECT_THROW(static_cast<void>(index.row_of({1, 5})), UsageError);
  }
}

INSTANTIATE_TEST_SUITE_P(Index, EveryVariant, testing::ValuesIn(variants()),
                         [](const auto& instance) { return instance.param.name; });

}  // namespace
}  // namespace psidex::test
