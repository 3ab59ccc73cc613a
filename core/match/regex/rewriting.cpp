#include "core/base/unicode.hpp"
#include "core/match/regex/size.hpp"
#include "core/match/regex/tokens.hpp"

namespace psidex::core {

std::string in_both_normal_forms(std::string_view expression, std::vector<std::string>* added) {
  check_expression_size(expression_size(expression, false));
  const std::vector<Token> tokens = tokenize(expression);
  std::string result;
  std::size_t copied = 0;
  for (auto token = tokens.begin(); token != tokens.end(); ++token) {
    std::string_view text = token->text;
    if (token->kind == Token::Kind::kSet && !other_normal_forms(text).empty()) {
      throw UsageError("a class matches one character, so " + std::string(text) +
                       " cannot match other normal forms; write an alternation such as (é|è)");
    }
    if (token->kind != Token::Kind::kLiteral) continue;
    for (auto next = token + 1;
         next != tokens.end() && next->text.data() == text.data() + text.size() &&
         joins_previous(first_character(next->text).point);
         token = next++) {
      text = {text.data(), text.size() + next->text.size()};
    }
    const std::vector<std::string> forms = other_normal_forms(text);
    if (forms.empty()) continue;
    if (added != nullptr) added->insert(added->end(), forms.begin(), forms.end());
    const auto start = static_cast<std::size_t>(text.data() - expression.data());
    result += expression.substr(copied, start - copied);
    result += token->quoted ? "\\E(?:\\Q" : "(?:\\Q";
    result += text;
    for (const std::string& form : forms) result += "\\E|\\Q" + form;
    result += token->quoted ? "\\E)\\Q" : "\\E)";
    copied = start + text.size();
  }
  return result += expression.substr(copied);
}

std::string guard_case_pairs(std::string_view expression) {
  using Kind = Token::Kind;
  std::string result;
  std::size_t copied = 0;
  bool has_branches = false;
  bool keeps_case = false;
  Token last{.kind = Kind::kOpen};
  const auto end_branch = [&] {
    const bool may_be_pair =
        last.kind == Kind::kLiteral
            ? last.ignore_case
            : last.kind == Kind::kSet && (last.ignore_case || last.text[0] == '[');
    if (!may_be_pair) return;
    const auto end =
        static_cast<std::size_t>(last.text.data() - expression.data()) + last.text.size();
    result += expression.substr(copied, end - copied);
    result += last.quoted ? "\\E(?:)\\Q" : "(?:)";
    copied = end;
  };
  for_each_token(expression, [&](const Token& token) {
    if (token.kind == Kind::kBar || token.kind == Kind::kClose) end_branch();
    if (token.kind == Kind::kBar) has_branches = true;
    if ((token.kind == Kind::kLiteral || token.kind == Kind::kSet) && !token.ignore_case)
      keeps_case = true;
    last = token;
  });
  // Where everything ignores case, every class holds all cases already, and the merge is right.
  if (!has_branches || !keeps_case) return std::string(expression);
  end_branch();
  return result += expression.substr(copied);
}

}  // namespace psidex::core
