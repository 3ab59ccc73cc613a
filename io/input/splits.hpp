#pragma once

#include <cstdint>
#include <vector>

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

/// Groups consecutive inputs into splits of at least `size` bytes, and cuts larger files of records
/// into equal slices.
class SplitPlanner {
 public:
  explicit SplitPlanner(std::uint64_t size) : size_(size) {}

  /// Adds an input with an estimated `bytes` of text and a file size of `stored_bytes`. `records`
  /// is the format in which it can be sliced, or kAuto.
  void add(std::uint64_t bytes, std::uint64_t stored_bytes, InputFormat records);
  [[nodiscard]] std::vector<InputSplit> finish();

 private:
  void end_split();

  std::uint64_t size_;
  InputSplit open_;
  std::vector<InputSplit> splits_;
};

}  // namespace psidex::io
