#pragma once

#include "core/match/matcher.hpp"
#include "core/match/regex/characters.hpp"

namespace psidex::core {

/// A fixed string, and how it matches.
struct Literal {
  std::string_view text;
  bool ignore_case;
  /// Whether Unicode's cases or normal forms give it variants that ASCII's cases do not.
  bool has_unicode_variants;
  bool normalize;
};

/// An upper bound on the bytes of a variant of a string that has Unicode's variants.
[[nodiscard]] std::uint64_t longest_variant(const Literal& literal);

/// The matcher for a fixed string, whose occurrences may overlap. The string's bytes, `characters`
/// and `boundaries` must outlive the matcher.
[[nodiscard]] std::unique_ptr<Matcher> match_literal(const SearchSite& site, const Literal& literal,
                                                     Goal goal, Characters& characters,
                                                     const BoundaryVerifier& boundaries);

}  // namespace psidex::core
