#pragma once

#include <cstdint>
#include <functional>
#include <string>
#include <string_view>
#include <vector>

// RE2 does not expose its parser. These functions split an expression into tokens by RE2's rules,
// and leave the meaning of classes and escapes to RE2. The tokens of a malformed expression are
// arbitrary.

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
  bool multi_line;           ///< Under (?m).
  bool quoted;               ///< Between \Q and \E.
  bool letter_beyond_ascii;  ///< Names such a letter, or a Unicode class.
  /// Only for kRepeat: whether fewer copies are preferred, and the counts. `most` may be kAll.
  bool lazy = false;
  std::uint64_t least = 0;
  std::uint64_t most = 0;
};

/// What the tokens of an expression tell about all of it.
struct ExpressionTraits {
  /// Whether the expression names a single character, and a capital letter. Members of a bracketed
  /// class and escapes such as \x41 count. Named classes such as \W do not.
  bool has_literal = false;
  bool has_capital = false;
  /// Whether the expression ends between \Q and \E.
  bool ends_quoted = false;
  /// Whether the expression must see each line alone, because \A, \z, \C or (?-m) would notice the
  /// neighbouring lines.
  bool needs_lone_line = false;
};

/// Both take linear time, and are safe on any string.
ExpressionTraits for_each_token(std::string_view expression,
                                const std::function<void(const Token&)>& visit);
[[nodiscard]] std::vector<Token> tokenize(std::string_view expression);

/// A note on the first construct that RE2 reads differently from grep or ripgrep. Empty if the
/// expression has none.
[[nodiscard]] std::string_view pitfall_in(std::string_view expression);

/// Rewrites the expression so that each literal character, with its combining marks, matches in
/// both NFC and NFD. Appends the new forms to `added`. Throws a UsageError for a class whose
/// members have other forms, and for an expression that is too large.
[[nodiscard]] std::string in_both_normal_forms(std::string_view expression,
                                               std::vector<std::string>* added = nullptr);

/// An equivalent expression that RE2 parses correctly.
///
/// RE2 stores [Bb] and (?i)b as "b in any case", and merges branches of one character into a class.
/// The merge loses the B of `b|[Bb]` before release 2024-02-01 (RE2's issue 467), and adds the
/// Kelvin sign to `a|[Kk]` in every release. An empty group at the end of such a branch prevents
/// the merge, and costs no instruction.
[[nodiscard]] std::string guard_case_pairs(std::string_view expression);

}  // namespace psidex::core
