#pragma once

#include <algorithm>
#include <array>

#include "core/base/bits.hpp"
#include "core/structures/trie/split.hpp"
#include "io/part.hpp"

// The layout of the trie part, which docs/format/trie.md describes. A fork is an inner node.

namespace psidex::core {

inline constexpr io::SectionTag kTrieEntriesSection = 0;
inline constexpr io::SectionTag kTrieCodesSection = 1;
inline constexpr io::SectionTag kLongMatchesSection = 2;
inline constexpr std::size_t kLongLengthParameter = 0;
inline constexpr std::size_t kLongMatchesParameter = 1;

inline constexpr std::uint32_t kMaxTrieRows = std::uint32_t{1} << 16;
/// The most rows in a subtrie whose splits are left to the list of long matches.
inline constexpr std::uint32_t kMaxLongRows = 64;
/// A fork stores the size in bits of its first subtrie if that subtrie has at least this many rows.
inline constexpr std::uint32_t kRowsJumpedOver = 64;
/// Returns the width of that size, given that a fork takes fewer than 2^7 bits.
[[nodiscard]] constexpr unsigned jump_width(std::uint32_t rows) { return bit_length(rows) + 7; }

/// A large page is cut into equal slots, so that no trie takes long to build or to search.
struct TrieSlots {
  explicit TrieSlots(std::size_t payload)
      : per_page(divide_up(payload, std::size_t{16} << 10)), bytes(payload / per_page) {}

  std::size_t per_page;
  std::size_t bytes;
};

/// A trie's resident record, which describes its first row: the last row of the previous trie.
struct TrieEntry {
  static constexpr std::size_t kKeyBytes = 39;

  Row row;
  Position position;
  /// The split of the trie's first and last rows.
  Split split;
  /// The key is the suffix's first bytes, up to its document's end.
  std::uint8_t key_size;
  std::array<std::uint8_t, kKeyBytes> key_bytes;

  [[nodiscard]] io::Bytes key() const {
    return {key_bytes.data(), std::min<std::size_t>(key_size, kKeyBytes)};
  }
};
static_assert(sizeof(TrieEntry) == 64);

/// A number is coded as its class, which holds its bit length and the `kKept` bits below its
/// highest bit, followed by its remaining bits raw.
template <unsigned kKept>
struct NumberClass {
  [[nodiscard]] static constexpr unsigned of(std::uint64_t number) {
    const unsigned raw = std::max(bit_length(number), kKept + 1) - (kKept + 1);
    return (raw << kKept) + static_cast<unsigned>(number >> raw);
  }
  [[nodiscard]] static constexpr unsigned raw_bits(unsigned index) {
    return std::max(index >> kKept, 1U) - 1;
  }
  [[nodiscard]] static constexpr std::uint64_t least(unsigned index) {
    return std::uint64_t{index - (raw_bits(index) << kKept)} << raw_bits(index);
  }
};
using ForkClass = NumberClass<1>;

/// A fork's first symbol says that its rows have no split, or that their splits are in the list of
/// long matches. From kFirstSkip up it gives the class of the skipped bytes and the split's bit.
inline constexpr unsigned kSameRows = 0;
inline constexpr unsigned kLongRows = 1;
inline constexpr unsigned kFirstSkip = 2;
/// Exceeds every skip symbol and every shape symbol.
inline constexpr unsigned kForkSymbols =
    kFirstSkip + kBitsOfSymbol * ForkClass::of(kMaxShardLength);

/// The consecutive rows below one fork, counted from the trie's first row.
struct Subtrie {
  static constexpr unsigned kSkipContexts = kBitsOfSymbol * 2 * 4 * 4;
  static constexpr unsigned kContexts = kSkipContexts + NumberClass<2>::of(kMaxTrieRows) + 1;

  std::uint32_t first;
  std::uint32_t rows;
  Split parent = 0;
  bool is_right = false;

  /// These return the contexts in which the two symbols of the subtrie's fork are coded.
  [[nodiscard]] unsigned skip_context() const {
    const auto above = [](std::uint64_t value, unsigned low, unsigned middle, unsigned high) {
      return unsigned{value >= low} + unsigned{value >= middle} + unsigned{value >= high};
    };
    const unsigned turn = 2 * split_bit(parent) + unsigned{is_right};
    return 16 * turn + 4 * above(rows, 3, 5, 12) + above(split_length(parent), 8, 16, 48);
  }
  [[nodiscard]] unsigned shape_context() const { return kSkipContexts + NumberClass<2>::of(rows); }

  /// Returns the two children, the one with fewer rows first. On a tie the left child is first.
  [[nodiscard]] std::array<Subtrie, 2> fork(Split split, std::uint32_t left_rows) const {
    const Subtrie left{first, left_rows, split, false};
    const Subtrie right{first + left_rows, rows - left_rows, split, true};
    return right.rows < left.rows ? std::array{right, left} : std::array{left, right};
  }
};

}  // namespace psidex::core
