#pragma once

#include <cstdint>

namespace psidex::io {

/// Where a record starts in a file, or where the file ends.
struct RecordPlace {
  std::uint64_t offset = 0;
  std::uint64_t line = 1;
  /// The number of JSON records before this position.
  std::uint64_t records = 0;
};

/// The records from `first` on that start before the byte offset `end`.
struct RecordRange {
  RecordPlace first;
  std::uint64_t end = UINT64_MAX;
};

}  // namespace psidex::io
