#pragma once

#include <cstddef>
#include <string>

#include "core/base/types.hpp"
#include "io/part.hpp"

// What the pieces of a documents part share. docs/format/documents.md has the whole layout.

namespace psidex::core {

inline constexpr io::SectionTag kBorderEntriesSection = 0;
inline constexpr io::SectionTag kBorderLowsSection = 1;
inline constexpr io::SectionTag kNameIndexHeadsSection = 2;

inline constexpr std::size_t kFirstLongNamePageParameter = 0;
inline constexpr std::size_t kFirstNameIndexPageParameter = 1;
inline constexpr std::size_t kNameIndexFramesParameter = 2;

/// A document's place in T. Its separator is at `end`.
struct DocumentSpan {
  std::uint64_t number = 0;  ///< Within the shard.
  Position begin = 0;
  Position end = 0;
};

/// What is paged from disk for each document.
struct DocumentRecord {
  std::string name;
  /// The '\n' bytes in T before the document.
  std::uint64_t newlines_before = 0;
};

}  // namespace psidex::core
