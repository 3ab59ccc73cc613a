#pragma once

#include <chrono>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "tools/arguments/table.hpp"

namespace psidex::cli {

/// One command's words, sorted into options and operands with every byte as it is. Options go by
/// their long names; one that the command does not have reads as absent. Of a repeated option, the
/// single-valued getters take the last. Whatever is malformed throws a UsageError.
class Arguments {
 public:
  /// `words` follow the command's name. With --help the number of operands is not checked.
  /// A program may give the command `more` options than the table does.
  Arguments(const CommandSpec& command, const std::vector<std::string>& words,
            std::span<const OptionSpec> more = {});

  /// For a front whose options do not come as words: none yet of `options`, until add() gives them.
  /// Refusals point to `help`.
  Arguments(const CommandSpec& command, std::vector<OptionSpec> options,
            std::vector<std::string> operands, std::string_view help);
  /// `option` must be one of the command's.
  void add(std::string_view option, std::string value);

  [[nodiscard]] const CommandSpec& command() const { return *command_; }
  [[nodiscard]] const std::vector<std::string>& operands() const { return operands_; }

  [[nodiscard]] std::span<const std::string> all(std::string_view option) const;
  [[nodiscard]] bool has(std::string_view option) const { return !all(option).empty(); }
  /// Where the option last stands among all that were given, from 1; or 0.
  [[nodiscard]] std::size_t place(std::string_view option) const;
  [[nodiscard]] std::optional<std::string> text(std::string_view option) const;
  [[nodiscard]] std::optional<std::uint64_t> number(std::string_view option, std::uint64_t min = 0,
                                                    std::uint64_t max = UINT64_MAX) const;
  [[nodiscard]] std::optional<std::uint64_t> size(std::string_view option,
                                                  std::uint64_t min = 0) const;

  /// An option in seconds, with a fraction or not.
  [[nodiscard]] std::chrono::milliseconds duration(std::string_view option,
                                                   double default_seconds) const;

  template <class Enum>
  [[nodiscard]] std::optional<Enum> choice(std::string_view option) const {
    if (!has(option)) return std::nullopt;
    return static_cast<Enum>(choice_index(option));
  }

  /// Tells standard error of each value that a later one overrides.
  void warn_of_repeats() const;

  /// Throws a UsageError that points to the command's help.
  [[noreturn]] void refuse(std::string_view problem) const;
  /// The same, for an option whose value is not what was `expected`.
  [[noreturn]] void refuse_value(std::string_view option, std::string_view expected) const;

 private:
  using Words = std::span<const std::string>;

  /// Each takes an option's value from the front of `rest`, unless the word holds it.
  void take_long(const std::string& word, Words& rest);
  void take_letters(const std::string& word, Words& rest);
  void take(const OptionSpec& option, const std::string& spelling, std::optional<std::string> value,
            Words& rest);
  /// grep's -NUM and -h are options only beside a pattern. `numbers` index the operands.
  void settle_grep_words(std::span<const std::size_t> numbers);
  [[nodiscard]] std::size_t choice_index(std::string_view option) const;

  const CommandSpec* command_;
  std::vector<OptionSpec> options_;
  std::vector<std::vector<std::string>> values_;
  std::vector<std::string_view> order_;  ///< The names of the options, as they came.
  std::vector<std::string> operands_;
  std::string_view help_;  ///< Empty for the command's --help.
};

}  // namespace psidex::cli
