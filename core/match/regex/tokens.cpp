#include "core/match/regex/tokens.hpp"

#include <algorithm>
#include <charconv>

#include "core/base/unicode.hpp"
#include "psidex/error.hpp"
#include "psidex/query.hpp"

namespace psidex::core {
namespace {

class Tokenizer {
 public:
  explicit Tokenizer(std::string_view expression)
      : text_(expression), last_name_end_(expression.rfind(":]")) {}

  Tokens run() && {
    while (at_ < text_.size()) {
      start_ = at_;
      tokens_.ends_quoted ? read_quoted() : read_token();
    }
    return std::move(tokens_);
  }

 private:
  using Kind = Token::Kind;

  [[nodiscard]] bool sees_any(std::string_view bytes) const {
    return at_ < text_.size() && bytes.find(text_[at_]) != std::string_view::npos;
  }
  [[nodiscard]] bool sees(std::string_view word) const {
    return text_.substr(at_).starts_with(word);
  }
  bool take(std::string_view word) {
    if (!sees(word)) return false;
    at_ += word.size();
    return true;
  }
  void skip(std::size_t bytes) { at_ = std::min(at_ + bytes, text_.size()); }
  void skip_past(std::string_view word) {
    at_ = std::min(text_.find(word, at_), text_.size());
    skip(word.size());
  }
  /// By its first byte, since RE2 takes surrogates for characters.
  void skip_character() {
    const std::size_t first = at_;
    const auto lead = static_cast<std::uint8_t>(at_ == text_.size() ? 0 : text_[at_]);
    skip(lead < 0xC0 ? 1 : lead < 0xE0 ? 2 : lead < 0xF0 ? 3 : 4);
    tokens_.has_capital = tokens_.has_capital || has_capital(text_.substr(first, at_ - first));
  }
  Token& add(Kind kind) {
    return tokens_.list.emplace_back(
        Token{kind, text_.substr(start_, at_ - start_), ignore_case_, tokens_.ends_quoted});
  }

  void read_quoted() {
    tokens_.ends_quoted = !take("\\E");
    if (!tokens_.ends_quoted) return;
    skip_character();
    add(Kind::kLiteral);
  }

  void read_token() {
    if (read_repeat()) return;
    if (take("(")) {
      read_group();
    } else if (take(")")) {
      add(Kind::kClose);
      if (outer_cases_.empty()) return;
      ignore_case_ = outer_cases_.back();
      outer_cases_.pop_back();
    } else if (take("|")) {
      add(Kind::kBar);
    } else if (take("^") || take("$") || take("\\b") || take("\\B")) {
      add(Kind::kAssertion);
    } else if (take("\\A") || take("\\z") || take("\\C")) {
      add(text_[at_ - 1] == 'C' ? Kind::kAnyByte : Kind::kAssertion);
      tokens_.needs_lone_line = true;
    } else if (take("\\Q")) {
      tokens_.ends_quoted = true;
    } else if (take("[")) {
      skip_class();
      add(Kind::kSet);
    } else if (take(".") || skip_named_set() || skip_escape()) {
      add(Kind::kSet);
    } else {
      skip_character();
      add(Kind::kLiteral);
    }
  }

  /// After the parenthesis.
  void read_group() {
    const bool outer = ignore_case_;
    if (take("?P<") || take("?<")) {
      skip_past(">");
    } else if (take("?")) {
      for (bool negated = false; sees_any("imsU-"); ++at_) {
        negated = negated || sees("-");
        if (sees("i")) ignore_case_ = !negated;
        if (sees("m") && negated) tokens_.needs_lone_line = true;
      }
      if (take(")")) return;
      take(":");
    }
    outer_cases_.push_back(outer);
    add(Kind::kOpen);
  }

  bool read_repeat() {
    std::uint64_t least = sees("+") ? 1 : 0;
    std::uint64_t most = sees("?") ? 1 : kAll;
    const auto counts = [&] {
      if (!take("{") || !read_number(least)) return false;
      if (take(",")) return take("}") || (read_number(most) && take("}"));
      most = least;
      return take("}");
    };
    if (!take("*") && !take("+") && !take("?") && !counts()) {
      at_ = start_;
      return false;
    }
    take("?");
    Token& token = add(Kind::kRepeat);
    token.least = least;
    token.most = most;
    return true;
  }

  /// With a leading zero or ten digits, it is none to RE2, and the brace before it is a literal.
  bool read_number(std::uint64_t& number) {
    const std::size_t first = at_;
    while (sees_any("0123456789")) ++at_;
    std::from_chars(text_.data() + first, text_.data() + at_, number);
    return at_ == first + 1 || (at_ > first && at_ < first + 10 && text_[first] != '0');
  }

  /// After the bracket.
  void skip_class() {
    take("^");
    for (bool first = true; at_ < text_.size() && (first || !take("]")); first = false) {
      if (sees("[:") && last_name_end_ != std::string_view::npos && last_name_end_ >= at_ + 2) {
        skip(2);
        skip_past(":]");
      } else if (!skip_named_set()) {
        if (!skip_escape()) skip_character();
        if (!sees("-]") && take("-") && !skip_escape()) skip_character();
      }
    }
  }

  bool skip_named_set() {
    if (take("\\p") || take("\\P")) {
      sees("{") ? skip_past("}") : skip(1);
      return true;
    }
    return take("\\d") || take("\\D") || take("\\s") || take("\\S") || take("\\w") || take("\\W");
  }

  bool skip_escape() {
    constexpr std::string_view kOctal = "01234567";
    if (!take("\\")) return false;
    if (take("x")) {
      sees("{") ? skip_past("}") : skip(2);
    } else if (sees_any(kOctal)) {
      for (int digits = 0; digits < 3 && sees_any(kOctal); ++digits) ++at_;
    } else {
      skip(1);
    }
    return true;
  }

  std::string_view text_;
  std::size_t last_name_end_;
  std::size_t start_ = 0;  ///< Of the token being read.
  std::size_t at_ = 0;
  bool ignore_case_ = false;
  std::vector<bool> outer_cases_;  ///< ignore_case_ around each open group.
  Tokens tokens_;
};

}  // namespace

Tokens tokenize(std::string_view expression) { return Tokenizer(expression).run(); }

std::string_view pitfall_in(std::string_view expression) {
  for (const Token& token : tokenize(expression).list) {
    const std::string_view rest = expression.substr(token.text.data() - expression.data());
    if (token.text == "\\n" || token.text == "\n") {
      return "a match of an expression lies within a line, so its newline matches nothing";
    }
    if (token.text == "\\<" || token.text == "\\>") {
      return "to RE2, \\< and \\> are the characters < and >; for a word's edges use \\b or -w";
    }
    if (token.text == "{" && !token.quoted && rest.starts_with("{,")) {
      return "to RE2, {,N} is literal text; for a repetition write {0,N}";
    }
  }
  return {};
}

std::string in_both_normal_forms(std::string_view expression, std::vector<std::string>* added) {
  const std::vector<Token> tokens = tokenize(expression).list;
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

}  // namespace psidex::core
