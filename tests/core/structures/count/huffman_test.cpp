#include "core/base/huffman.hpp"

#include <gtest/gtest.h>

#include <algorithm>
#include <random>

namespace psidex::core {
namespace {

/// Returns the leaves' depths in Huffman's tree, in which a leaf wins a tie with an inner node.
std::vector<std::uint8_t> depths_by_merging(std::vector<std::uint64_t> weights) {
  const std::size_t leaves = weights.size();
  std::vector<std::size_t> parents(2 * leaves - 1);
  for (std::size_t leaf = 0, inner = leaves; weights.size() < parents.size();) {
    std::uint64_t sum = 0;
    for (int child = 0; child < 2; ++child) {
      const bool is_leaf =
          leaf < leaves && (inner == weights.size() || weights[leaf] <= weights[inner]);
      const std::size_t taken = is_leaf ? leaf++ : inner++;
      parents[taken] = weights.size();
      sum += weights[taken];
    }
    weights.push_back(sum);
  }
  std::vector<std::uint8_t> depths(parents.size());
  for (std::size_t node = parents.size() - 1; node-- > 0;) {
    depths[node] = static_cast<std::uint8_t>(depths[parents[node]] + 1);
  }
  depths.resize(leaves);
  return depths;
}

TEST(Huffman, GivesHuffmansTreeUnlessThatIsTooDeep) {
  constexpr unsigned kLimit = 15;
  std::mt19937_64 random(1);
  int limited = 0;
  for (int round = 0; round < 3000; ++round) {
    std::vector<std::uint64_t> weights(1 + random() % (round % 2 == 0 ? 257 : 24));
    const std::uint64_t spread = 1 + random() % 18;
    for (std::uint64_t& weight : weights) weight = 1 + random() % (2U << random() % spread);
    std::ranges::sort(weights);
    const std::vector<std::uint8_t> depths = depths_by_merging(weights);
    const std::vector<std::uint8_t> lengths = huffman_lengths(weights, kLimit);
    if (depths.front() <= kLimit) {
      ASSERT_EQ(lengths, depths) << round;
      continue;
    }
    ++limited;
    ASSERT_EQ(lengths.front(), kLimit);
    ASSERT_TRUE(std::is_sorted(lengths.rbegin(), lengths.rend()));
    std::uint64_t covered = 0;
    for (const unsigned length : lengths) covered += 1U << (kLimit - length);
    ASSERT_EQ(covered, 1U << kLimit);
  }
  EXPECT_GT(limited, 50);
}

}  // namespace
}  // namespace psidex::core
