#include <nanobind/stl/array.h>

#include <mutex>

#include "tools/python/native/calls.hpp"
#include "tools/python/native/gil.hpp"

namespace psidex::python {
namespace {

using Node = SuffixTree::Node;
using NodeValues = std::array<std::uint64_t, 3>;

Node node_of(const NodeValues& values) { return {values[0], values[1], values[2]}; }

nb::object node_values(const std::optional<Node>& node) {
  if (!node) return nb::none();
  return nb::make_tuple(node->begin, node->end, node->depth);
}

/// A SuffixTree behind a mutex, so that Python's threads may share it.
class SharedTree {
 public:
  SharedTree(const OpenIndex& open, std::uint64_t shard) : open_(open) {
    const OpenIndex::Use use(open_);
    const WithoutGil released;
    tree_ = std::make_unique<SuffixTree>(open_.index, shard);
  }

  /// Calls a member of the tree without the GIL.
  template <class Member, class... Arguments>
  auto call(const Member& member, const Arguments&... arguments) {
    const OpenIndex::Use use(open_);
    const WithoutGil released;
    const std::lock_guard lock(mutex_);
    return std::invoke(member, *tree_, arguments...);
  }

 private:
  OpenIndex open_;
  std::mutex mutex_;
  std::unique_ptr<SuffixTree> tree_;
};

/// A node's children; None if there are more than `most`.
nb::object few_children(SharedTree& shared, const NodeValues& node, std::size_t most) {
  std::vector<Node> children;
  shared.call(&SuffixTree::children, node_of(node), [&](const Node& child) {
    children.push_back(child);
    return children.size() <= most;
  });
  if (children.size() > most) return nb::none();
  nb::list made;
  for (const Node& child : children) made.append(node_values(child));
  return made;
}

}  // namespace

void define_tree(nb::module_& module) {
  using Values = const NodeValues&;
  nb::class_<SharedTree>(module, "Tree", nb::is_final())
      .def(nb::init<const OpenIndex&, std::uint64_t>())
      .def("root", [](SharedTree& tree) { return node_values(tree.call(&SuffixTree::root)); })
      .def("leaf", [](SharedTree& tree,
                      std::uint64_t row) { return node_values(tree.call(&SuffixTree::leaf, row)); })
      .def("find",
           [](SharedTree& tree, const nb::bytes& pattern) {
             return node_values(tree.call(&SuffixTree::find, view_of(pattern)));
           })
      .def("parent",
           [](SharedTree& tree, Values node) {
             return node_values(tree.call(&SuffixTree::parent, node_of(node)));
           })
      .def("child",
           [](SharedTree& tree, Values node, std::uint8_t byte) {
             return node_values(
                 tree.call(&SuffixTree::child, node_of(node), static_cast<char>(byte)));
           })
      .def("few_children", few_children)
      .def("lowest_common_ancestor",
           [](SharedTree& tree, Values left, Values right) {
             return node_values(
                 tree.call(&SuffixTree::lowest_common_ancestor, node_of(left), node_of(right)));
           })
      .def("suffix_link",
           [](SharedTree& tree, Values node) {
             return node_values(tree.call(&SuffixTree::suffix_link, node_of(node)));
           })
      .def("label",
           [](SharedTree& tree, Values node, std::uint64_t offset, std::uint64_t length) {
             return to_bytes(tree.call(&SuffixTree::label, node_of(node), offset, length));
           })
      .def("edge_length",
           [](SharedTree& tree, Values node) {
             return tree.call(&SuffixTree::edge_length, node_of(node));
           })
      .def("place",
           [](SharedTree& tree, Values node) {
             const Match place = tree.call(&SuffixTree::place, node_of(node));
             return nb::make_tuple(place.document, place.offset);
           })
      .def("reads", [](SharedTree& tree) { return to_tuple(tree.call(&SuffixTree::reads)); });
}

}  // namespace psidex::python
