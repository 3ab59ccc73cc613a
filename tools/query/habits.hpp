#pragma once

#include <string_view>

#include "psidex/index.hpp"
#include "tools/arguments/arguments.hpp"

// Notices arguments that are written as another program would want them.

namespace psidex::cli {

/// The first operand. Throws a UsageError if it is no index and a later one is, as in grep's order.
[[nodiscard]] const std::string& index_operand(const Arguments& arguments);

/// Tells of an operand after the pattern that grep would take for a file.
void note_paths(const Arguments& arguments, const Index& index);

/// Names the option with which a pattern that looks like an expression or a degenerate primer would
/// be read as one. Empty for any other.
[[nodiscard]] std::string_view forgotten_option(const Query& query, std::string_view pattern);

}  // namespace psidex::cli
