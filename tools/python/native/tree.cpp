#include <nanobind/stl/array.h>

#include <mutex>

#include "tools/python/native/calls.hpp"
#include "tools/python/native/gil.hpp"

namespace psidex::python {
namespace {

using Node = SuffixTree::Node;
using NodeValues = std::array<std::uint64_t, 3>;

// The library's form of each argument, and Python's form of each result.

Node from_python(const NodeValues& values) { return {values[0], values[1], values[2]}; }
std::string_view from_python(const nb::bytes& bytes) { return view_of(bytes); }
std::uint64_t from_python(std::uint64_t number) { return number; }
char from_python(std::uint8_t byte) { return static_cast<char>(byte); }

nb::object for_python(const Node& node) { return nb::make_tuple(node.begin, node.end, node.depth); }
nb::object for_python(const std::optional<Node>& node) {
  return node ? for_python(*node) : nb::none();
}
nb::object for_python(const Match& place) { return nb::make_tuple(place.document, place.offset); }
nb::object for_python(const std::string& bytes) { return to_bytes(bytes); }
nb::object for_python(const ReadCounts& reads) { return to_tuple(reads); }
nb::object for_python(std::uint64_t number) { return nb::cast(number); }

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

/// The method that calls `kMember` of the tree, and takes `Arguments` from Python.
template <auto kMember, class... Arguments>
auto tree_method() {
  return [](SharedTree& tree, const Arguments&... arguments) {
    return for_python(tree.call(kMember, from_python(arguments)...));
  };
}

/// A node's children; None if there are more than `most`.
nb::object few_children(SharedTree& shared, const NodeValues& node, std::size_t most) {
  std::vector<Node> children;
  shared.call(&SuffixTree::children, from_python(node), [&](const Node& child) {
    children.push_back(child);
    return children.size() <= most;
  });
  if (children.size() > most) return nb::none();
  nb::list made;
  for (const Node& child : children) made.append(for_python(child));
  return made;
}

}  // namespace

void define_tree(nb::module_& module) {
  nb::class_<SharedTree>(module, "Tree", nb::is_final())
      .def(nb::init<const OpenIndex&, std::uint64_t>())
      .def("root", tree_method<&SuffixTree::root>())
      .def("leaf", tree_method<&SuffixTree::leaf, std::uint64_t>())
      .def("find", tree_method<&SuffixTree::find, nb::bytes>())
      .def("parent", tree_method<&SuffixTree::parent, NodeValues>())
      .def("child", tree_method<&SuffixTree::child, NodeValues, std::uint8_t>())
      .def("few_children", few_children)
      .def("lowest_common_ancestor",
           tree_method<&SuffixTree::lowest_common_ancestor, NodeValues, NodeValues>())
      .def("suffix_link", tree_method<&SuffixTree::suffix_link, NodeValues>())
      .def("label", tree_method<&SuffixTree::label, NodeValues, std::uint64_t, std::uint64_t>())
      .def("edge_length", tree_method<&SuffixTree::edge_length, NodeValues>())
      .def("place", tree_method<&SuffixTree::place, NodeValues>())
      .def("reads", tree_method<&SuffixTree::reads>());
}

}  // namespace psidex::python
