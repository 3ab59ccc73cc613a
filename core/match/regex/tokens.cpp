#include "core/match/regex/tokens.hpp"

#include <algorithm>
#include <array>
#include <charconv>
#include <utility>

#include "core/base/unicode.hpp"
#include "core/match/regex/size.hpp"
#include "io/utf8.hpp"
#include "psidex/error.hpp"
#include "psidex/query.hpp"

namespace psidex::core {
namespace {

class Tokenizer {
 public:
  Tokenizer(std::string_view expression, const std::function<void(const Token&)>& visit)
      : text_(expression), visit_(visit), last_name_end_(expression.rfind(":]")) {}

  Tokens run() && {
    while (at_ < text_.size()) {
      start_ = at_;
      letter_beyond_ascii_ = false;
      tokens_.ends_quoted ? read_quoted() : read_token();
    }
    return std::move(tokens_);
  }

 private:
  using Kind = Token::Kind;

  /// What (?i), (?m) and (?U) set.
  struct Flags {
    bool ignore_case = false;
    bool multi_line = false;
    bool lazy = false;
  };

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
  /// The first byte alone gives the length, since RE2 accepts surrogates as characters.
  void skip_character() {
    const std::size_t first = at_;
    const auto first_byte = static_cast<std::uint8_t>(at_ == text_.size() ? 0 : text_[at_]);
    skip(first_byte < 0xC0 ? 1 : first_byte < 0xE0 ? 2 : first_byte < 0xF0 ? 3 : 4);
    note_literal(text_.substr(first, at_ - first));
  }
  void note_literal(std::string_view character) {
    tokens_.has_literal = true;
    tokens_.has_capital = tokens_.has_capital || has_capital(character);
    if (character.size() > 1 && is_in_word(character, 0)) letter_beyond_ascii_ = true;
  }
  void add(Kind kind, bool lazy = false, std::uint64_t least = 0, std::uint64_t most = 0) {
    visit_({kind, text_.substr(start_, at_ - start_), flags_.ignore_case, flags_.multi_line,
            tokens_.ends_quoted, letter_beyond_ascii_, lazy, least, most});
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
      if (outer_flags_.empty()) return;
      flags_ = outer_flags_.back();
      outer_flags_.pop_back();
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

  /// Reads the name or the flags that follow an opening parenthesis.
  void read_group() {
    const Flags outer = flags_;
    if (take("?P<") || take("?<")) {
      skip_past(">");
    } else if (take("?")) {
      for (bool negated = false; sees_any("imsU-"); ++at_) {
        negated = negated || sees("-");
        if (sees("i")) flags_.ignore_case = !negated;
        if (sees("m")) flags_.multi_line = !negated;
        if (sees("U")) flags_.lazy = !negated;
        if (sees("m") && negated) tokens_.needs_lone_line = true;
      }
      if (take(")")) return;
      take(":");
    }
    outer_flags_.push_back(outer);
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
    add(Kind::kRepeat, take("?") != flags_.lazy, least, most);
    return true;
  }

  /// Reads a count of a repetition. RE2 accepts no count with a leading zero or ten digits, and
  /// then reads the opening brace as a literal.
  bool read_number(std::uint64_t& number) {
    const std::size_t first = at_;
    while (sees_any("0123456789")) ++at_;
    std::from_chars(text_.data() + first, text_.data() + at_, number);
    return at_ == first + 1 || (at_ > first && at_ < first + 10 && text_[first] != '0');
  }

  /// Skips the rest of a class whose opening bracket has been read.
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
      letter_beyond_ascii_ = true;
      return true;
    }
    return take("\\d") || take("\\D") || take("\\s") || take("\\S") || take("\\w") || take("\\W");
  }

  bool skip_escape() {
    constexpr std::string_view kOctal = "01234567";
    if (!take("\\")) return false;
    const bool hexadecimal = take("x");
    const bool braces = hexadecimal && take("{");
    const char* digits = text_.data() + at_;
    if (hexadecimal) {
      braces ? skip_past("}") : skip(2);
    } else if (sees_any(kOctal)) {
      for (int count = 0; count < 3 && sees_any(kOctal); ++count) ++at_;
    } else {
      skip(1);
    }
    // The escapes without digits stand for no letter, so the point 0 serves for them.
    std::uint32_t point = 0;
    std::from_chars(digits, text_.data() + at_, point, hexadecimal ? 16 : 8);
    std::array<char, kMaxCharacterBytes> bytes{};
    note_literal(
        {bytes.data(), io::encode_utf8(point, reinterpret_cast<std::uint8_t*>(bytes.data()))});
    return true;
  }

  std::string_view text_;
  const std::function<void(const Token&)>& visit_;
  std::size_t last_name_end_;  ///< The offset of the last ":]", which could close a class name.
  std::size_t start_ = 0;      ///< Of the token being read.
  std::size_t at_ = 0;
  bool letter_beyond_ascii_ = false;  ///< Of the token being read.
  Flags flags_;
  std::vector<Flags> outer_flags_;  ///< The flags around each open group.
  Tokens tokens_;
};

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

Tokens for_each_token(std::string_view expression, const std::function<void(const Token&)>& visit) {
  return Tokenizer(expression, visit).run();
}

Tokens tokenize(std::string_view expression) {
  std::vector<Token> list;
  Tokens tokens = for_each_token(expression, [&](const Token& token) { list.push_back(token); });
  tokens.list = std::move(list);
  return tokens;
}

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

std::string in_both_normal_forms(std::string_view expression, std::vector<std::string>* added) {
  check_expression_size(expression_size(expression, false));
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
