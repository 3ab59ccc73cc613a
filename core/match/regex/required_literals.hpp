#pragma once

#include "core/match/regex/characters.hpp"
#include "core/match/regex/tokens.hpp"

namespace psidex::core {

/// A condition that every match of an expression meets, as an AND/OR tree of required literals.
/// Text that meets the condition is only a candidate.
struct Requirement {
  enum class Kind : std::uint8_t {
    kLiteral,  ///< The match contains a variant of `literal`, which is not empty.
    kAllOf,    ///< All `parts` hold. Without parts, any text qualifies.
    kAnyOf,    ///< One of `parts` holds. Without parts, no text qualifies.
  };

  Kind kind;
  ClassSequence literal = {};
  std::vector<Requirement> parts = {};
};

struct RequiredLiterals {
  Requirement requirement;
  /// The bytes of the longest match, or kAll.
  std::uint64_t longest;
  /// If every match ends in `$`: its last literals, each followed by line_end_class().
  Requirement at_line_end;
};

/// Every match of `(foo|bar)\d+x`, for example, contains `foo[0-9]` or `bar[0-9]`, and also
/// `[0-9]x`. Time and memory are linear in the tokens, plus a fixed budget. The result points into
/// `characters`, which must outlive it.
[[nodiscard]] RequiredLiterals required_literals_of(const std::vector<Token>& tokens,
                                                    Characters& characters);

}  // namespace psidex::core
