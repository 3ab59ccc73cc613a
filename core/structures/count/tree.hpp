#pragma once

#include <numeric>

#include "core/base/cpu.hpp"
#include "core/structures/count/block_bits.hpp"
#include "core/structures/count/tree_tables.hpp"

namespace psidex::core::counting {

/// Writes a wavelet tree whose bits are compressed with `Code`.
template <class Code>
class TreeEncoder final : public FrameEncoder {
 public:
  explicit TreeEncoder(const Alphabet& /*alphabet*/) {}

  void encode(std::span<const SymbolRun> runs, BitWriter& out) override {
    builder_.build(runs, out);
    if (builder_.bit_count() == 0) return;
    with_best_instructions([&] { writer_.write(builder_.bits(), builder_.bit_count(), out); });
  }

  /// Describes the tree that was written last.
  [[nodiscard]] const TreeBuilder& builder() const { return builder_; }

 private:
  TreeBuilder builder_;
  BlockBitsWriter<Code> writer_;
};

/// Reads a tree that TreeEncoder wrote. An operation costs one binary rank for each level passed.
template <class Code>
class Tree {
 public:
  /// A symbol, its leaf's first place, and its ranks at both ends of the queried rows.
  struct Found {
    Symbol symbol;
    std::uint64_t first_place;
    RowRange ranks;
  };

  Tree(const io::Page& page, io::Bytes bytes, std::uint64_t rows)
      : page_(page), rows_(rows), tables_(page, bytes, rows), bits_(page, bytes, tables_.size()) {}

  /// Fills a new `path` with the path to the symbol's leaf. Returns false if the symbol is absent.
  [[nodiscard]] bool find_path(Symbol symbol, TreePath& path) const {
    const std::uint64_t leaf = tables_.leaf_of(symbol);
    if (leaf == kNoLeaf || tables_.depth() == 0) return leaf != kNoLeaf;
    TreeLevel level = tables_.root();
    unsigned length = 0;
    for (;; level = tables_.below(level, length)) {
      path.turns[length++] = TreePath::Turn(level);
      if (leaf - level.first_leaf < level.leaves()) break;
    }
    const std::uint64_t index = leaf - level.first_leaf;
    path.length = length;
    path.first_place = tables_.first_place(level, index);
    for (std::uint64_t node = level.next_nodes + index; length-- > 0;) {
      TreePath::Turn& turn = path.turns[length];
      turn.side = node >= turn.nodes;
      node -= turn.side ? turn.nodes : 0;
    }
    return true;
  }

  [[nodiscard]] Found rank(Symbol symbol, RowRange rows) const {
    TreePath path;
    if (!find_path(symbol, path)) return {symbol, 0, {}};
    prefetch_path(path, rows.begin);
    if (rows.size() > Code::kBlockBits / 4) prefetch_path(path, rows.end);
    for (const TreePath::Turn& turn : std::span(path.turns, path.length)) {
      const RowRange ones = ones_around(turn.first_bit, rows);
      rows = {turn.follow(rows.begin, ones.begin), turn.follow(rows.end, ones.end)};
    }
    return {symbol, path.first_place, {rows.begin - path.first_place, rows.end - path.first_place}};
  }

  [[nodiscard]] const BlockBits<Code>& bits() const { return bits_; }

  /// Calls visit(rank(symbol, rows)) for each symbol in `rows`, entering no node without such rows.
  template <class Visit>
  void list(RowRange rows, const Visit& visit) const {
    if (tables_.depth() == 0) return visit(Found{tables_.symbol_at(0), 0, rows});
    struct Reached {
      std::uint64_t node;
      Row begin;
      Row end;
    };
    // The nodes reached at this level and at the next. No level has more than 256 nodes.
    Reached reached[2][256];
    reached[0][0] = {0, rows.begin, rows.end};
    std::size_t count = 1;
    TreeLevel level = tables_.root();
    prefetch_top(level, rows.begin);
    for (unsigned number = 0;; level = tables_.below(level, ++number)) {
      const std::span<const Reached> nodes(reached[number % 2], count);
      count = 0;
      for (const auto [node, begin, end] : nodes) {
        const RowRange ones = ones_around(level.first_bit, {begin, end});
        for (const bool bit : {false, true}) {
          const RowRange below = level.follow({begin, end}, bit, ones);
          if (below.empty()) continue;
          const std::uint64_t child = node + (bit ? level.nodes : 0);
          if (child < level.next_nodes) {
            reached[1 - number % 2][count++] = {child, below.begin, below.end};
          } else {
            visit(leaf_at(level, child, below));
          }
        }
      }
      if (count == 0) return;
    }
  }

  /// Replaces `out` with the offsets within `rows` at which `symbol` stands. The rows that remain
  /// at each level of the symbol's path are consecutive there, so their bits are decoded together.
  void select(Symbol symbol, RowRange rows, std::vector<std::uint32_t>& out) const {
    TreePath path;
    out.resize(find_path(symbol, path) ? rows.size() : 0);
    std::iota(out.begin(), out.end(), 0);
    Row row = rows.begin;
    for (const TreePath::Turn& turn : std::span(path.turns, path.length)) {
      if (out.empty()) return;
      const std::uint64_t first = turn.first_bit + row;
      const std::uint64_t skipped = first % Code::kBlockBits;
      const std::vector<std::uint8_t> bits =
          bits_.decode(skipped + out.size(), first / Code::kBlockBits);
      std::size_t kept = 0;
      for (std::size_t at = 0; at < out.size(); ++at) {
        out[kept] = out[at];
        kept += bit_at(bits.data(), skipped + at) == turn.side ? 1 : 0;
      }
      out.resize(kept);
      row = turn.follow(row, bits_.rank(first).ones);
    }
  }

  /// Returns the symbol at `row`, with its ranks at `row` and `row` + 1.
  [[nodiscard]] Found access(Row row) const {
    if (tables_.depth() == 0) return {tables_.symbol_at(0), 0, {row, row + 1}};
    TreeLevel level = tables_.root();
    prefetch_top(level, row);
    std::uint64_t node = 0;
    for (unsigned number = 1;; level = tables_.below(level, number++)) {
      const BitRank found = bits_.rank(level.first_bit + row);
      row = level.follow(row, found.bit, found.ones);
      node += found.bit ? level.nodes : 0;
      if (node >= level.next_nodes) break;
    }
    return leaf_at(level, node, {row, row + 1});
  }

  /// Calls visit(symbol) for every row, in order.
  template <class Visit>
  void for_each(const Visit& visit) const {
    if (tables_.depth() == 0) {
      for (Row row = 0; row < rows_; ++row) visit(tables_.symbol_at(0));
      return;
    }
    std::uint64_t size = 0;
    std::vector<Node> nodes = link_nodes(size);
    const std::vector<std::uint8_t> bits = bits_.decode(size);
    for (Row row = 0; row < rows_; ++row) {
      std::uint64_t next = 0;
      while (next < kLeafLink) {
        Node& node = nodes[next];
        page_.require(node.next_bit < size, "a tree lacks bits");
        next = node.children[bit_at(bits.data(), node.next_bit++) ? 1 : 0];
      }
      visit(static_cast<Symbol>(next - kLeafLink));
    }
  }

 private:
  /// A link to a child is the index of a later node, or kLeafLink plus a leaf's symbol.
  static constexpr std::uint64_t kLeafLink = std::uint64_t{1} << 16;

  struct Node {
    std::uint64_t next_bit;
    std::uint64_t children[2];
  };

  /// Counts the ones in all levels before each end of `rows`. Their level starts at `first_bit`.
  [[nodiscard]] RowRange ones_around(std::uint64_t first_bit, RowRange rows) const {
    const BitRank begin = bits_.rank(first_bit + rows.begin);
    return {begin.ones, rows.size() <= 1 ? begin.ones + (rows.size() & std::uint64_t{begin.bit})
                                         : bits_.rank(first_bit + rows.end).ones};
  }

  /// Returns the result for rows that arrive at `places` in the leaf that is the level's `child`.
  [[nodiscard]] Found leaf_at(const TreeLevel& level, std::uint64_t child, RowRange places) const {
    const std::uint64_t index = child - level.next_nodes;
    const std::uint64_t first = tables_.first_place(level, index);
    return {tables_.symbol_at(level.first_leaf + index),
            first,
            {places.begin - first, places.end - first}};
  }

  // Each level's rank depends on the rank above, so their cache misses would come one after
  // another. Estimates from the directory let the misses overlap.

  /// Prefetches the bits that `row` passes on the path.
  void prefetch_path(const TreePath& path, Row row) const {
    for (const TreePath::Turn& turn : std::span(path.turns, path.length)) {
      row = turn.follow(row, bits_.prefetch(turn.first_bit + row));
    }
  }

  /// Prefetches the bits that `row` may reach in any node of the first levels.
  void prefetch_top(TreeLevel level, Row row) const {
    constexpr unsigned kTopLevels = 4;
    Row estimates[1 << kTopLevels];
    estimates[0] = row;
    for (unsigned number = 1;; level = tables_.below(level, number++)) {
      for (std::uint64_t node = 0; node < level.nodes; ++node) {
        const std::uint64_t ones = bits_.prefetch(level.first_bit + estimates[node]);
        estimates[level.nodes + node] = level.follow(estimates[node], true, ones);
        estimates[node] = level.follow(estimates[node], false, ones);
      }
      if (number == kTopLevels || level.next_nodes == 0 || level.next_nodes > 2 * level.nodes)
        return;
    }
  }

  /// Builds the tree with pointers, each node at its first bit. Sets `size` to the number of bits.
  [[nodiscard]] std::vector<Node> link_nodes(std::uint64_t& size) const {
    std::vector<Node> nodes(1);
    TreeLevel level = tables_.root();
    for (unsigned number = 1;; level = tables_.below(level, number++)) {
      const std::size_t next_level = nodes.size();
      nodes.resize(next_level + level.next_nodes);
      for (std::uint64_t child = 0; child < 2 * level.nodes; ++child) {
        Node& parent = nodes[next_level - level.nodes + child % level.nodes];
        const bool bit = child >= level.nodes;
        std::uint64_t& link = parent.children[bit ? 1 : 0];
        if (child >= level.next_nodes) {
          link = kLeafLink + tables_.symbol_at(level.first_leaf + child - level.next_nodes);
          continue;
        }
        link = next_level + child;
        const Row row = parent.next_bit - level.first_bit;
        nodes[link].next_bit =
            level.first_bit + level.rows + level.follow(row, bit, bits_.rank(parent.next_bit).ones);
      }
      if (level.next_nodes == 0) break;
    }
    size = level.first_bit + level.rows;
    return nodes;
  }

  const io::Page& page_;
  std::uint64_t rows_;
  TreeTables tables_;
  BlockBits<Code> bits_;
};

/// Reads a frame that consists of one Tree.
template <class Code>
struct TreeFrame {
  explicit TreeFrame(const Frame& frame) : tree(frame.page, frame.body, frame.rows) {}

  [[nodiscard]] RowRange rank(Symbol symbol, RowRange rows) const {
    return tree.rank(symbol, rows).ranks;
  }
  void list(RowRange rows, std::vector<Extension>& out) const {
    tree.list(rows, [&](const auto& found) { out.push_back({found.symbol, found.ranks}); });
  }
  [[nodiscard]] Step access(Row row) const {
    const auto found = tree.access(row);
    return {found.symbol, found.ranks.begin};
  }
  void decode(std::vector<SymbolRun>& runs) const {
    tree.for_each([&](Symbol symbol) { append_rows(runs, symbol, 1); });
  }

  Tree<Code> tree;
};

}  // namespace psidex::core::counting
