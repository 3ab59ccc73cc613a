#pragma once

#include <cstddef>
#include <string>

#include "core/base/types.hpp"
#include "io/part.hpp"

// The declarations that the files of the documents part share. See docs/format/documents.md.

namespace psidex::core {

inline constexpr io::SectionTag kBorderEntriesSection = 0;
inline constexpr io::SectionTag kBorderLowsSection = 1;
inline constexpr io::SectionTag kNameIndexHashesSection = 2;

inline constexpr std::size_t kFirstLongNamePageParameter = 0;
inline constexpr std::size_t kFirstNameIndexPageParameter = 1;
inline constexpr std::size_t kNameIndexFramesParameter = 2;

/// A document's range in T. Its separator is at `end`.
struct DocumentSpan {
  std::uint64_t number = 0;  ///< The number within the shard.
  Position begin = 0;
  Position end = 0;
};

/// The data of a document that is read from disk on demand.
struct DocumentRecord {
  std::string name;
  /// The number of '\n' bytes in T before the document.
  std::uint64_t newlines_before = 0;
};

}  // namespace psidex::core
