#pragma once

#include <cstring>

#include "core/base/bits.hpp"
#include "core/structures/count/tree_builder.hpp"

namespace psidex::core::counting {

/// One level of a tree, with the totals of the levels above.
struct TreeLevel {
  std::uint64_t nodes;
  std::uint64_t rows;
  std::uint64_t ones;
  std::uint64_t next_nodes;
  std::uint64_t next_rows;

  std::uint64_t first_bit;
  std::uint64_t ones_above;
  /// The number of the first leaf below this level, and the bit offset of those leaves' places.
  std::uint64_t first_leaf;
  std::uint64_t places;

  [[nodiscard]] std::uint64_t leaves() const { return 2 * nodes - next_nodes; }
  [[nodiscard]] unsigned place_width() const { return bit_length(low_bits(rows - next_rows, 32)); }

  /// Maps `row` to the next level on the side of `bit`. `all_ones` is the row's rank in all levels.
  [[nodiscard]] Row follow(Row row, bool bit, std::uint64_t all_ones) const {
    const std::uint64_t ones_before_row = all_ones - ones_above;
    return bit ? rows - ones + ones_before_row : row - ones_before_row;
  }
  [[nodiscard]] RowRange follow(RowRange range, bool bit, RowRange all_ones) const {
    return {follow(range.begin, bit, all_ones.begin), follow(range.end, bit, all_ones.end)};
  }
};

/// The path from a tree's root to a leaf.
struct TreePath {
  /// The data that maps a row through one level. The numbers fit unless the tree is damaged.
  struct Turn {
    Turn() = default;
    explicit Turn(const TreeLevel& level)
        : first_bit(static_cast<std::uint32_t>(level.first_bit)),
          ones_above(static_cast<std::uint32_t>(level.ones_above)),
          zeros(static_cast<std::uint32_t>(level.rows - level.ones)),
          nodes(static_cast<std::uint16_t>(level.nodes)),
          side(false) {}

    /// Equals TreeLevel::follow(), but has no branch, since the side is unpredictable.
    [[nodiscard]] Row follow(Row row, std::uint64_t all_ones) const {
      const std::uint64_t ones = all_ones - ones_above;
      return row - ones + ((zeros + 2 * ones - row) & (0 - std::uint64_t{side}));
    }

    std::uint32_t first_bit;
    std::uint32_t ones_above;
    std::uint32_t zeros;
    std::uint16_t nodes;
    bool side;
  };

  Turn turns[16];
  /// The length is 0 in a tree of one symbol.
  unsigned length = 0;
  /// The place of the leaf's first row.
  std::uint64_t first_place = 0;
};

/// Reads the tables that TreeBuilder wrote at the start of `bytes`.
class TreeTables {
 public:
  TreeTables(const io::Page& page, io::Bytes bytes, std::uint64_t rows)
      : page_(page), bytes_(bytes), rows_(rows), width_(bit_length(rows)) {
    const std::uint64_t header = read_field(bytes, 0, 8 * kTreeHeaderBytes);
    depth_ = header & 15;
    leaves_ = header >> 4 & 511;
    separator_leaf_ = header >> 13 & 511;
    size_ = header >> 22;
    page.require(kTreeHeaderBytes + leaves_ <= bytes.size() && rows <= kMaxTreeRows,
                 "a tree's header is wrong");
  }

  /// The number of levels: below 16, and 0 if all rows have one symbol.
  [[nodiscard]] unsigned depth() const { return depth_; }
  /// The size of the tables in bytes.
  [[nodiscard]] std::uint64_t size() const { return size_; }

  [[nodiscard]] Symbol symbol_at(std::uint64_t leaf) const {
    page_.require(leaf < leaves_, "a tree lacks a leaf");
    return leaf == separator_leaf_ ? kSeparator : symbol_of(bytes_[kTreeHeaderBytes + leaf]);
  }

  /// Returns kNoLeaf if the symbol does not occur.
  [[nodiscard]] std::uint64_t leaf_of(Symbol symbol) const {
    if (symbol == kSeparator) return separator_leaf_;
    const std::uint8_t* first = bytes_.data() + kTreeHeaderBytes;
    for (std::uint64_t leaf = 0; leaf < leaves_; ++leaf) {
      const void* found = std::memchr(first + leaf, byte_of(symbol), leaves_ - leaf);
      if (found == nullptr) break;
      leaf = static_cast<std::uint64_t>(static_cast<const std::uint8_t*>(found) - first);
      if (leaf != separator_leaf_) return leaf;
    }
    return kNoLeaf;
  }

  [[nodiscard]] TreeLevel root() const {
    TreeLevel level{.nodes = 1, .rows = rows_, .places = entry_offset(depth_)};
    read_entry(0, level);
    return level;
  }

  /// Returns level `number`, given the level above it.
  [[nodiscard]] TreeLevel below(const TreeLevel& above, unsigned number) const {
    page_.require(number < depth_, "a tree lacks a level");
    TreeLevel level{.nodes = above.next_nodes,
                    .rows = above.next_rows,
                    .first_bit = above.first_bit + above.rows,
                    .ones_above = above.ones_above + above.ones,
                    .first_leaf = above.first_leaf + above.leaves(),
                    .places = above.places + above.leaves() * above.place_width()};
    read_entry(number, level);
    return level;
  }

  /// Returns the first place of the `index`-th leaf directly below `level`.
  [[nodiscard]] std::uint64_t first_place(const TreeLevel& level, std::uint64_t index) const {
    const unsigned width = level.place_width();
    return level.next_rows + read_field(bytes_, level.places + index * width, width);
  }

 private:
  [[nodiscard]] std::uint64_t entry_offset(unsigned number) const {
    return 8 * (kTreeHeaderBytes + leaves_) + number * (8 + 2 * width_);
  }

  void read_entry(unsigned number, TreeLevel& level) const {
    const std::uint64_t entry = read_field(bytes_, entry_offset(number), 8 + 2 * width_);
    level.next_nodes = entry & 255;
    level.next_rows = low_bits(entry >> 8, width_);
    level.ones = entry >> (8 + width_);
  }

  const io::Page& page_;
  io::Bytes bytes_;
  std::uint64_t rows_;
  unsigned width_;
  unsigned depth_;
  std::uint64_t leaves_;
  std::uint64_t separator_leaf_;
  std::uint64_t size_;
};

}  // namespace psidex::core::counting
