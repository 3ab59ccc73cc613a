#pragma once

#include "io/part.hpp"

// The tags of the resident sections that several structures share.

namespace psidex::core {

inline constexpr io::SectionTag kDirectorySamplesSection = 16;
inline constexpr io::SectionTag kDirectoryGapsSection = 17;
inline constexpr io::SectionTag kGramTableSection = 18;

}  // namespace psidex::core
