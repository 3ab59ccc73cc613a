#pragma once

#include <string>

#include "tools/request/request.hpp"

// Notices operands that are given as grep would want them: the pattern first, and then paths.

namespace psidex::cli {

/// The index's path. Throws a UsageError if nothing is there and a later operand is an index, as
/// when the operands are in grep's order.
[[nodiscard]] const std::string& index_operand(const Request& request);

/// Prints a note about an operand after the pattern that grep would take for a file.
void note_paths(const Request& request, const Index& index);

}  // namespace psidex::cli
