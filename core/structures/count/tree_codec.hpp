#pragma once

#include <vector>

#include "core/structures/count/tree.hpp"

namespace psidex::core::counting {

/// Performs ranks in many trees together, level by level. At each level a row reads a directory
/// entry and then a block, and each read is prefetched while the other rows are handled. Rows are
/// sorted into lists wherever a branch would be unpredictable.
template <class Code>
class TreeRanks {
 public:
  static void rank(std::span<PendingRank> ranks) {
    for (; !ranks.empty(); ranks = ranks.subspan(std::min(ranks.size(), kMostRanks))) {
      TreeRanks().run(ranks.first(std::min(ranks.size(), kMostRanks)));
    }
  }

 private:
  static constexpr std::size_t kMostRanks = 96;

  /// One end of a range, as it descends the tree. A range of one row needs only its begin.
  struct Descent {
    const BlockBits<Code>* bits;
    const TreePath::Turn* turn;
    const TreePath::Turn* last;
    Row row;
    /// Whether the row's own bits have matched the path so far.
    bool has_symbol;
    typename BlockBits<Code>::BlockPosition at;
  };
  /// The array has one spare entry, since add() always writes.
  struct List {
    void add(Descent* one, bool wanted) {
      all[size] = one;
      size += wanted ? 1 : 0;
    }
    [[nodiscard]] std::span<Descent*> take() { return {all, std::exchange(size, 0)}; }

    Descent* all[2 * kMostRanks + 1];
    std::size_t size = 0;
  };

  // A defaulted constructor would zero the arrays.
  TreeRanks() {}

  void run(std::span<PendingRank> ranks) {
    std::vector<BlockBits<Code>> bits;
    bits.reserve(ranks.size());
    for (std::size_t index = 0; index < ranks.size(); ++index) {
      auto& [frame, symbol, rows] = ranks[index];
      const Tree<Code> tree(frame.page, frame.body, frame.rows);
      TreePath& path = paths_[index];
      if (!tree.find_path(symbol, path)) rows = {};
      if (path.length == 0) continue;
      bits.push_back(tree.bits());
      start(descents_[index][0], bits.back(), path, rows.begin, true);
      start(descents_[index][1], bits.back(), path, rows.end, rows.size() > 1);
    }
    while (open_.size > 0) pass_level();
    for (std::size_t index = 0; index < ranks.size(); ++index) {
      if (paths_[index].length == 0) continue;
      RowRange& rows = ranks[index].rows;
      const auto& [begin, end] = descents_[index];
      const Row last =
          rows.size() > 1 ? end.row : begin.row + (rows.size() & std::uint64_t{begin.has_symbol});
      rows = {begin.row - paths_[index].first_place, last - paths_[index].first_place};
    }
  }

  void start(Descent& one, const BlockBits<Code>& bits, const TreePath& path, Row row,
             bool wanted) {
    one.bits = &bits;
    one.turn = path.turns;
    one.last = path.turns + path.length - 1;
    one.row = row;
    one.has_symbol = true;
    bits.prefetch_block(row);
    open_.add(&one, wanted);
  }

  void pass_level() {
    for (Descent* one : open_.take()) {
      one->at = one->bits->find_block(one->turn->first_bit + one->row);
      one->bits->prefetch_code(one->at);
      uniform_.add(one, one->at.is_uniform());
      coded_.add(one, !one->at.is_uniform());
    }
    for (Descent* one : uniform_.take()) turn(*one, one->at.uniform_rank());
    for (Descent* one : coded_.take()) turn(*one, one->bits->coded_rank(one->at));
  }

  void turn(Descent& one, BitRank found) {
    one.row = one.turn->follow(one.row, found.ones);
    one.has_symbol &= found.bit == one.turn->side;
    const bool goes_on = one.turn != one.last;
    one.turn += goes_on ? 1 : 0;
    one.bits->prefetch_block(goes_on ? one.turn->first_bit + one.row : 0);
    open_.add(&one, goes_on);
  }

  TreePath paths_[kMostRanks];
  Descent descents_[kMostRanks][2];
  List open_;
  List uniform_;
  List coded_;
};

template <class Code>
[[nodiscard]] constexpr FrameCodec tree_codec(std::uint64_t slack_divisor) {
  FrameCodec codec =
      frame_codec<TreeEncoder<Code>, TreeFrame<Code>>(kMaxTreeRows, kMaxTreeRows, slack_divisor);
  codec.select = [](const Frame& frame, Symbol symbol, RowRange rows,
                    std::vector<std::uint32_t>& out) {
    Tree<Code>(frame.page, frame.body, frame.rows).select(symbol, rows, out);
  };
  codec.rank_together = [](std::span<PendingRank> ranks) {
    with_best_instructions([&] { TreeRanks<Code>::rank(ranks); });
  };
  return codec;
}

}  // namespace psidex::core::counting
