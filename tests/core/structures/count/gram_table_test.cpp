#include "core/structures/count/gram_table.hpp"

#include <gtest/gtest.h>

#include <random>

#include "core/format/section_tags.hpp"
#include "test_bwt.hpp"

namespace psidex::core::count_test {
namespace {

const io::PartFile& write_with_grams(test::Bench& bench, const Bwt& bwt) {
  const auto write = [&](io::PartWriter& writer) {
    encode(CountKind::kWavelet, writer, bwt, DirectoryKind::kRam);
  };
  const auto counter =
      open_counter(CountKind::kWavelet, bench.part(core::Role::kCount, write), bwt.shape());
  return bench.part(core::Role::kCount, [&](io::PartWriter& writer) {
    write(writer);
    io::PageReader reader(bench.store);
    write_gram_table(*counter, reader, bwt.shape(), writer.section(kGramTableSection));
  });
}

RowRange rows_of(const Bwt& bwt, io::Bytes pattern) {
  RowRange rows{0, bwt.symbols.size()};
  for (auto byte = pattern.rbegin(); byte != pattern.rend(); ++byte) {
    rows = {bwt.map(symbol_of(*byte), rows.begin), bwt.map(symbol_of(*byte), rows.end)};
  }
  return rows;
}

/// Checks that the hits have the right rows, and are the most frequent suffixes. Returns the
/// length of the longest hit.
std::size_t check_grams(const test::Documents& documents, const Bwt& bwt) {
  test::Bench bench;
  const io::PartFile& part = write_with_grams(bench, bwt);
  EXPECT_LE(part.section(kGramTableSection).size(), bwt.symbols.size() * 3 / 200);
  const GramTable table(part, bwt.shape());
  io::PageReader reader(bench.store);
  std::size_t longest = 0;
  std::uint64_t rarest_known = bwt.symbols.size() + 1;
  std::uint64_t commonest_unknown = 0;
  for (const std::string& pattern : test::patterns_for(documents, 300, 4)) {
    const io::Bytes bytes = io::as_bytes(pattern);
    const GramTable::Hit hit = table.longest_suffix(reader, bytes);
    EXPECT_EQ(hit.rows, rows_of(bwt, bytes.last(hit.length)));
    longest = std::max(longest, hit.length);
    if (hit.length > 0) rarest_known = std::min(rarest_known, hit.rows.size());
    if (hit.length < std::min<std::size_t>(bytes.size(), 24)) {
      commonest_unknown =
          std::max(commonest_unknown, rows_of(bwt, bytes.last(hit.length + 1)).size());
    }
  }
  EXPECT_LT(commonest_unknown, rarest_known);
  EXPECT_EQ(reader.counts().count, 0U);
  EXPECT_NO_THROW(table.check(reader, *open_counter(CountKind::kWavelet, part, bwt.shape())));
  return longest;
}

TEST(GramTableTest, KnowsTheMostFrequentSuffixesOfHardCollections) {
  for (const auto& [collection, oracle, bwt] : hard_samples()) {
    SCOPED_TRACE(collection.name);
    check_grams(collection.documents, bwt);
  }
}

TEST(GramTableTest, GoesDeepOnFrequentStringsAndSurvivesForgery) {
  const test::Documents documents = {test::random_text(30'000, 3, 1, 'a'), std::string(2000, ' ')};
  const Bwt bwt{test::Oracle(documents)};
  EXPECT_GE(check_grams(documents, bwt), 20U);

  test::Bench bench;
  const io::PartFile& part = write_with_grams(bench, bwt);
  std::mt19937_64 random(5);
  int damaged = 0;
  for (int round = 0; round < 20; ++round) {
    const GramTable table(bench.forge(part,
                                      [&](std::uint64_t, io::MutableBytes bytes) {
                                        for (int edit = 0; edit < 200; ++edit) {
                                          bytes[random() % bytes.size()] ^= 1 << random() % 8;
                                        }
                                      }),
                          bwt.shape());
    io::PageReader reader(bench.store);
    for (const std::string& pattern : test::patterns_for(documents, 50, 6)) {
      damaged += finds_damage([&] {
        const auto [length, rows] = table.longest_suffix(reader, io::as_bytes(pattern));
        EXPECT_TRUE(length <= pattern.size() && rows.begin < rows.end &&
                    rows.end <= bwt.symbols.size());
      });
    }
  }
  EXPECT_GT(damaged, 0);
}

TEST(GramTableTest, TheCheckFindsEveryFlippedBitThatChangesAnAnswer) {
  const std::string text = test::random_text(6000, 2, 1, 'a');
  const Bwt bwt{test::Oracle({text})};
  test::Bench bench;
  const io::PartFile& part = write_with_grams(bench, bwt);
  const auto counter = open_counter(CountKind::kWavelet, part, bwt.shape());
  const io::SectionExtent extent = part.layout().sections.at(kGramTableSection);
  int damaged = 0;
  for (std::uint64_t bit = 8 * extent.offset; bit < 8 * (extent.offset + extent.size); bit += 3) {
    const auto flip = [&](std::uint64_t page, io::MutableBytes bytes) {
      if (page == part.data_pages()) bytes[bit / 8] ^= 1 << bit % 8;
    };
    const GramTable table(bench.forge(part, flip), bwt.shape());
    io::PageReader reader(bench.store);
    if (finds_damage([&] { table.check(reader, *counter); })) {
      ++damaged;
      continue;
    }
    for (std::size_t begin = 0; begin < 200; ++begin) {
      const io::Bytes pattern = io::as_bytes(text).subspan(begin, kMaxGramLength);
      const GramTable::Hit hit = table.longest_suffix(reader, pattern);
      ASSERT_EQ(hit.rows, rows_of(bwt, pattern.last(hit.length))) << bit;
    }
  }
  EXPECT_GT(damaged, 100);
}

}  // namespace
}  // namespace psidex::core::count_test
