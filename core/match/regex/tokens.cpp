#include "core/match/regex/tokens.hpp"

#include <algorithm>
#include <array>
#include <charconv>

#include "core/base/unicode.hpp"
#include "io/utf8.hpp"
#include "psidex/query.hpp"

namespace psidex::core {
namespace {

class Tokenizer {
 public:
  Tokenizer(std::string_view expression, const std::function<void(const Token&)>& visit)
      : text_(expression), visit_(visit), last_name_end_(expression.rfind(":]")) {}

  ExpressionTraits run() {
    while (at_ < text_.size()) {
      start_ = at_;
      letter_beyond_ascii_ = false;
      traits_.ends_quoted ? read_quoted() : read_token();
    }
    return traits_;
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
    traits_.has_literal = true;
    traits_.has_capital = traits_.has_capital || has_capital(character);
    if (character.size() > 1 && is_in_word(character, 0)) letter_beyond_ascii_ = true;
  }
  void add(Kind kind, bool lazy = false, std::uint64_t least = 0, std::uint64_t most = 0) {
    visit_({kind, text_.substr(start_, at_ - start_), flags_.ignore_case, flags_.multi_line,
            traits_.ends_quoted, letter_beyond_ascii_, lazy, least, most});
  }

  void read_quoted() {
    traits_.ends_quoted = !take("\\E");
    if (!traits_.ends_quoted) return;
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
      traits_.needs_lone_line = true;
    } else if (take("\\Q")) {
      traits_.ends_quoted = true;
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
        if (sees("m") && negated) traits_.needs_lone_line = true;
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
  ExpressionTraits traits_;
};

}  // namespace

ExpressionTraits for_each_token(std::string_view expression,
                                const std::function<void(const Token&)>& visit) {
  return Tokenizer(expression, visit).run();
}

std::vector<Token> tokenize(std::string_view expression) {
  std::vector<Token> tokens;
  for_each_token(expression, [&](const Token& token) { tokens.push_back(token); });
  return tokens;
}

}  // namespace psidex::core
