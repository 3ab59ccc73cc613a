#pragma once

#include <array>
#include <vector>

#include "core/structures/count/frame.hpp"

// A Huffman-shaped wavelet tree is laid out level by level as a wavelet matrix, so a node needs no
// pointer and no count. In a level of m nodes, node j has the children j and m + j. The first of
// these 2m children are the next level's nodes, and the rest are leaves. A row's final index, on
// reaching its leaf, is its "place". The rows of one symbol have consecutive places, in order.

namespace psidex::core::counting {

inline constexpr unsigned kMaxTreeDepth = 14;
/// Bounds the memory for a tree's bits.
inline constexpr std::uint64_t kMaxTreeRows = std::uint64_t{1} << 21;
inline constexpr std::size_t kTreeHeaderBytes = 5;
/// The leaf number of a symbol that does not occur in the tree.
inline constexpr unsigned kNoLeaf = 511;

/// Turns runs into a tree's tables and the bits of its levels.
class TreeBuilder {
 public:
  /// Appends the tables to `out`, which must be byte-aligned. The caller appends any bits.
  void build(std::span<const SymbolRun> runs, BitWriter& out);

  /// Returns all levels end to end, followed by the zeros that BlockBitsWriter requires.
  [[nodiscard]] const std::uint8_t* bits() const {
    return reinterpret_cast<const std::uint8_t*>(words_.data());
  }
  [[nodiscard]] std::uint64_t bit_count() const { return bit_count_; }
  /// Returns the place of the first row that holds `symbol`.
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

  /// Ordered by depth, and then from left to right.
  std::vector<Leaf> leaves_;
  /// The last level is empty.
  std::vector<LevelTotals> levels_;
  /// Each symbol's path from the root, with the root's bit lowest.
  std::array<std::uint16_t, kSymbols> codes_{};
  std::array<std::uint64_t, kSymbols> first_places_{};
  std::uint64_t bit_count_ = 0;
  std::vector<std::uint64_t> words_;
  /// A level's runs as length << 16 | code, and those runs that go right.
  std::vector<std::uint32_t> items_;
  std::vector<std::uint32_t> right_items_;
};

}  // namespace psidex::core::counting
