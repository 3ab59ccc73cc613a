#pragma once

#include <array>

#include "core/structures/locate/symbol_code.hpp"
#include "io/part.hpp"

// The layout of the LCP part, which docs/format/lcp.md describes. A row's LCP is the length of the
// prefix that its suffix shares with the previous row's, within their documents. A value below the
// part's floor is stored as 0, and any other value v as v − floor + 1.

namespace psidex::core {

inline constexpr std::size_t kLcpFloorParameter = 0;
/// The number of rows in a block, which is decoded on its own.
inline constexpr std::size_t kLcpBlockRows = 256;
/// Section 0 has each page's minimum. Each later section has the minimum of this many entries.
inline constexpr std::uint64_t kLcpMinimaFan = 64;
inline constexpr io::SectionTag kMaxLcpMinimaLevels = 8;

/// A token is a class and some raw bits. It stands for a run of the previous value, for a value, or
/// for the zigzag-coded difference from the previous value.
struct LcpClasses {
  static constexpr unsigned kExactBits = 5;
  static constexpr unsigned kValueBits = 47;
  static constexpr unsigned kDiffBits = 14;
  static constexpr unsigned kFirstValue = bit_length(kLcpBlockRows);
  static constexpr unsigned kFirstLong = kFirstValue + (1U << kExactBits);
  static constexpr unsigned kFirstDiff = kFirstLong + kValueBits - kExactBits;
  static constexpr unsigned kCount = kFirstDiff + kDiffBits;

  std::array<std::uint8_t, kCount> raw_bits{};
  /// The number to which a class's raw bits are added.
  std::array<std::uint64_t, kCount> base{};

  constexpr LcpClasses() {
    for (unsigned index = 0; index < kCount; ++index) {
      const bool exact = index >= kFirstValue && index < kFirstLong;
      unsigned bits = index >= kFirstDiff ? index - kFirstDiff : index;
      if (index >= kFirstLong && index < kFirstDiff) bits = index - kFirstLong + kExactBits;
      const bool whole_block = index + 1 == kFirstValue;
      raw_bits[index] = static_cast<std::uint8_t>(exact || whole_block ? 0 : bits);
      base[index] = exact ? index - kFirstValue : std::uint64_t{1} << bits;
    }
  }
};
inline constexpr LcpClasses kLcpClasses;
static_assert(LcpClasses::kCount <= SymbolClasses::kMaxClasses);

/// Starts a page. An entry for each block follows, and then the blocks' tokens.
struct LcpPageHeader {
  std::uint64_t first_block;
  std::uint32_t blocks;
  /// A block's entry is the offset of its tokens, and then its minimum in this many bits.
  std::uint32_t minimum_bits;
  /// The code length of each class, in four bits.
  std::array<std::uint8_t, 56> code_lengths;
};
static_assert(2 * sizeof(LcpPageHeader::code_lengths) >= LcpClasses::kCount);

[[nodiscard]] constexpr unsigned lcp_offset_bits(std::size_t payload_size) {
  return bit_length(8 * payload_size);
}

}  // namespace psidex::core
