#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "tools/commands.hpp"

namespace psidex::cli {
namespace {

constexpr std::string_view kDecimalDigits = "0123456789";

/// Patterns such as "-1", "---" and "- item" need no "--" before them.
bool is_option(std::string_view word) {
  const std::size_t dashes = word.find_first_not_of('-');
  if (dashes != 1 && dashes != 2) return false;
  const char first = word[dashes];
  return first != '!' && first != ' ' && first != '\n' &&
         (dashes == 2 || first < '0' || first > '9');
}

bool is_dash_number(std::string_view word) {
  return word.size() > 1 && word[0] == '-' &&
         word.find_first_not_of(kDecimalDigits, 1) == std::string_view::npos;
}

/// Sorts words into options and operands, without checking the options' values.
class WordSorter {
 public:
  WordSorter(const Request& request, std::span<const std::string> words)
      : request_(request), rest_(words) {
    bool options_ended = false;
    std::vector<std::size_t> numbers;
    while (!rest_.empty()) {
      const std::string& word = next_word();
      if (!options_ended && word == "--") {
        options_ended = true;
      } else if (options_ended || !is_option(word)) {
        if (!options_ended && is_dash_number(word)) numbers.push_back(operands.size());
        operands.push_back(word);
      } else if (word[1] == '-') {
        take_long(word);
      } else {
        take_letters(word);
      }
    }
    if (request.is(kGrep)) settle_grep_words(numbers);
  }

  [[nodiscard]] bool has(std::string_view name) const {
    return std::ranges::any_of(options, [&](const auto& each) { return each.first->name == name; });
  }

  std::vector<std::pair<const Option*, std::string>> options;
  std::vector<std::string> operands;

 private:
  const std::string& next_word() { return std::exchange(rest_, rest_.subspan(1)).front(); }

  void add(std::string_view name, std::string value) {
    options.emplace_back(find_option(request_.scope, name), std::move(value));
  }

  /// The command's option that `matches`. `shown` is for the error if there is none.
  const Option& find(const auto& matches, const std::string& shown) const {
    for (const Option& option : all_options()) {
      if (applies(option.scope, request_.scope) && matches(option)) return option;
    }
    request_.refuse("unknown option " + shown);
  }

  void take_long(const std::string& word) {
    const std::string spelling = word.substr(0, word.find('='));
    const std::string_view name = std::string_view(spelling).substr(2);
    const auto matches = [&](const Option& option) {
      return !name.empty() && (option.name == name || option.alias == name);
    };
    std::optional<std::string> value;
    if (spelling != word) value = word.substr(spelling.size() + 1);
    take(find(matches, word), spelling, value);
  }

  void take_letters(const std::string& word) {
    for (std::size_t at = 1; at < word.size(); ++at) {
      const std::size_t digits =
          std::min(word.find_first_not_of(kDecimalDigits, at), word.size()) - at;
      if (digits > 0 && request_.is(kGrep)) {
        add("context", word.substr(at, digits));
        at += digits - 1;
        continue;
      }
      const std::string spelling = {'-', word[at]};
      const Option& option =
          find([&](const Option& each) { return each.letter == word[at]; }, '-' + word.substr(at));
      if (option.type.kind != Kind::kFlag && at + 1 < word.size()) {
        return take(option, spelling, word.substr(at + 1));
      }
      take(option, spelling, std::nullopt);
    }
  }

  /// Takes the option's value from the next word, unless its own word held the value.
  void take(const Option& option, const std::string& spelling, std::optional<std::string> value) {
    if (option.type.kind == Kind::kFlag) {
      if (value && !value->empty() && *value != "true")
        request_.refuse(spelling + " takes no value");
    } else if (!value && option.name == "color" &&
               (rest_.empty() ||
                std::ranges::count(split(option.type.placeholder, '|'), rest_.front()) == 0)) {
      value = "auto";
    } else if (!value) {
      if (rest_.empty()) request_.refuse(spelling + " needs a value");
      value = next_word();
    }
    options.emplace_back(&option, value.value_or(""));
  }

  /// grep's -NUM and -h are options only beside a pattern. `numbers` index the operands.
  void settle_grep_words(std::span<const std::size_t> numbers) {
    const bool pattern_by_option = has("pattern") || has("file");
    if (!pattern_by_option && operands.size() <= 1 && has("no-filename")) add("help", "");
    if (!pattern_by_option && operands.size() - numbers.size() <= 1) return;
    for (std::size_t taken = 0; taken < numbers.size(); ++taken) {
      const auto word = operands.begin() + static_cast<std::ptrdiff_t>(numbers[taken] - taken);
      add("context", word->substr(1));
      operands.erase(word);
    }
  }

  const Request& request_;
  std::span<const std::string> rest_;
};

/// Of an option that takes one value, the last value holds and any other gets a warning.
void set_options(Request& request, std::span<const std::pair<const Option*, std::string>> options) {
  for (const auto& each : options) {
    const auto& [option, word] = each;
    const auto is_same = [&](const auto& other) { return other.first == each.first; };
    const bool takes_all = option->type.repeatable || option->type.kind == Kind::kFlag;
    const auto& last = takes_all ? each : *std::find_if(options.rbegin(), options.rend(), is_same);
    if (&last == &each) {
      request.set(*option, parse_word(option->type, word));
    } else if (option->name.ends_with("-from")) {
      request.refuse(fmt::format("--{} takes one list", option->name));
    } else if (word != last.second) {
      request.warnings.push_back(
          fmt::format("--{} takes one value, so '{}' holds and '{}' is ignored; give it once",
                      option->name, last.second, word));
    }
  }
}

/// Checks for the operands that may be left out only where an option takes their place.
void check_operands(const Request& request) {
  const std::size_t sources = request.query.patterns.size() + request.pattern_files.size();
  if (request.is(kSearching) && sources == 0) {
    request.refuse(fmt::format("{} needs a PATTERN after the INDEX, or -f FILE", request.command));
  }
  // The output of locate could not tell several apart.
  if (request.is(kLocate) && sources > 1) {
    request.refuse("locate takes one PATTERN, or one -f FILE of many");
  }
  if (request.is(kBuild | kAdd) && request.operands.empty() &&
      request.build.input.files_from.empty()) {
    request.refuse(
        fmt::format("{} needs an INPUT after the INDEX, or --files-from", request.command));
  }
}

}  // namespace

Request parse_command_line(const Command& command, std::span<const std::string> words, Scope more) {
  Request request(command.name, command.scope | more | kCli);
  const WordSorter sorted(request, words);
  if (sorted.has("help")) {
    request.set(*find_option(request.scope, "help"), true);
    return request;
  }
  const std::vector<std::string>& operands = sorted.operands;
  if (operands.size() < command.min_operands) {
    request.refuse(fmt::format("{} needs {}", command.name, command.operands));
  }
  if (operands.size() > command.max_operands) {
    request.refuse(fmt::format("{} takes {}, so '{}' is one too many", command.name,
                               command.operands, operands[command.max_operands]));
  }
  request.index = operands.front();
  request.operands.assign(operands.begin() + 1, operands.end());
  if (request.is(kSearching | kNext)) request.query.patterns = request.operands;
  if (request.is(kRemove)) request.removals.names = request.operands;
  set_options(request, sorted.options);
  check_operands(request);
  request.complete();
  return request;
}

}  // namespace psidex::cli
