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
    const auto rows_of_last = [&](std::size_t length) {
      RowRange rows{0, bwt.symbols.size()};
      for (std::size_t taken = 1; taken <= length; ++taken) {
        const Symbol symbol = symbol_of(bytes[bytes.size() - taken]);
        rows = {bwt.map(symbol, rows.begin), bwt.map(symbol, rows.end)};
      }
      return rows;
    };
    EXPECT_EQ(hit.rows, rows_of_last(hit.length));
    longest = std::max(longest, hit.length);
    if (hit.length > 0) rarest_known = std::min(rarest_known, hit.rows.size());
    if (hit.length < std::min<std::size_t>(bytes.size(), 24)) {
      commonest_unknown = std::max(commonest_unknown, rows_of_last(hit.length + 1).size());
    }
  }
  EXPECT_LT(commonest_unknown, rarest_known);
  EXPECT_EQ(reader.counts().count, 0U);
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

}  // namespace
}  // namespace psidex::core::count_test
