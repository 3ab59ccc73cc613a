#pragma once

#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "psidex/input.hpp"

namespace psidex::io {

/// Options by their names on the command line. A name is listed once for each of its values.
using NamedOptions = std::vector<std::pair<std::string, std::string>>;

/// Throws a UsageError for options that cannot work together.
void check_input_options(const InputOptions& options);

/// The JSON fields to index, each once.
[[nodiscard]] std::vector<std::string> text_fields_of(const InputOptions& options);

/// What an index remembers: the options that are not at their defaults, apart from files_from.
[[nodiscard]] NamedOptions to_remember(const InputOptions& options);

/// The `remembered` options that `given` does not set, forget or contradict.
[[nodiscard]] NamedOptions still_in_force(NamedOptions remembered, const InputOptions& given);
[[nodiscard]] InputOptions with_options(InputOptions options, const NamedOptions& more);

[[nodiscard]] bool has_option(const NamedOptions& options, std::string_view name);
/// Whether any option names a field, which implies a format with fields.
[[nodiscard]] bool names_fields(const NamedOptions& options);
/// Formats the options as they would be typed on the command line.
[[nodiscard]] std::string spell_options(const NamedOptions& options);

}  // namespace psidex::io
