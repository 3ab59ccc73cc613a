#pragma once

#include "core/match/matcher.hpp"
#include "core/match/regex/regex.hpp"

namespace psidex::core {

/// The matcher for a regular expression. It counts parts of the expression's required literals in
/// the index, and takes as candidates the fewest rows that still lie in every match. The counting
/// takes at most a small share of a scan's time, plus a few steps for each class of a literal.
[[nodiscard]] std::unique_ptr<Matcher> match_regex(const SearchSite& site,
                                                   std::shared_ptr<const Regex> regex);

}  // namespace psidex::core
