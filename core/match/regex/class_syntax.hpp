#pragma once

#include "core/search/variant_search.hpp"

namespace psidex::core {

/// A class sequence as RE2 would read it, such as "[A-Z]_RESUME". A long class is cut short.
[[nodiscard]] std::string in_regex_syntax(std::span<const CharClass* const> classes);

}  // namespace psidex::core
