#pragma once

#include <array>
#include <vector>

#include "core/structures/count/frame.hpp"

// A Huffman-shaped wavelet tree, laid out level by level as a wavelet matrix, so that a node needs
// no pointer and no count. A level has m nodes, and node j's children are j and m + j. The first of
// these 2m are the next level's nodes, and the rest are leaves. Each row thus ends at a place of
// its own below the number of rows, and the rows of one symbol end next to each other, in order.

namespace psidex::core::counting {

inline constexpr unsigned kMaxTreeDepth = 14;
/// Bounds the memory for a tree's bits.
inline constexpr std::uint64_t kMaxTreeRows = std::uint64_t{1} << 21;
inline constexpr std::size_t kTreeHeaderBytes = 5;
/// Stands for the separator's leaf in a tree that has none.
inline constexpr unsigned kNoLeaf = 511;

/// Turns runs into a tree's tables and the bits of its levels.
class TreeBuilder {
 public:
  /// Appends the tables to byte-aligned `out`. The bits, if there are any, are to follow them.
  void build(std::span<const SymbolRun> runs, BitWriter& out);

  /// All levels, end to end, followed by the zeros that BlockBitsWriter asks for.
  [[nodiscard]] const std::uint8_t* bits() const {
    return reinterpret_cast<const std::uint8_t*>(words_.data());
  }
  [[nodiscard]] std::uint64_t bit_count() const { return bit_count_; }
  /// Where the first row of `symbol` ends.
  [[nodiscard]] std::uint64_t first_place(Symbol symbol) const { return first_places_[symbol]; }

 private:
  struct Leaf {
    Symbol symbol;
    unsigned depth;
    std::uint64_t rows;
    std::uint64_t runs;
  };
  struct LevelTotals {
    std::uint64_t nodes;
    std::uint64_t rows;
    std::uint64_t runs;
    std::uint64_t ones;
  };

  void choose_depths();
  void lay_out();
  void fill_levels(std::span<const SymbolRun> runs);
  void write_tables(BitWriter& out) const;

  /// By depth, and from left to right.
  std::vector<Leaf> leaves_;
  /// Ends with an empty level.
  std::vector<LevelTotals> levels_;
  /// Each symbol's path, the root's bit lowest.
  std::array<std::uint16_t, kSymbols> codes_{};
  std::array<std::uint64_t, kSymbols> first_places_{};
  std::uint64_t bit_count_ = 0;
  std::vector<std::uint64_t> words_;
  /// A level's runs, each its length above 16 bits of code, and those of them that go right.
  std::vector<std::uint32_t> items_;
  std::vector<std::uint32_t> right_items_;
};

}  // namespace psidex::core::counting
