#pragma once

#include "core/match/regex/characters.hpp"
#include "core/match/regex/tokens.hpp"

namespace psidex::core {

/// What every match of an expression holds. It may say less than is so, and never more.
struct Need {
  enum class Kind : std::uint8_t {
    kMotif,  ///< A spelling of `motif`, which is not empty.
    kEach,   ///< Each of `parts`. With none it says nothing.
    kOne,    ///< At least one of `parts`. With none, nothing matches.
  };

  Kind kind;
  Motif motif = {};
  std::vector<Need> parts = {};
};

struct Needs {
  Need need;
  /// The bytes of the longest match, or kAll.
  std::uint64_t longest;
};

/// For `(foo|bar)\d+x`: one of `foo[0-9]` and `bar[0-9]`, and `[0-9]x`. Time and memory are linear
/// in the tokens, plus a fixed budget. The choices are those of `characters`.
[[nodiscard]] Needs needs_of(const std::vector<Token>& tokens, Characters& characters);

}  // namespace psidex::core
