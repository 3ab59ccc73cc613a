#include <utility>

#include "core/match/regex/tokens.hpp"

namespace psidex::core {
namespace {

/// Tells from the tokens whether \b, \B, \w or \W can stand next to a letter beyond ASCII.
class AsciiWordCheck {
 public:
  /// Returns true at the second token of such a pair.
  bool clashes(const Token& token) {
    if (token.kind == Token::Kind::kOpen) {
      groups_.push_back({last_, 0});
    } else if (token.kind == Token::Kind::kBar) {
      groups_.back().branch_ends |= std::exchange(last_, groups_.back().before);
    } else if (token.kind == Token::Kind::kClose) {
      last_ |= groups_.back().branch_ends;
      before_item_ = groups_.back().before;
      if (groups_.size() > 1) groups_.pop_back();
    } else if (token.kind == Token::Kind::kRepeat) {
      if (token.least == 0) last_ |= before_item_;
    } else {
      const std::string_view text = token.text;
      const bool is_operator = text == "\\b" || text == "\\B" || text == "\\w" || text == "\\W" ||
                               (text.starts_with('[') && text.find("\\w") != text.npos);
      before_item_ = last_;
      last_ = token.letter_beyond_ascii ? kLetter : is_operator ? kOperator : 0;
      return ((before_item_ & kLetter) != 0 && last_ == kOperator) ||
             ((before_item_ & kOperator) != 0 && last_ == kLetter);
    }
    return false;
  }

 private:
  /// A set of the two kinds of token below.
  using Kinds = std::uint8_t;
  static constexpr Kinds kOperator = 1;
  static constexpr Kinds kLetter = 2;
  struct Group {
    Kinds before;
    Kinds branch_ends;
  };

  Kinds last_ = 0;         ///< What can come right before the next token.
  Kinds before_item_ = 0;  ///< The same for the last character or group.
  std::vector<Group> groups_ = {{0, 0}};
};

/// `rest` is the expression from the token on.
std::string_view pitfall_at(const Token& token, std::string_view rest) {
  if (token.text == "\\n" || token.text == "\n") {
    return "a match of an expression lies within a line, so its newline matches nothing";
  }
  if (token.text == "\\<" || token.text == "\\>") {
    return "to RE2, \\< and \\> are the characters < and >; for a word's edges use \\b or -w";
  }
  if (token.text == "\\b" && (rest.starts_with("\\b{start") || rest.starts_with("\\b{end"))) {
    return "to RE2, the braces of \\b{start} and \\b{end} are literal text; for a word's edges use "
           "\\b or -w";
  }
  if (token.text == "{" && !token.quoted && rest.starts_with("{,")) {
    return "to RE2, {,N} is literal text; for a repetition write {0,N}";
  }
  return {};
}

}  // namespace

std::string_view pitfall_in(std::string_view expression) {
  std::string_view pitfall;
  AsciiWordCheck words;
  for_each_token(expression, [&](const Token& token) {
    if (!pitfall.empty()) return;
    pitfall = pitfall_at(token, expression.substr(token.text.data() - expression.data()));
    if (pitfall.empty() && words.clashes(token)) {
      pitfall =
          "to RE2, \\b, \\B, \\w and \\W know only ASCII's letters; for whole words use -w, and "
          "for any letter \\pL";
    }
  });
  return pitfall;
}

}  // namespace psidex::core
