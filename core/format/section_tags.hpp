#pragma once

#include "io/part.hpp"

// The resident sections that are not a structure's own.

namespace psidex::core {

inline constexpr io::SectionTag kDirectoryHeadsSection = 16;
inline constexpr io::SectionTag kDirectoryGapsSection = 17;
inline constexpr io::SectionTag kGramTableSection = 18;

}  // namespace psidex::core
