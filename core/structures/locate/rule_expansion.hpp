#pragma once

#include <algorithm>
#include <bit>
#include <utility>

#include "core/structures/locate/forest.hpp"

// Replaces the rules in a batch of symbols with the differences that they stand for. Each access to
// the dictionary misses the processor's cache, so all rules are expanded together, round by round.
// The symbols form linked lists, in which a rule can grow without moving its neighbours.
//
// Take a block with the symbols x U y, where small letters are differences. The tree of the rule U
// has the leaves a b c S, and the tree of S has a b.
//
//   node               1  2  3    4  5  6  7    8  9
//   at first   symbol  x  U  y
//              next    2  3  0
//   round 1    symbol  x  a  y    .  b  c  S
//              next    2  5  0    .  6  7  3
//   round 2    symbol  x  a  y    .  b  c  a    .  b
//              next    2  5  0    .  6  7  9    .  3
//
// A rule's leaves are appended as new nodes. The first leaf then moves into the rule's own node, so
// the link to that node stays valid, and the last leaf takes over the rule's outgoing link. From
// node 1, the list now reads x a b c a b y.

namespace psidex::core {

/// Linked lists of symbols. Node 0 ends every list.
struct SymbolLists {
  /// Both arrays are indexed by node, and have room for capacity + Forest::kLeafBatch nodes.
  std::uint64_t* symbols;
  std::uint32_t* next;
  std::size_t capacity;
  std::size_t nodes;
  /// For each rule of a round, these hold its node and its count of leaves.
  std::uint32_t* rules;
  std::uint32_t* leaf_counts;
};

/// Copies its arguments, so the compiler can keep them in registers. `kLoaded` is as in Forest.
template <bool kLoaded>
class RuleExpansion {
 public:
  /// Symbols from `length` up are rules. Any damage is reported against `page`.
  RuleExpansion(const SymbolLists& lists, const Forest& forest, std::uint64_t length,
                io::PageReader& reader, const io::Page& page)
      : lists_(lists), forest_(forest), length_(length), reader_(reader), page_(page) {}

  void run() {
    for (std::size_t first_new = 1; first_new < lists_.nodes;) {
      // Only the nodes that the previous round changed or added can hold rules.
      pick_rules(std::exchange(rules_, 0), [&](std::size_t rule) { return lists_.rules[rule]; });
      pick_rules(lists_.nodes - first_new, [&](std::size_t index) { return first_new + index; });
      first_new = lists_.nodes;
      find_leaves();
      for (std::size_t rule = 0; rule < rules_; ++rule) {
        splice_leaves(lists_.rules[rule], lists_.leaf_counts[rule]);
      }
    }
  }

 private:
  /// Adds the rules among `count` nodes to the round. A mask avoids a branch for each node.
  template <class NodeAt>
  void pick_rules(std::size_t count, const NodeAt& node_at) {
    for (std::size_t first = 0; first < count; first += 64) {
      std::uint64_t mask = 0;
      for (std::size_t bit = 0; bit < std::min<std::size_t>(64, count - first); ++bit) {
        const std::uint64_t is_rule = (length_ - 1 - lists_.symbols[node_at(first + bit)]) >> 63;
        mask |= is_rule << bit;
      }
      for (; mask != 0; mask &= mask - 1) {
        const std::size_t index = first + static_cast<unsigned>(std::countr_zero(mask));
        lists_.rules[rules_++] = static_cast<std::uint32_t>(node_at(index));
      }
    }
  }

  /// Replaces each rule's symbol with the bit offset of its leaves. One loop prefetches for the
  /// next loop, which in turn prefetches for splice_leaves().
  void find_leaves() {
    const auto held = [&](std::size_t rule) { return lists_.symbols[lists_.rules[rule]]; };
    const bool is_cold = !kLoaded && reader_.wants_requests();
    if (is_cold) {
      forest_.load_rules(reader_, rules_, [&](std::size_t rule) { return held(rule) - length_; });
    }
    for (std::size_t rule = 0; rule < rules_; ++rule) forest_.prefetch_rule(held(rule) - length_);
    for (std::size_t rule = 0; rule < rules_; ++rule) {
      std::uint64_t& symbol = lists_.symbols[lists_.rules[rule]];
      const Forest::Leaves leaves = forest_.find<kLoaded>(reader_, symbol - length_);
      forest_.prefetch_leaves(leaves.first_bit);
      symbol = leaves.first_bit;
      lists_.leaf_counts[rule] = static_cast<std::uint32_t>(leaves.count);
    }
    if (is_cold) forest_.load_leaves(reader_, rules_, held);
  }

  void splice_leaves(std::uint32_t node, std::size_t count) {
    const std::size_t first = lists_.nodes;
    const std::size_t end = first + count;
    // This check also catches a cycle in the dictionary.
    if (end > lists_.capacity) page_.fail("a rule expands past the longest phrase");
    std::uint64_t bit = lists_.symbols[node];
    std::size_t batch = first;
    do {
      bit = forest_.read_leaves<kLoaded>(reader_, bit, lists_.symbols + batch);
      for (std::uint32_t leaf = 0; leaf < Forest::kLeafBatch; ++leaf) {
        lists_.next[batch + leaf] = static_cast<std::uint32_t>(batch) + leaf + 1;
      }
      batch += Forest::kLeafBatch;
    } while (batch < end);
    lists_.next[end - 1] = lists_.next[node];
    lists_.next[node] = lists_.next[first];
    lists_.symbols[node] = std::exchange(lists_.symbols[first], 0);
    lists_.nodes = end;
  }

  SymbolLists lists_;
  const Forest forest_;
  const std::uint64_t length_;
  io::PageReader& reader_;
  const io::Page& page_;
  /// The number of rules in this round.
  std::size_t rules_ = 0;
};

}  // namespace psidex::core
