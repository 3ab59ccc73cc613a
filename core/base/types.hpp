#pragma once

#include <array>
#include <bit>
#include <cstdint>

#include "psidex/structures.hpp"

// A shard's text T is its documents, each followed by a separator that is smaller than every byte.
// All separators are the same symbol, so suffixes compare across them; a suffix that is a prefix of
// another is the smaller one. Row 0 is therefore the last separator.

namespace psidex::core {

static_assert(std::endian::native == std::endian::little, "the format is little-endian");

/// An index into T.
using Position = std::uint64_t;
/// An index into the suffix array (the papers' A).
using Row = std::uint64_t;

/// The separator, or a byte plus one.
using Symbol = std::uint16_t;
inline constexpr Symbol kSeparator = 0;
inline constexpr std::size_t kSymbols = 257;
[[nodiscard]] constexpr Symbol symbol_of(std::uint8_t byte) {
  return static_cast<Symbol>(byte + 1);
}

/// Stands for a separator wherever T is held as bytes. Only the document table tells it from text.
inline constexpr std::uint8_t kSeparatorByte = 0;
[[nodiscard]] constexpr std::uint8_t byte_of(Symbol symbol) {
  return symbol == kSeparator ? kSeparatorByte : static_cast<std::uint8_t>(symbol - 1);
}

/// How often each symbol occurs in T.
using Histogram = std::array<std::uint64_t, kSymbols>;

/// The longest T of one shard, 128 TiB. A position and a symbol then fit in 56 bits.
inline constexpr std::uint64_t kMaxShardLength = std::uint64_t{1} << 47;

/// Rows [begin, end) of the suffix array.
struct RowRange {
  Row begin = 0;
  Row end = 0;

  [[nodiscard]] std::uint64_t size() const { return end - begin; }
  [[nodiscard]] bool empty() const { return begin == end; }
  bool operator==(const RowRange&) const = default;
};

/// What all structures of a shard know about it.
struct ShardShape {
  /// Of T, separators included (the papers' n). At least 1.
  std::uint64_t length = 0;
  std::uint64_t documents = 0;
  /// The row of the whole of T. Its BWT symbol is the last separator.
  Row primary_row = 0;
  DirectoryKind directory = DirectoryKind::kRam;

  /// ⌈lg n⌉, at least 1: the bits of a position or a row.
  [[nodiscard]] unsigned position_bits() const {
    return length <= 2 ? 1 : static_cast<unsigned>(std::bit_width(length - 1));
  }
  bool operator==(const ShardShape&) const = default;
};

}  // namespace psidex::core
