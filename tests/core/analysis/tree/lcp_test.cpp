#include <gtest/gtest.h>

#include "external/phases/lcp/lcp_file.hpp"
#include "support/fixtures.hpp"
#include "support/texts.hpp"

namespace psidex::test {
namespace {

/// Kasai's method, in text order and in memory.
std::vector<std::uint64_t> lcp_words(const Oracle& oracle) {
  const core::Symbol* const text = oracle.text.data();
  std::vector<std::uint64_t> words(oracle.text.size());
  std::uint64_t length = 0;
  for (core::Position own = 0; own<words.size(); ++own, length -= length> 0 ? 1 : 0) {
    const core::Row row = oracle.inverse[own];
    const core::Position before = oracle.suffix_array[row > 0 ? row - 1 : 0];
    while (text[own + length] == text[before + length] && text[own + length] != 0) ++length;
    const unsigned left = text[before + length];
    const unsigned right = text[own + length];
    unsigned split_bit = right == 0 ? 9 : 0;
    if (left != 0) split_bit = 9 - core::bit_length((left - 1) ^ (right - 1));
    words[row] = length * 16 + split_bit;
  }
  return words;
}

void expect_lcps(const Documents& documents) {
  const Oracle oracle(documents);
  const std::vector<std::uint64_t> expected = lcp_words(oracle);
  Bench bench;
  const external::Text text = bench.text(documents);
  const external::SuffixFile suffixes = bench.suffixes(oracle);
  // With the least memory and two threads, 50,000 symbols take several segments and passes.
  for (const unsigned threads : {1, 2}) {
    const auto lcps = external::compute_lcps(
        text, suffixes, threads == 2 ? external::SplitBits::kKeep : external::SplitBits::kDrop,
        bench.workspace(threads == 2 ? 64 << 10 : 16 << 20, threads));
    const core::Row first = threads == 2 ? 0 : text.length / 3;
    std::vector<core::Split> found(text.length - first);
    lcps->read(first, found);
    for (core::Row row = first; row < text.length; ++row) {
      const std::uint64_t word = threads == 2 ? expected[row] : expected[row] / 16 * 16;
      if (found[row - first] != word) FAIL() << "row " << row << ", threads " << threads;
    }
  }
}

TEST(ComputeLcps, AgreesWithKasaiOnHardCollections) {
  for (const auto& [name, documents] : hard_collections(50'000)) {
    SCOPED_TRACE(name);
    expect_lcps(documents);
  }
}

TEST(ComputeLcps, TakesSeveralRoundsAndFollowsARepeatThroughThem) {
  const std::string passage = wordy_text(150'000, 1);
  expect_lcps({passage + "a", random_text(30'000, 2, 1), "b" + passage});
}

}  // namespace
}  // namespace psidex::test
