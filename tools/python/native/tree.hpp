#pragma once

#include <nanobind/nanobind.h>

namespace psidex::python {

/// Defines the class Tree, whose nodes are tuples (begin, end, depth).
void define_tree(nanobind::module_& module);

}  // namespace psidex::python
