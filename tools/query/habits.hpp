#pragma once

#include <string_view>

#include "tools/request/request.hpp"

// Notices arguments that are written as another program would want them.

namespace psidex::cli {

/// The index's path. Throws a UsageError if nothing is there and a later operand is an index, as
/// when the operands are in grep's order.
[[nodiscard]] const std::string& index_operand(const Request& request);

/// Prints a note about an operand after the pattern that grep would take for a file.
void note_paths(const Request& request, const Index& index);

/// Names the option with which a pattern that looks like an expression or a degenerate primer would
/// be read as one. Empty for any other.
[[nodiscard]] std::string_view forgotten_option(const Query& query, std::string_view pattern);

/// Whether the query has -x or an expression with `$`, and leaves the CR of a CRLF in its line.
[[nodiscard]] bool may_need_crlf(const Query& query);

/// For such a query that found nothing: whether to suggest --crlf. True if the text has a CRLF,
/// unless a brief trial shows that the option finds nothing either.
[[nodiscard]] bool crlf_may_help(const Index& index, Query query);

}  // namespace psidex::cli
