#include "tools/arguments/arguments.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "psidex/error.hpp"
#include "tools/output/output.hpp"
#include "tools/units.hpp"

namespace psidex::cli {
namespace {

/// Patterns such as "-1", "---" and "- item" need no "--" before them.
bool is_option(std::string_view word) {
  const std::size_t dashes = word.find_first_not_of('-');
  if (dashes != 1 && dashes != 2) return false;
  const char first = word[dashes];
  return first != '!' && first != ' ' && first != '\n' &&
         (dashes == 2 || first < '0' || first > '9');
}

constexpr std::string_view kDecimalDigits = "0123456789";

bool is_dash_number(std::string_view word) {
  return word.size() > 1 && word[0] == '-' &&
         word.find_first_not_of(kDecimalDigits, 1) == std::string_view::npos;
}

}  // namespace

Arguments::Arguments(const CommandSpec& command, std::vector<OptionSpec> options,
                     std::vector<std::string> operands, std::string_view help)
    : command_(&command),
      options_(std::move(options)),
      values_(options_.size()),
      operands_(std::move(operands)),
      help_(help) {}

Arguments::Arguments(const CommandSpec& command, const std::vector<std::string>& words,
                     std::span<const OptionSpec> more)
    : Arguments(command, options_of(command), {}, {}) {
  options_.insert(options_.end(), more.begin(), more.end());
  values_.resize(options_.size());
  bool options_ended = false;
  std::vector<std::size_t> numbers;
  for (Words rest = words; !rest.empty();) {
    const std::string& word = rest.front();
    rest = rest.subspan(1);
    if (!options_ended && word == "--") {
      options_ended = true;
    } else if (options_ended || !is_option(word)) {
      if (!options_ended && is_dash_number(word)) numbers.push_back(operands_.size());
      operands_.push_back(word);
    } else if (word[1] == '-') {
      take_long(word, rest);
    } else {
      take_letters(word, rest);
    }
  }
  if (command.name == "grep") settle_grep_words(numbers);
  if (has("help")) return;
  if (operands_.size() < command.min_operands) {
    refuse(fmt::format("{} needs {}", command.name, command.operands));
  }
  if (operands_.size() > command.max_operands) {
    refuse(fmt::format("{} takes {}, so '{}' is one too many", command.name, command.operands,
                       operands_[command.max_operands]));
  }
}

void Arguments::settle_grep_words(std::span<const std::size_t> numbers) {
  const bool pattern_by_option = has("pattern") || has("file");
  if (!pattern_by_option && operands_.size() <= 1 && has("no-filename")) add("help", "");
  if (!pattern_by_option && operands_.size() - numbers.size() <= 1) return;
  for (std::size_t taken = 0; taken < numbers.size(); ++taken) {
    const auto word = operands_.begin() + static_cast<std::ptrdiff_t>(numbers[taken] - taken);
    add("context", word->substr(1));
    operands_.erase(word);
  }
}

void Arguments::take_long(const std::string& word, Words& rest) {
  const std::string spelling = word.substr(0, word.find('='));
  const auto option = std::ranges::find_if(options_, [&](const OptionSpec& each) {
    return each.name == spelling.substr(2) || each.alias == spelling.substr(2);
  });
  if (option == options_.end() || spelling == "--") refuse("unknown option " + word);
  std::optional<std::string> value;
  if (spelling != word) value = word.substr(spelling.size() + 1);
  take(*option, spelling, value, rest);
}

void Arguments::take_letters(const std::string& word, Words& rest) {
  for (std::size_t at = 1; at < word.size(); ++at) {
    const std::size_t digits =
        std::min(word.find_first_not_of(kDecimalDigits, at), word.size()) - at;
    if (digits > 0 && command_->name == "grep") {
      add("context", word.substr(at, digits));
      at += digits - 1;
      continue;
    }
    const std::string spelling = {'-', word[at]};
    const auto option = std::ranges::find(options_, word[at], &OptionSpec::letter);
    if (option == options_.end()) refuse("unknown option -" + word.substr(at));
    if (!option->value.empty() && at + 1 < word.size()) {
      return take(*option, spelling, word.substr(at + 1), rest);
    }
    take(*option, spelling, std::nullopt, rest);
  }
}

void Arguments::take(const OptionSpec& option, const std::string& spelling,
                     std::optional<std::string> value, Words& rest) {
  if (option.value.empty()) {
    if (value && !value->empty() && *value != "true") refuse(spelling + " takes no value");
  } else if (!value && option.name == "color" &&
             (rest.empty() || std::ranges::count(choices_of("color"), rest.front()) == 0)) {
    value = "auto";
  } else if (!value) {
    if (rest.empty()) refuse(spelling + " needs a value");
    value = rest.front();
    rest = rest.subspan(1);
  }
  add(option.name, value.value_or(""));
}

void Arguments::add(std::string_view option, std::string value) {
  const auto spec = std::ranges::find(options_, option, &OptionSpec::name);
  values_[spec - options_.begin()].push_back(std::move(value));
  order_.push_back(spec->name);
}

std::size_t Arguments::place(std::string_view option) const {
  return order_.rend() - std::find(order_.rbegin(), order_.rend(), option);
}

void Arguments::warn_of_repeats() const {
  for (const OptionSpec& option : options_) {
    const std::span<const std::string> values = all(option.name);
    if (option.value.empty() || option.repeatable) continue;
    const auto other =
        std::ranges::find_if(values, [&](const auto& each) { return each != values.back(); });
    if (other == values.end()) continue;
    say(fmt::format(
        "warning: --{} takes one value, so '{}' holds and '{}' is ignored; give it once",
        option.name, values.back(), *other));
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

std::chrono::milliseconds Arguments::duration(std::string_view option,
                                              double default_seconds) const {
  const double seconds =
      has(option) ? parse_decimal(all(option).back()).value_or(0) : default_seconds;
  if (seconds < 0.001 || seconds > 1e6) {
    refuse_value(option, "a number of seconds, from 0.001 to a million");
  }
  return std::chrono::milliseconds(static_cast<std::int64_t>(seconds * 1000));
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
  if (!help_.empty()) throw UsageError(fmt::format("{}; see {}", problem, help_));
  throw UsageError(fmt::format("{}; see 'psidex {} --help'", problem, command_->name));
}

void Arguments::refuse_value(std::string_view option, std::string_view expected) const {
  refuse(fmt::format("--{} takes {}, not '{}'", option, expected, all(option).back()));
}

}  // namespace psidex::cli
