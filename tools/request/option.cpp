#include "tools/request/option.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

namespace psidex::cli {

std::string Option::keyword() const {
  std::string keyword(python.empty() ? name : python);
  std::ranges::replace(keyword, '-', '_');
  return keyword;
}

std::vector<const Option*> options_of(Scope scope) {
  std::vector<const Option*> options;
  for (const Option& option : all_options()) {
    if (applies(option.scope, scope)) options.push_back(&option);
  }
  return options;
}

const Option* find_option(Scope scope, std::string_view name) {
  for (const Option& option : all_options()) {
    if (applies(option.scope, scope) && option.name == name) return &option;
  }
  return nullptr;
}

Value parse_word(const ValueType& type, std::string word) {
  if (type.kind == Kind::kFlag) return true;
  if (type.kind == Kind::kNumber) {
    if (const auto number = parse_number(word)) return *number;
  } else if (type.kind == Kind::kSeconds || type.kind == Kind::kFraction) {
    if (const auto decimal = parse_decimal(word)) return *decimal;
  }
  return word;
}

std::string spell(const Option& option, Scope scope) {
  if ((scope & kPython) != 0) return option.keyword();
  return (scope & kHttp) != 0 ? fmt::format("\"{}\"", option.name)
                              : fmt::format("--{}", option.name);
}

std::string respell(std::string_view message, Scope scope) {
  const auto take = [&](std::size_t length) {
    return std::exchange(message, message.substr(std::min(length, message.size())))
        .substr(0, length);
  };
  const auto word_end = [&](std::size_t from) {
    return message.find_first_not_of("abcdefghijklmnopqrstuvwxyz0123456789-", from);
  };
  std::string result;
  while (!message.empty()) {
    const bool starts_word = result.empty() || result.back() == ' ' || result.back() == '(';
    if (starts_word && std::string_view("'\"`").find(message.front()) != std::string_view::npos) {
      result += take(message.find(message.front(), 1));
      continue;
    }
    const Option* flag =
        starts_word && message.starts_with("--")
            ? find_option(kCli | (scope & kCommands), message.substr(2, word_end(2) - 2))
            : nullptr;
    const Option* own =
        flag != nullptr ? find_option(scope & (flag->scope | kFronts), flag->name) : nullptr;
    if (own == nullptr) {
      result += take(1);
      continue;
    }
    take(word_end(2));
    result += spell(*own, scope);
    if ((scope & kPython) == 0) continue;
    if (own->type.kind == Kind::kFlag) result += "=True";
    if (own->type.kind != Kind::kChoice || !message.starts_with(' ')) continue;
    if (std::ranges::count(split(own->type.placeholder, '|'), message.substr(1, word_end(1) - 1)) >
        0) {
      result += fmt::format("='{}'", take(word_end(1)).substr(1));
    }
  }
  return result;
}

}  // namespace psidex::cli
