#include "core/structures/trie/trie_encoder.hpp"

namespace psidex::core {
namespace {

/// Cutting a trie changes the forks on its right edge, but seldom by more than this many bits.
constexpr std::uint64_t kBitsForTheCut = 128;

}  // namespace

template <bool kLearning>
void TrieEncoder::put(unsigned context, unsigned symbol, std::uint64_t raw, unsigned raw_bits) {
  if constexpr (kLearning) {
    book_.count(context, symbol);
  } else {
    const ForkCodeBook::Code code = book_.code(context, symbol);
    store_bits(bytes_.data(), bits_, code.bits);
    store_bits(bytes_.data(), bits_ + code.length, low_bits(raw, raw_bits));
    bits_ += code.length + raw_bits;
  }
}

// Only the smaller subtrie is coded recursively, so calls nest at most lg kMaxTrieRows deep.
template <bool kLearning>
void TrieEncoder::code_subtrie(std::span<const Split> splits, std::uint32_t fork, Subtrie subtrie) {
  while (subtrie.rows > 1) {
    const std::uint64_t start = bits_;
    const Split split = splits[fork];
    if (split == kNoSplit ||
        (split_length(split) >= long_length_ && subtrie.rows <= kMaxLongRows)) {
      put<kLearning>(subtrie.skip_context(), split == kNoSplit ? kSameRows : kLongRows);
      costs_[fork] = static_cast<std::uint8_t>(bits_ - start);
      return;
    }
    const std::uint64_t skip = split_length(split) - split_length(subtrie.parent);
    const unsigned skip_class = ForkClass::of(skip);
    put<kLearning>(subtrie.skip_context(),
                   kFirstSkip + kBitsOfSymbol * skip_class + split_bit(split), skip,
                   ForkClass::raw_bits(skip_class));
    if (subtrie.rows == 2) {
      costs_[fork] = static_cast<std::uint8_t>(bits_ - start);
      return;
    }

    const auto [smaller, larger] = subtrie.fork(split, fork + 1 - subtrie.first);
    const unsigned size_class = ForkClass::of(smaller.rows - 1);
    put<kLearning>(subtrie.shape_context(), 2 * size_class + unsigned{smaller.is_right},
                   smaller.rows - 1, ForkClass::raw_bits(size_class));
    const std::uint64_t jump = bits_;
    const bool jumps = !kLearning && smaller.rows >= kRowsJumpedOver;
    if (jumps) {
      store_bits(bytes_.data(), jump, 0);
      bits_ += jump_width(smaller.rows);
    }
    costs_[fork] = static_cast<std::uint8_t>(bits_ - start);

    const std::uint64_t below = bits_;
    if (smaller.rows > 1) {
      code_subtrie<kLearning>(splits, nodes_[fork].children[smaller.is_right], smaller);
    }
    if (jumps) {
      std::uint8_t* const place = &bytes_[jump / 8];
      store(place, load<std::uint64_t>(place) | (bits_ - below) << jump % 8);
    }
    fork = nodes_[fork].children[larger.is_right];
    subtrie = larger;
  }
}

// The trie of sorted strings is the Cartesian tree of their splits.
template <bool kLearning>
void TrieEncoder::code_trie(std::span<const Split> splits) {
  std::size_t height = 0;
  for (std::size_t next = 0; next < splits.size(); ++next) {
    std::uint16_t left = 0;
    while (height > 0 && splits[spine_[height - 1]] > splits[next]) left = spine_[--height];
    nodes_[next].children[0] = left;
    if (height > 0) nodes_[spine_[height - 1]].children[1] = static_cast<std::uint16_t>(next);
    spine_[height++] = static_cast<std::uint16_t>(next);
  }
  std::fill_n(costs_.begin(), splits.size(), 0);
  bits_ = 0;
  code_subtrie<kLearning>(splits, spine_[0], {0, static_cast<std::uint32_t>(splits.size() + 1)});
}

void TrieEncoder::learn(std::span<const Split> splits) { code_trie<true>(splits); }

// A fork's code depends on the rows below the fork, so a trie's size is known only once it is cut.
// The sizes of the forks of a somewhat longer trie tell where to cut.
std::size_t TrieEncoder::fill(std::span<const Split> splits, std::size_t room) {
  const std::uint64_t room_bits = 8 * room;
  std::size_t count = std::min(last_count_ + last_count_ / 8, splits.size());
  code_trie<false>(splits.first(count));
  while (bits_ <= room_bits && count < splits.size()) {
    const std::uint64_t fitting = count * room_bits / (bits_ + 1);
    count = std::min<std::uint64_t>(fitting + fitting / 8 + 1, splits.size());
    code_trie<false>(splits.first(count));
  }
  while (bits_ > room_bits) {
    for (std::uint64_t left = bits_; left > room_bits - kBitsForTheCut;) left -= costs_[--count];
    code_trie<false>(splits.first(count));
  }
  return last_count_ = count;
}

}  // namespace psidex::core
