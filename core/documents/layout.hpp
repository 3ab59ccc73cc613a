#pragma once

#include <cstddef>

#include "io/part.hpp"

// The sections and parameters of a documents part. docs/format/documents.md has the whole layout.

namespace psidex::core {

inline constexpr io::SectionTag kBorderEntriesSection = 0;
inline constexpr io::SectionTag kBorderLowsSection = 1;
inline constexpr io::SectionTag kNameIndexHeadsSection = 2;

inline constexpr std::size_t kFirstLongNamePageParameter = 0;
inline constexpr std::size_t kFirstNameIndexPageParameter = 1;
inline constexpr std::size_t kNameIndexFramesParameter = 2;

}  // namespace psidex::core
