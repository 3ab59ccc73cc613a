#pragma once

#include <string>

#include "tools/arguments/command_table.hpp"

namespace psidex::cli {

[[nodiscard]] std::string program_help();
[[nodiscard]] std::string command_help(const Command& command);
/// psidex(1), in roff.
[[nodiscard]] std::string man_page();
[[nodiscard]] std::string bash_completion();

}  // namespace psidex::cli
