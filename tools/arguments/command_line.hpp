#pragma once

#include "tools/arguments/command_table.hpp"
#include "tools/request/request.hpp"

namespace psidex::cli {

/// Reads the words after a command's name, with every byte as it is. `more` adds the options of
/// further scopes. Throws a UsageError for anything malformed. With --help, the request holds only
/// that option.
[[nodiscard]] Request parse_command_line(const Command& command, std::span<const std::string> words,
                                         Scope more = 0);

}  // namespace psidex::cli
