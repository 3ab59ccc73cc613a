#pragma once

#include <algorithm>
#include <array>
#include <cstdint>

#include "core/base/bits.hpp"
#include "io/page_reader.hpp"
#include "io/part_writer.hpp"

// The LCSA's dictionary: its rules as a forest of binary trees in preorder. The shape (R_B) has a
// one for each rule and a zero for each leaf; the leaves (R_S) are symbols.
//
// A symbol below n is a difference, from one cell of the suffix array to the next, modulo n. A
// difference is never 0. The symbol n + p is the rule at node p of the shape.

namespace psidex::core {

/// The most cells that a rule may stand for.
inline constexpr std::uint64_t kMaxPhrase = std::uint64_t{1} << 15;

/// The counts that fix a forest's size.
struct ForestSize {
  std::uint64_t rules = 0;
  /// The number of rules that no other rule uses.
  std::uint64_t roots = 0;

  [[nodiscard]] std::uint64_t leaves() const { return rules + roots; }
  [[nodiscard]] std::uint64_t nodes() const { return rules + leaves(); }
  [[nodiscard]] unsigned leaf_bits(std::uint64_t length) const {
    return bit_length(length + nodes() - 1);
  }
  /// Returns the exact size of the forest's sections in a shard of `length` cells.
  [[nodiscard]] std::uint64_t bytes(std::uint64_t length) const;
};

/// Streams a forest into its sections. The shape and the leaves may be written at different times.
class ForestWriter {
 public:
  ForestWriter(io::PartWriter& part, std::uint64_t length, ForestSize size);

  /// Appends a node to the shape and returns its number.
  std::uint64_t add_node(bool is_rule);
  void add_leaf(std::uint64_t symbol);
  void finish();

 private:
  void end_word();

  io::Spool& shape_;
  io::Spool& ranks_;
  io::Spool& leaves_;
  ForestSize size_;
  unsigned leaf_bits_;
  BitWriter pending_leaves_;
  std::uint64_t nodes_ = 0;
  std::uint64_t word_ = 0;
  std::uint64_t words_ = 0;
  std::uint64_t zeros_ = 0;
  std::uint64_t zeros_before_group_ = 0;
};

/// Reads a forest in place. Thread-safe. The constructor reads nothing.
class Forest {
 public:
  /// A word of the shape holds this many nodes. Its high bits count the group's earlier leaves.
  static constexpr unsigned kWordNodes = 48;
  static constexpr unsigned kGroupWords = 1024;
  /// The number of leaves that one call of read_leaves() yields.
  static constexpr unsigned kLeafBatch = 4;

  /// A rule's tree, as a range of the leaves.
  struct Leaves {
    std::uint64_t first_bit;
    std::uint64_t count;
  };

  Forest(const io::PartFile& part, std::uint64_t length, ForestSize size);

  /// Whether the functions below may be called with `kLoaded` set. See io::Section::at().
  [[nodiscard]] bool wholly_loaded() const { return shape_.wholly_loaded(); }

  /// These prefetch the memory that find() and read_leaves() will read.
  [[gnu::always_inline]] void prefetch_rule(std::uint64_t node) const {
    shape_.prefetch(node / kWordNodes * 8);
  }
  [[gnu::always_inline]] void prefetch_leaves(std::uint64_t first_bit) const {
    leaves_.prefetch(first_bit / 8);
    leaves_.prefetch(first_bit / 8 + 8 * kLeafBatch);
  }

  /// These load the pages that find() and read_leaves() need for `count` rules, overlapping reads.
  template <class NodeAt>
  void load_rules(io::PageReader& reader, std::size_t count, const NodeAt& node_at) const {
    load_each(reader, shape_, count, [&](std::size_t at) { return node_at(at) / kWordNodes * 8; });
  }
  template <class FirstBitAt>
  void load_leaves(io::PageReader& reader, std::size_t count, const FirstBitAt& bit_at) const {
    load_each(reader, leaves_, count, [&](std::size_t at) { return bit_at(at) / 8; });
  }

  /// Returns the leaves of the rule at `node`. Their count is at least 1, even for a wrong node.
  template <bool kLoaded = false>
  [[nodiscard]] Leaves find(io::PageReader& reader, std::uint64_t node) const {
    const std::uint64_t index = node / kWordNodes;
    const auto offset = static_cast<unsigned>(node - index * kWordNodes);
    const std::uint8_t* words = shape_.at<kLoaded>(reader, index * 8);
    const auto word = load<std::uint64_t>(words);
    const std::uint64_t rank =
        load<std::uint64_t>(ranks_.at<kLoaded>(reader, index / kGroupWords * 8)) +
        (word >> kWordNodes) +
        static_cast<unsigned>(std::popcount(~word & ((std::uint64_t{1} << offset) - 1)));
    const std::uint64_t window = window_at(words, offset);
    const unsigned count = kSmallTrees[window & (kSmallTrees.size() - 1)];
    return {rank * leaf_bits_, count != 0 ? count : count_leaves<kLoaded>(reader, node, window)};
  }

  /// Stores kLeafBatch leaves, arbitrary past the forest's end, and returns the next leaf's offset.
  template <bool kLoaded = false>
  std::uint64_t read_leaves(io::PageReader& reader, std::uint64_t bit, std::uint64_t* out) const {
    const std::uint8_t* bytes = leaves_.at<kLoaded>(reader, bit >> 3);
    const unsigned width = leaf_bits_;
#pragma GCC unroll 4
    for (unsigned leaf = 0; leaf < kLeafBatch; ++leaf) {
      out[leaf] = load_bits(bytes, (bit & 7) + leaf * width, width);
    }
    return bit + kLeafBatch * width;
  }

 private:
  /// Maps 11 nodes to the leaf count of the tree that they start, or to 0 if the tree is larger.
  static const std::array<std::uint8_t, 2048> kSmallTrees;

  /// The effect of eight nodes on the count of open subtrees (the excess).
  struct ShapeByte {
    /// For each k from 1 to `closes`, four bits give the node at which the count first falls by k.
    std::uint32_t ends;
    std::int16_t closes;
    /// The net change of the count.
    std::int16_t opens;
  };
  static const std::array<ShapeByte, 256> kShapeBytes;

  template <class OffsetAt>
  static void load_each(io::PageReader& reader, const io::Section& section, std::size_t count,
                        const OffsetAt& offset_at) {
    for (std::size_t next = 0, requested = 0; next < count; ++next) {
      for (const std::size_t end = std::min(count, next + reader.depth()); requested < end;) {
        section.request(reader, offset_at(requested++));
      }
      static_cast<void>(section.at(reader, offset_at(next)));
    }
  }

  /// `window` holds the kWordNodes nodes from `node` on. A tree ends where no subtree is left open.
  template <bool kLoaded>
  [[nodiscard]] std::uint64_t count_leaves(io::PageReader& reader, std::uint64_t node,
                                           std::uint64_t window) const {
    std::int64_t open = 1;
    for (std::uint64_t nodes = 0; nodes < 2 * kMaxPhrase;) {
#pragma GCC unroll 6
      for (unsigned byte = 0; byte < kWordNodes / 8; ++byte, nodes += 8, window >>= 8) {
        const ShapeByte& eight = kShapeBytes[window & 255];
        if (open <= eight.closes) return (nodes + (eight.ends >> 4 * (open - 1) & 15)) / 2 + 1;
        open += eight.opens;
      }
      const std::uint8_t* words = shape_.at<kLoaded>(reader, (node + nodes) / kWordNodes * 8);
      window = window_at(words, node % kWordNodes);
    }
    part_.fail("a tree of its dictionary has no end");
  }
  [[nodiscard]] static std::uint64_t window_at(const std::uint8_t* words, unsigned offset) {
    return (load<std::uint64_t>(words) & low_mask(kWordNodes)) >> offset |
           load<std::uint64_t>(words + 8) << (kWordNodes - offset);
  }

  const io::PartFile& part_;
  io::Section shape_;
  io::Section ranks_;
  io::Section leaves_;
  unsigned leaf_bits_;
};

}  // namespace psidex::core
