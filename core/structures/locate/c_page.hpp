#pragma once

#include <cstdint>

#include "core/base/bits.hpp"
#include "core/base/types.hpp"
#include "core/structures/locate/forest.hpp"
#include "core/structures/locate/symbol_code.hpp"

// The layout of the LCSA's C pages, which docs/format/lcsa.md describes.

namespace psidex::core {

/// The parameters of the locate part.
enum LcsaParameter : std::uint8_t { kLcsaRules = 0, kLcsaRoots = 1, kLcsaMaxPhrase = 2 };

struct CPageHeader {
  Row first_row;
  std::uint32_t cells;
  /// The count of blocks is 0 in a raw page.
  std::uint32_t blocks;
};

/// A block, which lies between two restart points, has at most this many symbols.
inline constexpr std::uint64_t kCBlockSymbols = 96;
/// Every symbol of a block starts within this many cells of the block's first cell.
inline constexpr std::uint64_t kCBlockCells = 192;

/// The sizes that all C pages of a shard share.
struct CPageFormat {
  CPageFormat(const ShardShape& shape, std::size_t payload_size, ForestSize forest)
      : classes(shape.length, forest.nodes()),
        position_bits(shape.position_bits()),
        offset_bits(bit_length(payload_size * 8)),
        raw_cells((payload_size - sizeof(CPageHeader)) * 8 / position_bits),
        restarts_bit(sizeof(CPageHeader) * 8 + classes.size() * 4) {}

  /// Returns the size of one restart point in a page of `cells` cells.
  [[nodiscard]] unsigned restart_bits(std::uint64_t cells) const {
    return bit_length(cells) + offset_bits + position_bits;
  }

  SymbolClasses classes;
  unsigned position_bits;
  unsigned offset_bits;
  /// The number of cells in a raw page (B). A coded page has more.
  std::uint64_t raw_cells;
  /// The bit offset of a coded page's restart points.
  std::uint64_t restarts_bit;
};

}  // namespace psidex::core
