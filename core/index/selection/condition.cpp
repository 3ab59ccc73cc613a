#include "core/index/selection/condition.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "core/index/selection/name_globs.hpp"
#include "io/text.hpp"
#include "psidex/error.hpp"

namespace psidex::core {
namespace {

/// Larger exponents count as this one.
constexpr std::int64_t kMaxDecimalExponent = 1'000'000'000'000'000;

/// Removes a leading '+' or '-', and returns 1 or -1.
int take_decimal_sign(std::string_view& text) {
  const bool negative = text.starts_with('-');
  if (negative || text.starts_with('+')) text.remove_prefix(1);
  return negative ? -1 : 1;
}

std::string_view take_decimal_digits(std::string_view& text) {
  std::size_t end = 0;
  while (end < text.size() && text[end] >= '0' && text[end] <= '9') ++end;
  return std::exchange(text, text.substr(end)).substr(0, end);
}

}  // namespace

std::optional<Decimal> Decimal::parse(std::string_view text) {
  Decimal number;
  number.sign_ = take_decimal_sign(text);
  std::string& digits = number.digits_;
  digits = take_decimal_digits(text);
  number.exponent_ = std::ssize(digits);
  if (text.starts_with('.')) {
    text.remove_prefix(1);
    digits += take_decimal_digits(text);
  }
  if (digits.empty()) return std::nullopt;
  if (text.starts_with('e') || text.starts_with('E')) {
    text.remove_prefix(1);
    const int sign = take_decimal_sign(text);
    if (text.empty()) return std::nullopt;
    std::int64_t power = 0;
    for (const char digit : take_decimal_digits(text)) {
      power = std::min(10 * power + (digit - '0'), kMaxDecimalExponent);
    }
    number.exponent_ += sign * power;
  }
  if (!text.empty()) return std::nullopt;
  const std::size_t zeros = digits.find_first_not_of('0');
  if (zeros == std::string::npos) return Decimal{};
  digits.erase(digits.find_last_not_of('0') + 1).erase(0, zeros);
  number.exponent_ -= static_cast<std::int64_t>(zeros);
  return number;
}

std::strong_ordering Decimal::compare(const Decimal& other) const {
  if (sign_ != other.sign_) return sign_ <=> other.sign_;
  const Decimal& left = sign_ < 0 ? other : *this;
  const Decimal& right = sign_ < 0 ? *this : other;
  if (left.exponent_ != right.exponent_) return left.exponent_ <=> right.exponent_;
  return left.digits_ <=> right.digits_;
}

Condition::Condition(std::string_view text, std::size_t& glob_bytes) {
  // The first operator that fits holds. Those that accept nothing are other languages' spellings,
  // which would otherwise be read as an operator and the start of a value.
  static constexpr std::pair<std::string_view, unsigned> kOperators[] = {{"<>", 0},
                                                                         {"=>", 0},
                                                                         {"=~", 0},
                                                                         {"~=", 0},
                                                                         {"!=", kUnequal},
                                                                         {"!~", kUnequal},
                                                                         {"==", kEqual},
                                                                         {"<=", kBelow | kEqual},
                                                                         {">=", kAbove | kEqual},
                                                                         {"=", kEqual},
                                                                         {"~", kEqual},
                                                                         {"<", kBelow},
                                                                         {">", kAbove}};
  std::size_t at = std::min(text.find_first_of("=<>~"), text.size());
  if (at > 0 && text[at - 1] == '!') --at;
  const auto* const found = std::ranges::find_if(
      kOperators, [&](const auto& each) { return text.substr(at).starts_with(each.first); });
  field_ = io::without_blanks(text.substr(0, at), " \t");
  if (found == std::end(kOperators) || found->second == 0 || field_.empty()) {
    throw UsageError(fmt::format(
        "--where takes FIELD OP VALUE, such as 'lang=en', with =, !=, <, <=, >, >=, ~ or !~ for "
        "OP, not '{}'",
        text));
  }
  accepted_ = found->second;
  value_ = io::without_blanks(text.substr(at + found->first.size()), " \t");
  if (value_.size() >= 2 && (value_[0] == '"' || value_[0] == '\'') && value_.back() == value_[0]) {
    value_ = value_.substr(1, value_.size() - 2);
  } else {
    number_ = Decimal::parse(value_);
    is_null_ = value_ == "null";
  }
  if (!found->first.ends_with('~')) return;
  for (const std::string& glob : expand_braces(value_, glob_bytes)) {
    globs_.push_back(io::Glob::for_text(glob));
  }
}

bool Condition::accepts(FieldValue value) const {
  ElementReader elements(value);
  for (FieldElement element; elements.next(element);) {
    if (accepts_element(element)) return true;
  }
  return false;
}

bool Condition::accepts_element(const FieldElement& element) const {
  const bool is_absent = element.kind == FieldElement::Kind::kAbsent;
  if (!globs_.empty()) {
    const auto matches = [&](const io::Glob& glob) { return glob.matches_whole(element.text); };
    return (!is_absent && std::ranges::any_of(globs_, matches)) == (accepted_ == kEqual);
  }
  const bool orders = accepted_ != kEqual && accepted_ != kUnequal;
  if (is_absent) return !orders && (is_null_ || value_.empty()) == (accepted_ == kEqual);
  // A table's numbers may come as strings, so those are ordered as numbers too. But the strings
  // "1.1" and "1.10" are not equal.
  const std::optional<Decimal> number =
      number_ && (orders || element.kind == FieldElement::Kind::kNumber)
          ? Decimal::parse(element.text)
          : std::nullopt;
  const std::strong_ordering order =
      number && number_ ? number->compare(*number_) : element.text <=> std::string_view(value_);
  return (accepted_ & (std::is_lt(order) ? kBelow : std::is_gt(order) ? kAbove : kEqual)) != 0;
}

}  // namespace psidex::core
