#pragma once

#include <cstdint>
#include <functional>

#include "psidex/input.hpp"

namespace psidex::io {

/// A range of the inputs that one rank can read independently.
struct InputSplit {
  /// Inputs [first, end) of the list.
  std::uint64_t first = 0;
  std::uint64_t end = 0;
  /// The estimated bytes of text in this split, and in all earlier splits.
  std::uint64_t bytes = 0;
  std::uint64_t bytes_before = 0;
  /// Unless kAuto, the split is a slice of one file in this format: the records that start at byte
  /// offsets [from, to). A file's last slice has `to` = UINT64_MAX.
  InputFormat sliced = InputFormat::kAuto;
  std::uint64_t from = 0;
  std::uint64_t to = UINT64_MAX;

  [[nodiscard]] bool is_slice() const { return sliced != InputFormat::kAuto; }
  [[nodiscard]] bool ends_file() const { return to == UINT64_MAX; }
};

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

/// Links a slice with its neighbours.
struct Relay {
  /// Waits for the position of this slice's first record, which the previous slice passes on.
  std::function<RecordPlace()> receive;
  std::function<void(const RecordPlace&)> pass_on;
};

}  // namespace psidex::io
