#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include "psidex/index.hpp"

namespace psidex {

/// The suffix tree of one shard's documents, for an index that was built with BuildOptions::lcp.
/// No node is stored: each operation works it out from the suffix array and the LCP array.
///
/// Each document is taken to end in a symbol of its own, which no label shows. So every suffix is a
/// leaf, the empty one too, and only a leaf's edge can have an empty label.
///
/// It keeps the Index open, and what it last fetched and decoded. It is for one thread; make one
/// for each. Failures throw a psidex::Error.
class SuffixTree {
 public:
  /// Only those that this tree gave mean anything to it.
  struct Node {
    /// Its leaves are rows [begin, end) of the shard's suffix array.
    std::uint64_t begin;
    std::uint64_t end;
    /// Its string depth: the length of its label, which is what the path from the root spells.
    std::uint64_t depth;

    [[nodiscard]] std::uint64_t leaf_count() const { return end - begin; }
    [[nodiscard]] bool is_leaf() const { return leaf_count() == 1; }
    /// A node is its own ancestor.
    [[nodiscard]] bool is_ancestor_of(const Node& other) const {
      return begin <= other.begin && other.end <= end;
    }
    bool operator==(const Node&) const = default;
  };

  /// A UsageError names the remedy if the index has no LCP array, or has not been merged since
  /// documents were removed, grew or were renamed.
  explicit SuffixTree(const Index& index, std::uint64_t shard = 0, const Stop& stop = {});
  SuffixTree(SuffixTree&&) noexcept;
  SuffixTree& operator=(SuffixTree&&) noexcept;
  ~SuffixTree();

  [[nodiscard]] Node root() const;
  [[nodiscard]] Node leaf(std::uint64_t row);
  /// The highest node whose label starts with the pattern, if that occurs.
  [[nodiscard]] std::optional<Node> find(std::string_view pattern);

  /// Empty for the root, as suffix_link() is.
  [[nodiscard]] std::optional<Node> parent(const Node& node);
  /// The child whose edge starts with `byte`.
  [[nodiscard]] std::optional<Node> child(const Node& node, char byte);
  /// Streams the children in row order, until the sink returns false. It may use this tree.
  void children(const Node& node, const std::function<bool(const Node&)>& sink);
  [[nodiscard]] Node lowest_common_ancestor(const Node& left, const Node& right);
  /// The node of the label without its first byte. A leaf's is the leaf of the next suffix of its
  /// document, or the root after the last.
  [[nodiscard]] std::optional<Node> suffix_link(const Node& node);

  /// The label from `offset` on, cut to `length` bytes.
  [[nodiscard]] std::string label(const Node& node, std::uint64_t offset = 0,
                                  std::uint64_t length = kAll);
  /// The label of the edge from the parent, cut to `length` bytes. The root's is empty.
  [[nodiscard]] std::string edge_label(const Node& node, std::uint64_t length = kAll);
  /// The length of that label: the skip value.
  [[nodiscard]] std::uint64_t edge_length(const Node& node);
  /// Where the first leaf's suffix starts. Index::suffixes gives those of all leaves.
  [[nodiscard]] Match place(const Node& node);

  /// This tree's reads so far.
  [[nodiscard]] ReadCounts reads() const;

 private:
  class State;
  std::unique_ptr<State> state_;
};

}  // namespace psidex
