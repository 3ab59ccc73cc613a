#include "core/structures/count/tree_builder.hpp"

#include "core/base/cpu.hpp"
#include "core/base/huffman.hpp"
#include "core/structures/count/block_bits.hpp"

namespace psidex::core::counting {
namespace {

/// Sets a bit wherever a bit string changes its value, run by run and without a branch.
struct ChangeMarker {
  void add(std::uint64_t bit, std::uint64_t length) {
    const std::uint64_t index = position / 64;
    word = (word & (0 - std::uint64_t{index == word_index})) | (bit ^ last_bit) << (position % 64);
    words[index] = word;
    word_index = index;
    last_bit = bit;
    position += length;
  }

  std::uint64_t* words;
  std::uint64_t position = 0;
  std::uint64_t last_bit = 0;
  std::uint64_t word_index = 0;
  std::uint64_t word = 0;
};

/// Restores the bit string from the changes that a ChangeMarker recorded.
void integrate_changes(std::span<std::uint64_t> words) {
  std::uint64_t carry = 0;
  for (std::uint64_t& word : words) {
    std::uint64_t bits = word;
    for (unsigned shift = 1; shift < 64; shift *= 2) bits ^= bits << shift;
    word = bits ^ carry;
    carry = 0 - (word >> 63);
  }
}

}  // namespace

void TreeBuilder::build(std::span<const SymbolRun> runs, BitWriter& out) {
  // Each total is a symbol's runs << 32 | its rows.
  std::array<std::uint64_t, kSymbols> totals{};
  for (const SymbolRun run : runs) totals[run.symbol] += std::uint64_t{1} << 32 | run.length;
  leaves_.clear();
  for (Symbol symbol = 0; symbol < kSymbols; ++symbol) {
    const std::uint64_t total = totals[symbol];
    if (total > 0) leaves_.push_back({symbol, 0, low_bits(total, 32), total >> 32});
  }
  choose_depths();
  lay_out();
  fill_levels(runs);
  write_tables(out);
}

void TreeBuilder::choose_depths() {
  std::sort(leaves_.begin(), leaves_.end(), [](const Leaf& a, const Leaf& b) {
    return a.rows != b.rows ? a.rows < b.rows : a.symbol < b.symbol;
  });
  std::uint64_t rows = 0;
  for (const Leaf& leaf : leaves_) rows += leaf.rows;
  // Raising the smallest weights makes the tree shallower, and costs little space.
  std::vector<std::uint64_t> weights(leaves_.size());
  std::vector<std::uint8_t> depths;
  for (std::uint64_t least = (rows >> (kMaxTreeDepth + 1)) + 1;; least *= 2) {
    for (std::size_t leaf = 0; leaf < leaves_.size(); ++leaf) {
      weights[leaf] = std::max(leaves_[leaf].rows, least);
    }
    depths = huffman_lengths(weights, kMaxTreeDepth + 1);
    if (depths.front() <= kMaxTreeDepth) break;
  }
  for (std::size_t leaf = 0; leaf < leaves_.size(); ++leaf) leaves_[leaf].depth = depths[leaf];
  std::reverse(leaves_.begin(), leaves_.end());
}

void TreeBuilder::lay_out() {
  const unsigned depth = leaves_.back().depth;
  levels_.assign(depth + 1, {});
  for (const Leaf& leaf : leaves_) {
    for (unsigned level = 0; level < leaf.depth; ++level) {
      levels_[level].rows += leaf.rows;
      levels_[level].runs += leaf.runs;
    }
  }
  first_places_[leaves_.front().symbol] = 0;
  levels_.front().nodes = 1;
  bit_count_ = 0;
  auto first = leaves_.begin();
  for (unsigned level = 0; level < depth; ++level) {
    bit_count_ += levels_[level].rows;
    const auto last = std::find_if(first, leaves_.end(),
                                   [&](const Leaf& leaf) { return leaf.depth > level + 1; });
    LevelTotals& next = levels_[level + 1];
    next.nodes = 2 * levels_[level].nodes - static_cast<std::uint64_t>(last - first);
    std::uint64_t place = next.rows;
    for (std::uint64_t child = next.nodes; first != last; ++first, ++child) {
      first_places_[first->symbol] = place;
      place += first->rows;
      unsigned code = 0;
      std::uint64_t node = child;
      for (unsigned above = level + 1; above-- > 0;) {
        if (node < levels_[above].nodes) continue;
        node -= levels_[above].nodes;
        code |= 1U << above;
        levels_[above].ones += first->rows;
      }
      codes_[first->symbol] = static_cast<std::uint16_t>(code);
    }
  }
}

void TreeBuilder::fill_levels(std::span<const SymbolRun> runs) {
  words_.assign(bit_count_ / 64 + kMaxBlockBytes / 8 + 3, 0);
  if (items_.size() < runs.size()) {
    items_.resize(runs.size());
    right_items_.resize(runs.size());
  }
  std::uint32_t* const items = items_.data();
  std::uint32_t* const right_items = right_items_.data();
  for (std::size_t index = 0; index < runs.size(); ++index) {
    items[index] = std::uint32_t{runs[index].length} << 16 | codes_[runs[index].symbol];
  }

  with_best_instructions([&] {
    ChangeMarker marker{words_.data()};
    for (unsigned level = 0; level + 1 < levels_.size(); ++level) {
      std::uint32_t* left = items;
      std::uint32_t* right = right_items;
      for (const std::uint32_t item : std::span(items, levels_[level].runs)) {
        const std::uint64_t bit = item >> level & 1;
        marker.add(bit, item >> 16);
        *left = item;
        *right = item;
        left += bit ^ 1;
        right += bit;
      }
      std::copy(right_items, right, left);
    }
    marker.add(0, 0);
    integrate_changes(words_);
  });
}

void TreeBuilder::write_tables(BitWriter& out) const {
  const unsigned width = bit_length(levels_.front().rows);
  BitWriter tables;
  std::size_t separator_leaf = kNoLeaf;
  for (std::size_t leaf = 0; leaf < leaves_.size(); ++leaf) {
    if (leaves_[leaf].symbol == kSeparator) separator_leaf = leaf;
    tables.write(byte_of(leaves_[leaf].symbol), 8);
  }
  for (std::size_t level = 0; level + 1 < levels_.size(); ++level) {
    tables.write(levels_[level + 1].nodes, 8);
    tables.write(levels_[level + 1].rows, width);
    tables.write(levels_[level].ones, width);
  }
  for (const Leaf& leaf : leaves_) {
    if (leaf.depth == 0) break;
    const std::uint64_t going_on = levels_[leaf.depth].rows;
    tables.write(first_places_[leaf.symbol] - going_on,
                 bit_length(levels_[leaf.depth - 1].rows - going_on));
  }
  tables.align(8);

  out.write(levels_.size() - 1, 4);
  out.write(leaves_.size(), 9);
  out.write(separator_leaf, 9);
  out.write(kTreeHeaderBytes + tables.size() / 8, 18);
  out.append(tables);
}

}  // namespace psidex::core::counting
