#pragma once

#include <cstdint>
#include <vector>

#include "psidex/input.hpp"

namespace psidex::io {

/// A stretch of the inputs that one process can read without the others.
struct InputSplit {
  /// Inputs [first, end) of the list.
  std::uint64_t first = 0;
  std::uint64_t end = 0;
  /// The text that is expected of it, and of all earlier portions.
  std::uint64_t bytes = 0;
  std::uint64_t bytes_before = 0;
  /// Unless kAuto, it is a slice of one file in this format: the records that start at the offsets
  /// [from, to). The last slice has no end.
  InputFormat sliced = InputFormat::kAuto;
  std::uint64_t from = 0;
  std::uint64_t to = UINT64_MAX;

  [[nodiscard]] bool is_slice() const { return sliced != InputFormat::kAuto; }
  [[nodiscard]] bool ends_file() const { return to == UINT64_MAX; }
};

/// Ends each portion with the input that takes it to a size. Longer files of records are cut into
/// equal slices.
class SplitPlanner {
 public:
  explicit SplitPlanner(std::uint64_t size) : size_(size) {}

  /// The next input is expected to give `bytes` of text. Unless `records` is kAuto, its
  /// `stored_bytes` can be sliced.
  void add(std::uint64_t bytes, std::uint64_t stored_bytes, InputFormat records);
  [[nodiscard]] std::vector<InputSplit> finish();

 private:
  void end_split();

  std::uint64_t size_;
  InputSplit open_;
  std::vector<InputSplit> portions_;
};

}  // namespace psidex::io
