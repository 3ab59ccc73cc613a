#include "core/base/huffman.hpp"

namespace psidex::core {

// This is the package-merge algorithm. Each round merges the weights with the sums of the pairs of
// the previous round. A weight's code length is the number of rounds in which the weight is chosen.
std::vector<std::uint8_t> huffman_lengths(std::span<const std::uint64_t> weights, unsigned limit) {
  const std::size_t size = weights.size();
  // For each round and item, this counts the single weights that precede the item.
  std::vector<std::uint32_t> listed(2 * size * limit);
  std::vector<std::uint64_t> items;
  std::vector<std::uint64_t> before;
  for (unsigned round = 0; round < limit; ++round) {
    items.swap(before);
    items.resize(size + before.size() / 2);
    std::uint32_t next = 0;
    std::size_t pair = 0;
    for (std::size_t item = 0; item < items.size(); ++item) {
      const std::uint64_t sum =
          pair + 1 < before.size() ? before[pair] + before[pair + 1] : UINT64_MAX;
      const bool single = next < size && weights[next] <= sum;
      items[item] = single ? weights[next++] : sum;
      pair += single ? 0 : 2;
      listed[2 * size * round + item + 1] = next;
    }
  }

  std::vector<std::uint8_t> lengths(size);
  for (std::size_t round = limit, taken = 2 * size - 2; round-- > 0;) {
    const std::size_t singles = listed[2 * size * round + taken];
    for (std::size_t index = 0; index < singles; ++index) ++lengths[index];
    taken = 2 * (taken - singles);
  }
  return lengths;
}

}  // namespace psidex::core
