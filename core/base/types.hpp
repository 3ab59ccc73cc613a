#pragma once

#include <array>
#include <bit>
#include <cstdint>

#include "psidex/structures.hpp"

// A shard's text T is its documents, each followed by a separator that is smaller than every byte.
// All separators are the same symbol, so comparisons of suffixes run across separators. A suffix
// that is a prefix of another is the smaller one, so row 0 is the last separator.

namespace psidex::core {

static_assert(std::endian::native == std::endian::little, "the format is little-endian");

/// An index into T.
using Position = std::uint64_t;
/// An index into the suffix array (the papers' A).
using Row = std::uint64_t;

/// 0 for the separator, and b + 1 for the byte b.
using Symbol = std::uint16_t;
inline constexpr Symbol kSeparator = 0;
inline constexpr std::size_t kSymbols = 257;
[[nodiscard]] constexpr Symbol symbol_of(std::uint8_t byte) {
  return static_cast<Symbol>(byte + 1);
}

/// Stands for a separator where T is held as bytes. The document table tells it from a real zero.
inline constexpr std::uint8_t kSeparatorByte = 0;
[[nodiscard]] constexpr std::uint8_t byte_of(Symbol symbol) {
  return symbol == kSeparator ? kSeparatorByte : static_cast<std::uint8_t>(symbol - 1);
}

/// How often each symbol occurs in T.
using Histogram = std::array<std::uint64_t, kSymbols>;

/// The longest T of one shard, 128 TiB. A position and a symbol then fit in 56 bits.
inline constexpr std::uint64_t kMaxShardLength = std::uint64_t{1} << 47;

/// Beyond this rate the samples take almost no space, and each match takes a long walk.
inline constexpr std::uint64_t kMaxSampleRate = std::uint64_t{1} << 16;
inline constexpr std::uint64_t kMaxStride = 4;
/// The stride of an LCSA with anchors, which marks positions by their content first.
inline constexpr std::uint64_t kAnchoredStride = 16;

/// Whether a counting structure supports a stride above 1. Tries need direct access to every cell.
[[nodiscard]] inline bool steps_back(CountKind kind) {
  return kind != CountKind::kNone && kind != CountKind::kPsi && kind != CountKind::kTrie;
}

/// Rows [begin, end) of the suffix array.
struct RowRange {
  Row begin = 0;
  Row end = 0;

  [[nodiscard]] std::uint64_t size() const { return end - begin; }
  [[nodiscard]] bool empty() const { return begin == end; }
  bool operator==(const RowRange&) const = default;
};

/// The properties of a shard that all its structures share.
struct ShardShape {
  /// The length of T, separators included (the papers' n). At least 1.
  std::uint64_t length = 0;
  std::uint64_t documents = 0;
  /// The row of the suffix at position 0, whose BWT symbol is the last separator.
  Row primary_row = 0;
  DirectoryKind directory = DirectoryKind::kRam;

  /// The bits that a position or a row takes: ⌈lg n⌉, and at least 1.
  [[nodiscard]] unsigned position_bits() const {
    return length <= 2 ? 1 : static_cast<unsigned>(std::bit_width(length - 1));
  }
  bool operator==(const ShardShape&) const = default;
};

}  // namespace psidex::core
