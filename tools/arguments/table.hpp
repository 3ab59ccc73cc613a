#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <string_view>
#include <vector>

// The one description of the command line. The parser, --help, the man page and the bash
// completion are all made from it.

namespace psidex::cli {

class Arguments;
class Output;

/// A bit for each command.
using CommandSet = std::uint32_t;

struct CommandSpec {
  CommandSet bit;
  std::string_view name;
  std::string_view operands;  ///< As the usage line shows them.
  std::size_t min_operands;
  std::size_t max_operands;
  int (*run)(const Arguments&, Output&);  ///< Null for those that psidex-build runs.
  std::string_view summary;
  std::string_view description;
  std::string_view examples;  ///< One a line.
};

struct OptionSpec {
  CommandSet commands;
  std::string_view group;  ///< Its heading in the help.
  std::string_view name;   ///< Without the dashes.
  char letter;             ///< Or 0.
  /// Empty for a flag. Otherwise a placeholder in capitals, or choices separated by '|'.
  std::string_view value;
  std::string_view help;
  /// Whether each of several values counts. Otherwise the last does.
  bool repeatable = false;
  /// Another long name, such as GNU grep's.
  std::string_view alias = {};
};

[[nodiscard]] std::span<const CommandSpec> all_commands();
/// Null if there is no such command.
[[nodiscard]] const CommandSpec* find_command(std::string_view name);

[[nodiscard]] std::vector<OptionSpec> options_of(const CommandSpec& command);

/// The words that an option accepts, in the order of the enumeration that they stand for. Empty
/// unless its value is one of a fixed list.
[[nodiscard]] std::vector<std::string_view> choices_of(std::string_view option);

template <class Enum>
[[nodiscard]] std::string_view choice_name(std::string_view option, Enum value) {
  return choices_of(option).at(static_cast<std::size_t>(value));
}

/// The pieces of `text` between separators; one more than there are separators.
[[nodiscard]] std::vector<std::string_view> split(std::string_view text, char separator);

}  // namespace psidex::cli
