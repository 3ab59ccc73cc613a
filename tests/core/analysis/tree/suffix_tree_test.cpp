#include "psidex/suffix_tree.hpp"

#include <gtest/gtest.h>

#include <algorithm>
#include <random>

#include "core/format/index_directory.hpp"
#include "support/indexes.hpp"
#include "support/sign_pages.hpp"
#include "support/texts.hpp"

namespace psidex::test {
namespace {

using TreeNode = SuffixTree::Node;

/// The tree by its definition, on the sorted suffixes as plain strings.
class PlainTree {
 public:
  explicit PlainTree(const Documents& documents) : oracle_(documents) {
    for (std::size_t number = 0; number < documents.size(); ++number) {
      for (std::size_t offset = 0; offset <= documents[number].size(); ++offset) {
        places_.push_back({number, offset});
      }
    }
    for (const core::Position position : oracle_.suffix_array) {
      const Match place = places_[position];
      suffixes_.push_back(std::string_view(documents[place.document]).substr(place.offset));
    }
  }

  [[nodiscard]] TreeNode root() const { return {0, suffixes_.size(), 0}; }
  [[nodiscard]] TreeNode leaf(std::uint64_t row) const {
    return {row, row + 1, suffixes_[row].size()};
  }
  [[nodiscard]] Match place(TreeNode node) const {
    return places_[oracle_.suffix_array[node.begin]];
  }
  [[nodiscard]] std::string_view label(TreeNode node) const {
    return suffixes_[node.begin].substr(0, node.depth);
  }

  /// Has no leaves if the string does not occur.
  [[nodiscard]] TreeNode find(std::string_view start) const {
    const auto less = [&](std::string_view one, std::string_view other) {
      return one.substr(0, start.size()) < other.substr(0, start.size());
    };
    const auto [first, last] = std::equal_range(suffixes_.begin(), suffixes_.end(), start, less);
    if (first == last) return {};
    return {static_cast<std::uint64_t>(first - suffixes_.begin()),
            static_cast<std::uint64_t>(last - suffixes_.begin()), shared(*first, last[-1]).size()};
  }

  /// The node of the label's longest prefix that has more leaves.
  [[nodiscard]] TreeNode parent(TreeNode node) const {
    std::uint64_t more = 0;
    for (std::uint64_t same = node.depth + 1; same - more > 1;) {
      const std::uint64_t length = (more + same) / 2;
      (find(label(node).substr(0, length)).leaf_count() > node.leaf_count() ? more : same) = length;
    }
    return find(label(node).substr(0, more));
  }

  [[nodiscard]] std::vector<TreeNode> children(TreeNode node) const {
    std::vector<TreeNode> all;
    for (std::uint64_t row = node.begin; !node.is_leaf() && row < node.end; row = all.back().end) {
      const std::string_view start = suffixes_[row].substr(0, node.depth + 1);
      all.push_back(start.size() > node.depth ? find(start) : leaf(row));
    }
    return all;
  }

  [[nodiscard]] TreeNode lowest_common_ancestor(TreeNode one, TreeNode other) const {
    return one == other ? one : find(shared(label(one), label(other)));
  }

  [[nodiscard]] TreeNode suffix_link(TreeNode node) const {
    if (node.depth == 0) return root();
    if (!node.is_leaf()) return find(label(node).substr(1));
    return leaf(oracle_.inverse[oracle_.suffix_array[node.begin] + 1]);
  }

 private:
  static std::string_view shared(std::string_view one, std::string_view other) {
    if (one.data() == other.data()) return one.substr(0, other.size());
    const auto differs = std::mismatch(one.begin(), one.end(), other.begin(), other.end()).first;
    return one.substr(0, static_cast<std::size_t>(differs - one.begin()));
  }

  Oracle oracle_;
  std::vector<Match> places_;
  std::vector<std::string_view> suffixes_;
};

/// Tries every operation on a node, and returns the name of the first that is wrong.
std::string wrong_operation(SuffixTree& tree, const PlainTree& plain, TreeNode node,
                            TreeNode other) {
  const auto or_none = [](const std::optional<TreeNode>& found) {
    return found.value_or(TreeNode{});
  };
  const bool is_root = node == plain.root();
  const TreeNode parent = is_root ? TreeNode{} : plain.parent(node);
  const std::string label(plain.label(node).substr(0, 300));
  if (node.is_leaf() && tree.leaf(node.begin) != node) return "leaf";
  if (tree.place(node) != plain.place(node)) return "place";
  if (tree.label(node, 0, 300) != label) return "label";
  if (or_none(tree.find(label)) != plain.find(label)) return "find";
  if (or_none(tree.parent(node)) != parent) return "parent";
  if (tree.edge_length(node) != node.depth - parent.depth) return "edge_length";
  if (tree.edge_label(node, 50) != plain.label(node).substr(parent.depth, 50)) return "edge_label";
  if (or_none(tree.suffix_link(node)) != (is_root ? TreeNode{} : plain.suffix_link(node))) {
    return "suffix_link";
  }
  const TreeNode ancestor = plain.lowest_common_ancestor(node, other);
  if (tree.lowest_common_ancestor(node, other) != ancestor) return "lowest_common_ancestor";
  if (node.is_ancestor_of(other) != (ancestor == node)) return "is_ancestor_of";
  if (node.is_leaf()) return tree.child(node, 'a') ? "child" : "";

  std::vector<TreeNode> children;
  tree.children(node, [&](const TreeNode& child) {
    children.push_back(child);
    return true;
  });
  if (children != plain.children(node)) return "children";
  std::string bytes("\0b\xff", 3);
  bytes += plain.label(children.back()).substr(node.depth, 1);
  bytes += plain.label(children[children.size() / 2]).substr(node.depth, 1);
  for (const char byte : bytes) {
    const TreeNode child = plain.find(std::string(plain.label(node)) + byte);
    if (or_none(tree.child(node, byte)) != child) return "child";
  }
  return "";
}

/// The same for the root, for some leaves, and for nodes at every height above them.
std::string wrong_operation(const Index& index, const PlainTree& plain, std::uint64_t leaves) {
  SuffixTree tree(index);
  const std::uint64_t rows = plain.root().end;
  if (tree.root() != plain.root()) return "root";
  std::mt19937_64 random(leaves);
  std::string wrong = wrong_operation(tree, plain, plain.root(), plain.leaf(0));
  for (std::uint64_t round = 0; round < std::min(leaves, rows) && wrong.empty(); ++round) {
    // The first and last rows are among them.
    const std::uint64_t row = (rows - 1) * round / std::max(std::min(leaves, rows) - 1, 1UL);
    const TreeNode leaf = plain.leaf(row);
    const TreeNode parent = plain.parent(leaf);
    const TreeNode higher =
        plain.find(plain.label(parent).substr(0, 1 + random() % (parent.depth + 1)));
    for (const TreeNode& node : {leaf, parent, higher}) {
      if (node == plain.root() || !wrong.empty()) continue;
      const TreeNode other = plain.leaf((row + random() % (1 + (rows >> random() % 20))) % rows);
      wrong = wrong_operation(tree, plain, node, round % 2 == 0 ? other : plain.parent(other));
      if (!wrong.empty()) wrong += " above row " + std::to_string(row);
    }
  }
  return wrong;
}

class Trees : public testing::TestWithParam<const char*> {
 protected:
  Index build(const Documents& documents, const char* name) {
    BuildOptions options = variant(name);
    options.lcp = true;
    options.force = true;
    site_.build(InputFiles(documents).paths(), options);
    return site_.open();
  }

  MemoryFiles files_;
  Site site_{files_};
};

TEST_P(Trees, AgreeWithBruteForceOnHardTexts) {
  for (const auto& [name, documents] : hard_collections(800)) {
    SCOPED_TRACE(name);
    const Index index = build(documents, GetParam());
    EXPECT_EQ(wrong_operation(index, PlainTree(documents), 20), "");
    EXPECT_EQ(index.verify({.deep = true}).messages, std::vector<std::string>());
  }
}

TEST_P(Trees, ThatPassADeepCheckAnswerRightly) {
  const Documents documents = {wordy_text(500, 1), fibonacci_text(200)};
  const PlainTree plain(documents);
  build(documents, GetParam());
  const io::Path path = site_.index / core::part_file_name(0, core::Role::kLcp);
  const std::string whole = files_.read(path);
  const io::PartIdentity identity = core::part_identity(
      core::take_snapshot(files_, site_.index).manifest.shards[0].id, core::Role::kLcp);

  std::mt19937 random(1);
  std::size_t found = 0;
  for (std::size_t round = 0; round < 40; ++round) {
    files_.write(path, with_flipped_bit(whole, identity, random));
    const Index index = site_.open();
    const std::vector<std::string> faults = index.verify({.deep = true}).messages;
    if (faults.empty()) {
      EXPECT_EQ(wrong_operation(index, plain, 8), "") << round;
    } else {
      EXPECT_NE(faults[0].find(".lcp"), std::string::npos) << faults[0];
      ++found;
    }
  }
  EXPECT_GE(found, 30U);
}

INSTANTIATE_TEST_SUITE_P(Variants, Trees,
                         testing::Values("fast", "small", "psi", "no_count", "compact"),
                         [](const auto& instance) { return instance.param; });

TEST_F(Trees, SpanPagesAndLevelsOfMinima) {
  const Documents documents = {wordy_text(420'000, 1), wordy_text(30'000, 1)};
  const Index index = build(documents, "fast");
  const core::Manifest manifest = core::take_snapshot(files_, site_.index).manifest;
  ASSERT_TRUE(manifest.shards[0].parts.at(core::Role::kLcp).sections.contains(1));
  EXPECT_EQ(wrong_operation(index, PlainTree(documents), 150), "");
  EXPECT_EQ(index.verify({.deep = true}).messages, std::vector<std::string>());
}

TEST_F(Trees, CountTheirReadsAndUseTheCache) {
  const Index index = build({wordy_text(40'000, 1)}, "fast");
  const auto reads_of_an_ancestor = [&] {
    SuffixTree tree(index);
    EXPECT_GT(tree.lowest_common_ancestor({9'000, 9'001, 1}, {31'000, 31'001, 1}).leaf_count(), 1U);
    return tree.reads();
  };
  // The rows lie in different pages and share nothing, so one minimum gives the root.
  EXPECT_EQ(reads_of_an_ancestor().lcp, 2U);
  const ReadCounts again = reads_of_an_ancestor();
  EXPECT_EQ(again.pages(), 0U);
  EXPECT_GT(again.cache_hits, 0U);
}

TEST_F(Trees, ComeWithAMergeAndAreOneAShard) {
  const Documents documents = {"banana", "bandana"};
  const InputFiles inputs(documents);
  site_.build(inputs.paths(0, 1), variant("fast"));
  EXPECT_THROW(SuffixTree{site_.open()}, UsageError);
  site_.merge({.lcp = true});
  site_.add(inputs.paths(1));
  SuffixTree second(site_.open(), 1);
  const TreeNode node = second.find("an").value_or(TreeNode{});
  EXPECT_EQ(node, (TreeNode{2, 4, 2}));
  EXPECT_EQ(second.place(node), (Match{1, 4}));
  EXPECT_THROW(static_cast<void>(second.leaf(8)), UsageError);
  EXPECT_THROW((SuffixTree{site_.open(), 2}), UsageError);
}

TEST_F(Trees, AreRefusedFromARemovalUntilAMerge) {
  const Documents kept = {wordy_text(3000, 1), "bandana"};
  build({kept[0], "banana", kept[1]}, "trie");
  site_.remove({.numbers = {1}});
  EXPECT_EQ(difference(site_.open(), kept), "");
  EXPECT_EQ(site_.open().count("banana"), 0U);
  EXPECT_THROW(SuffixTree{site_.open()}, UsageError);
  site_.merge();
  EXPECT_EQ(wrong_operation(site_.open(), PlainTree(kept), 8), "");
}

}  // namespace
}  // namespace psidex::test
