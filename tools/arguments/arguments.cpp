#include "tools/arguments/arguments.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "psidex/error.hpp"
#include "tools/arguments/parser.hpp"
#include "tools/units.hpp"

namespace psidex::cli {

Arguments::Arguments(const CommandSpec& command, const std::vector<std::string>& words)
    : command_(&command), options_(options_of(command)) {
  ParsedWords parsed = parse_words(options_, words);
  if (!parsed.error.empty()) refuse(parsed.error);
  values_ = std::move(parsed.values);
  operands_ = std::move(parsed.operands);
  if (has("help")) return;
  if (operands_.size() < command.min_operands) {
    refuse(fmt::format("{} needs {}", command.name, command.operands));
  }
  if (operands_.size() > command.max_operands) {
    refuse(fmt::format("{} takes {}, so '{}' is one too many", command.name, command.operands,
                       operands_[command.max_operands]));
  }
}

std::span<const std::string> Arguments::all(std::string_view option) const {
  for (std::size_t i = 0; i < options_.size(); ++i) {
    if (options_[i].name == option) return values_[i];
  }
  return {};
}

std::optional<std::string> Arguments::text(std::string_view option) const {
  if (!has(option)) return std::nullopt;
  return all(option).back();
}

std::optional<std::uint64_t> Arguments::number(std::string_view option, std::uint64_t min,
                                               std::uint64_t max) const {
  if (!has(option)) return std::nullopt;
  const auto value = parse_number(all(option).back());
  if (value && *value >= min && *value <= max) return value;
  refuse_value(option, max == UINT64_MAX ? fmt::format("a whole number from {}", min)
                                         : fmt::format("a whole number from {} to {}", min, max));
}

std::optional<std::uint64_t> Arguments::size(std::string_view option, std::uint64_t min) const {
  if (!has(option)) return std::nullopt;
  const auto value = parse_size(all(option).back());
  if (!value) refuse_value(option, "a size such as 4096, 32K, 256M or 2G");
  if (*value < min) refuse_value(option, "at least " + format_size(min));
  return value;
}

std::size_t Arguments::choice_index(std::string_view option) const {
  const std::vector<std::string_view> choices = choices_of(option);
  const auto found = std::find(choices.begin(), choices.end(), all(option).back());
  if (found != choices.end()) return found - choices.begin();
  std::string expected;
  for (const std::string_view& word : choices) {
    if (!expected.empty()) expected += &word == &choices.back() ? " or " : ", ";
    expected += word;
  }
  refuse_value(option, expected);
}

void Arguments::refuse(std::string_view problem) const {
  throw UsageError(fmt::format("{}; see 'psidex {} --help'", problem, command_->name));
}

void Arguments::refuse_value(std::string_view option, std::string_view expected) const {
  refuse(fmt::format("--{} takes {}, not '{}'", option, expected, all(option).back()));
}

}  // namespace psidex::cli
