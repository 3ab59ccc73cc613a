#include "psidex/suffix_tree.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "core/analysis/tree/suffixes.hpp"
#include "core/search/string_search.hpp"

// The suffix tree of Grossi, Gupta and Vitter: a node is a range of rows, and the length of the
// prefix that they share.

namespace psidex {
namespace {

/// Above this depth, searching for a child's label reads fewer pages than trying the children.
constexpr std::uint64_t kSearchedChildDepth = 8;

const core::Shard& shard_for_tree(const core::Collection& collection, std::uint64_t number) {
  collection.require_locate();
  const std::string name = collection.directory().string();
  if (!collection.structures().lcp) {
    throw UsageError(
        fmt::format("{0} was built without --lcp; 'psidex merge {0} --lcp' adds it", name));
  }
  if (!collection.is_compact()) {
    throw UsageError(fmt::format(
        "{0} still stores documents as they were before a remove or an update; 'psidex merge {0} "
        "--lcp' brings them up to date",
        name));
  }
  if (number >= collection.shards().size()) {
    throw UsageError(fmt::format("{} has no shard {}: it holds {}, numbered from 0", name, number,
                                 collection.shards().size()));
  }
  return collection.shards()[number];
}

}  // namespace

class SuffixTree::State {
 public:
  State(std::shared_ptr<const core::Collection> on, std::uint64_t number, const Stop& stop)
      : collection(std::move(on)),
        shard(shard_for_tree(*collection, number)),
        reader(collection->store(), nullptr, stop),
        suffixes(shard, reader) {}

  /// Every operation starts here.
  [[nodiscard]] core::RowRange rows_of(const Node& node) const {
    reader.check_stop();
    if (node.begin < node.end && node.end <= shard.shape().length &&
        node.depth < shard.shape().length) {
      return {node.begin, node.end};
    }
    throw UsageError(fmt::format("rows {} to {} at depth {} are no node of this tree of {}",
                                 node.begin, node.end, node.depth,
                                 collection->directory().string()));
  }

  [[nodiscard]] std::optional<Node> node_of(core::RowRange rows) {
    if (rows.empty()) return std::nullopt;
    return checked(rows,
                   rows.size() == 1 ? suffixes.length_of(rows.begin) : suffixes.shared_by(rows));
  }
  /// The node at `depth` above a row.
  [[nodiscard]] Node above(core::Row row, std::uint64_t depth) {
    return checked(suffixes.sharing(row, depth), depth);
  }
  /// A walk through a damaged tree must end too.
  void require(bool condition) const {
    shard.part(core::Role::kLcp).require(condition, "it disagrees with the suffix array");
  }

  std::shared_ptr<const core::Collection> collection;
  const core::Shard& shard;
  core::QueryReader reader;
  core::Suffixes suffixes;

 private:
  [[nodiscard]] Node checked(core::RowRange rows, std::uint64_t depth) const {
    require(depth < shard.shape().length);
    return {rows.begin, rows.end, depth};
  }
};

SuffixTree::SuffixTree(const Index& index, std::uint64_t shard, const Stop& stop)
    : state_(std::make_unique<State>(index.collection_, shard, stop)) {}
SuffixTree::SuffixTree(SuffixTree&&) noexcept = default;
SuffixTree& SuffixTree::operator=(SuffixTree&&) noexcept = default;
SuffixTree::~SuffixTree() = default;

SuffixTree::Node SuffixTree::root() const { return {0, state_->shard.shape().length, 0}; }

SuffixTree::Node SuffixTree::leaf(std::uint64_t row) {
  const core::RowRange rows = state_->rows_of({row, row + 1, 0});
  return {rows.begin, rows.end, state_->suffixes.length_of(row)};
}

std::optional<SuffixTree::Node> SuffixTree::find(std::string_view pattern) {
  if (pattern.empty()) return root();
  return state_->node_of(core::find_rows(state_->shard, state_->reader, pattern));
}

std::optional<SuffixTree::Node> SuffixTree::parent(const Node& node) {
  const core::RowRange rows = state_->rows_of(node);
  if (node.is_ancestor_of(root())) return std::nullopt;
  const Node found = state_->above(rows.begin, state_->suffixes.shared_with_neighbour(rows));
  state_->require(found.is_ancestor_of(node) && found.leaf_count() > node.leaf_count());
  return found;
}

std::optional<SuffixTree::Node> SuffixTree::child(const Node& node, char byte) {
  core::RowRange rows = state_->rows_of(node);
  if (node.is_leaf()) return std::nullopt;
  core::Suffixes& suffixes = state_->suffixes;
  if (node.depth < std::max(suffixes.floor(), kSearchedChildDepth)) return find(label(node) + byte);

  const core::Pattern wanted({&byte, 1}, false, state_->shard);
  // A binary search in which each probe rules out a whole child.
  while (rows.begin < rows.end) {
    const core::Row probe = rows.begin + rows.size() / 2;
    const int order = suffixes.text_of(probe, node.depth, 1).compare(io::as_text(wanted.bytes()));
    const core::RowRange tried = suffixes.sharing(probe, node.depth + 1);
    if (order == 0) return state_->node_of(tried);
    rows =
        order < 0 ? core::RowRange{tried.end, rows.end} : core::RowRange{rows.begin, tried.begin};
  }
  return std::nullopt;
}

void SuffixTree::children(const Node& node, const std::function<bool(const Node&)>& sink) {
  for (core::Row row = state_->rows_of(node).begin; !node.is_leaf() && row < node.end;) {
    state_->reader.check_stop();
    const core::RowRange rows = state_->suffixes.sharing(row, node.depth + 1);
    state_->require(rows.begin == row && rows.end <= node.end && rows.size() < node.leaf_count());
    if (const auto found = state_->node_of(rows); !found || !sink(*found)) return;
    row = rows.end;
  }
}

SuffixTree::Node SuffixTree::lowest_common_ancestor(const Node& left, const Node& right) {
  const core::RowRange one = state_->rows_of(left);
  const core::RowRange other = state_->rows_of(right);
  if (left.is_ancestor_of(right)) return left;
  if (right.is_ancestor_of(left)) return right;
  const core::RowRange both{std::min(one.begin, other.begin), std::max(one.end, other.end)};
  return state_->above(both.begin, state_->suffixes.shared_by(both));
}

std::optional<SuffixTree::Node> SuffixTree::suffix_link(const Node& node) {
  const core::RowRange rows = state_->rows_of(node);
  if (node.is_ancestor_of(root())) return std::nullopt;
  if (node.depth <= (node.is_leaf() ? 0 : 1)) return root();
  const core::Row next = state_->suffixes.next(rows.begin);
  return node.is_leaf() ? Node{next, next + 1, node.depth - 1}
                        : state_->above(next, node.depth - 1);
}

std::string SuffixTree::label(const Node& node, std::uint64_t offset, std::uint64_t length) {
  const std::uint64_t rest = node.depth - std::min(offset, node.depth);
  return state_->suffixes.text_of(state_->rows_of(node).begin, offset, std::min(length, rest));
}

std::string SuffixTree::edge_label(const Node& node, std::uint64_t length) {
  return label(node, node.depth - edge_length(node), length);
}

std::uint64_t SuffixTree::edge_length(const Node& node) {
  const core::RowRange rows = state_->rows_of(node);
  if (node.is_ancestor_of(root())) return 0;
  return node.depth - std::min(node.depth, state_->suffixes.shared_with_neighbour(rows));
}

Match SuffixTree::place(const Node& node) {
  const core::Shard& shard = state_->shard;
  const core::Position position = shard.cell(state_->reader, state_->rows_of(node).begin);
  const core::DocumentSpan span = shard.documents().span_at(state_->reader, position);
  return {shard.first_document() + span.number, position - span.begin};
}

ReadCounts SuffixTree::reads() const { return state_->reader.counts(); }

}  // namespace psidex
