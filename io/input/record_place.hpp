#pragma once

#include <cstdint>

namespace psidex::io {

/// Where a record starts in a file, or where the file ends.
struct RecordPlace {
  std::uint64_t offset = 0;
  std::uint64_t line = 1;
  /// The JSON records before it.
  std::uint64_t records = 0;
};

/// The records from one on that start before the offset `end`.
struct RecordRange {
  RecordPlace first;
  std::uint64_t end = UINT64_MAX;
};

}  // namespace psidex::io
