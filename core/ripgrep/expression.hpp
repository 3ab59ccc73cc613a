#pragma once

#include <functional>

#include "core/ripgrep/arguments.hpp"

namespace psidex::core {

/// Returns the characters that a class such as \p{Greek} matches, or nothing if they are not known.
using ClassMembers = std::function<std::string(std::string_view name, bool ignore_case)>;

/// Translates the patterns into one expression in RE2's syntax, whose required literals lie in
/// every match of theirs. That holds under both of ripgrep's engines, and whatever ends a line.
///
/// Assertions are dropped. What depends on the engine or on its release of Unicode becomes `.*`,
/// and so does a newline. `\bfoo\w+\(` gives `(?:)foo(?:.*)+\(`. Unknown syntax throws NotNarrowed.
[[nodiscard]] std::string in_re2_syntax(const RipgrepSearch& search,
                                        const ClassMembers& members_of);

}  // namespace psidex::core
