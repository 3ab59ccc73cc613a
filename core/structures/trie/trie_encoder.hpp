#pragma once

#include <span>
#include <vector>

#include "core/structures/trie/fork_codes.hpp"

namespace psidex::core {

/// Encodes tries. A trie is given as the splits between its rows, which number fewer than
/// kMaxTrieRows. Uses 3 MiB.
class TrieEncoder {
 public:
  /// Small subtries whose rows share `long_length` bytes are left to the list of long matches.
  explicit TrieEncoder(std::uint64_t long_length) : long_length_(long_length) {}

  /// Trains the codes on a typical trie. Call this for a sample of tries, and then write_codes().
  void learn(std::span<const Split> splits);
  void write_codes(io::Spool& section) { book_.choose(section); }

  /// Codes about as many of the first splits as fit in `room` ≥ 1024 bytes, and returns how many.
  [[nodiscard]] std::size_t fill(std::span<const Split> splits, std::size_t room);
  /// The code of the trie that the last fill() made.
  [[nodiscard]] io::Bytes bytes() const { return {bytes_.data(), divide_up(bits_, 8)}; }

 private:
  /// A fork has the same number as its split.
  struct Node {
    std::array<std::uint16_t, 2> children;
  };

  template <bool kLearning>
  void code_trie(std::span<const Split> splits);
  template <bool kLearning>
  void code_subtrie(std::span<const Split> splits, std::uint32_t fork, Subtrie subtrie);
  template <bool kLearning>
  void put(unsigned context, unsigned symbol, std::uint64_t raw = 0, unsigned raw_bits = 0);

  std::uint64_t long_length_;
  ForkCodeBook book_;
  std::vector<Node> nodes_ = std::vector<Node>(kMaxTrieRows);
  std::vector<std::uint16_t> spine_ = std::vector<std::uint16_t>(kMaxTrieRows);
  /// The size of each fork in bits.
  std::vector<std::uint8_t> costs_ = std::vector<std::uint8_t>(kMaxTrieRows);
  std::vector<std::uint8_t> bytes_ = std::vector<std::uint8_t>(std::size_t{16} * kMaxTrieRows);
  std::uint64_t bits_ = 0;
  std::size_t last_count_ = 1024;
};

}  // namespace psidex::core
