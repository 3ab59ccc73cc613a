#pragma once

#include "tools/request/option.hpp"

namespace psidex::cli {

class Output;

/// A command of the psidex program. Its options are in tools/request/table.cpp.
struct Command {
  Scope scope;
  std::string_view name;
  std::string_view operands;  ///< As the usage line shows them.
  std::size_t min_operands;
  std::size_t max_operands;
  int (*run)(const Request&, Output&);  ///< Null for the commands that psidex-build runs.
  std::string_view summary;
  std::string_view description;
  std::string_view examples;  ///< One a line.
};

[[nodiscard]] std::span<const Command> all_commands();
/// Null if there is no such command.
[[nodiscard]] const Command* find_command(std::string_view name);

}  // namespace psidex::cli
