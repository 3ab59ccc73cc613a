#include "core/structures/locate/forest.hpp"

#include <stdexcept>

namespace psidex::core {
namespace {

constexpr io::SectionTag kForestShapeSection = 0;
constexpr io::SectionTag kForestRanksSection = 1;
constexpr io::SectionTag kForestLeavesSection = 2;

constexpr std::uint64_t kPendingLeafBits = std::uint64_t{1} << 15;

constexpr std::array<std::uint8_t, 2048> small_tree_table() {
  std::array<std::uint8_t, 2048> table{};
  for (unsigned nodes = 0; nodes < table.size(); ++nodes) {
    unsigned leaves = 0;
    for (unsigned node = 0; node < 11 && table[nodes] == 0; ++node) {
      if ((nodes >> node & 1) == 0 && node == 2 * leaves++) {
        table[nodes] = static_cast<std::uint8_t>(leaves);
      }
    }
  }
  return table;
}

}  // namespace

std::uint64_t ForestSize::bytes(std::uint64_t length) const {
  const std::uint64_t words = divide_up(nodes(), Forest::kWordNodes);
  return 8 * (words + divide_up(words, Forest::kGroupWords)) +
         divide_up(leaves() * leaf_bits(length), 8);
}

ForestWriter::ForestWriter(io::PartWriter& part, std::uint64_t length, ForestSize size)
    : shape_(part.section(kForestShapeSection)),
      ranks_(part.section(kForestRanksSection)),
      leaves_(part.section(kForestLeavesSection)),
      size_(size),
      leaf_bits_(size.leaf_bits(length)) {}

std::uint64_t ForestWriter::add_node(bool is_rule) {
  const std::uint64_t offset = nodes_ % Forest::kWordNodes;
  if (offset == 0) {
    if (words_ % Forest::kGroupWords == 0) {
      zeros_before_group_ = zeros_;
      ranks_.push(zeros_);
    }
    word_ = (zeros_ - zeros_before_group_) << Forest::kWordNodes;
  }
  word_ |= std::uint64_t{is_rule} << offset;
  zeros_ += is_rule ? 0 : 1;
  if (offset + 1 == Forest::kWordNodes) end_word();
  return nodes_++;
}

void ForestWriter::end_word() {
  shape_.push(word_);
  ++words_;
}

void ForestWriter::add_leaf(std::uint64_t symbol) {
  pending_leaves_.write(symbol, leaf_bits_);
  if (pending_leaves_.size() >= kPendingLeafBits) pending_leaves_.drain_to(leaves_);
}

void ForestWriter::finish() {
  if (nodes_ % Forest::kWordNodes != 0) end_word();
  pending_leaves_.align(8);
  pending_leaves_.drain_to(leaves_);
  if (nodes_ != size_.nodes() || leaves_.size() != divide_up(size_.leaves() * leaf_bits_, 8)) {
    throw std::logic_error("the dictionary's size is not the predicted one");
  }
}

constinit const std::array<std::uint8_t, 2048> Forest::kSmallTrees = small_tree_table();

constinit const std::array<Forest::ShapeByte, 256> Forest::kShapeBytes = [] {
  std::array<ShapeByte, 256> table{};
  for (unsigned nodes = 0; nodes < table.size(); ++nodes) {
    ShapeByte& eight = table[nodes];
    for (unsigned node = 0; node < 8; ++node) {
      (nodes >> node & 1) != 0 ? ++eight.opens : --eight.opens;
      if (-eight.opens > eight.closes) eight.ends |= node << 4 * eight.closes++;
    }
  }
  return table;
}();

Forest::Forest(const io::PartFile& part, std::uint64_t length, ForestSize size)
    : part_(part),
      shape_(part.section(kForestShapeSection)),
      ranks_(part.section(kForestRanksSection)),
      leaves_(part.section(kForestLeavesSection)),
      leaf_bits_(size.leaf_bits(length)) {
  part.require(size.rules <= length && size.roots <= size.rules && leaf_bits_ <= kMaxFieldBits,
               "its dictionary's size is impossible");
}

}  // namespace psidex::core
