#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

// RE2 keeps its parser to itself. These functions cut an expression that RE2 has accepted into
// tokens, by its rules, and leave the meaning of classes and escapes to it.

namespace psidex::core {

/// The most bytes of expressions that are compiled as one.
inline constexpr std::size_t kMaxExpressionBytes = std::size_t{1} << 20;

struct Token {
  enum class Kind : std::uint8_t {
    kLiteral,    ///< One character that stands for itself.
    kSet,        ///< A class, an escape or the dot: one character.
    kAnyByte,    ///< \C
    kAssertion,  ///< Matches no bytes.
    kOpen,
    kClose,
    kBar,
    kRepeat,
  };

  Kind kind;
  std::string_view text;  ///< Within the expression.
  bool ignore_case;
  bool quoted = false;  ///< Between \Q and \E.
  /// Of kRepeat. `most` may be kAll.
  std::uint64_t least = 0;
  std::uint64_t most = 0;
};

struct Tokens {
  std::vector<Token> list;
  /// Whether it names a capital letter, other than in an escape or a class's name.
  bool has_capital = false;
  /// Whether it ends between \Q and \E.
  bool ends_quoted = false;
  /// Whether it could tell a line among others from a line alone, even under (?m).
  bool needs_lone_line = false;
};

/// Takes linear time, and is safe on any string.
[[nodiscard]] Tokens tokenize(std::string_view expression);

/// What a user of grep may mean by a part of the expression, and RE2 does not; or nothing.
[[nodiscard]] std::string_view pitfall_in(std::string_view expression);

/// The expression with each literal character, and the marks after it, in either normal form. A
/// class whose members have other forms is a UsageError. The forms that it adds go to `added` too.
[[nodiscard]] std::string in_both_normal_forms(std::string_view expression,
                                               std::vector<std::string>* added = nullptr);

}  // namespace psidex::core
