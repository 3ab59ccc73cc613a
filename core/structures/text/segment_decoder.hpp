#pragma once

#include <cstdint>
#include <span>

#include "core/structures/text/segment_codec.hpp"
#include "io/page_reader.hpp"

namespace psidex::core {

/// A segment to decode.
struct SegmentJob {
  /// This many bytes after a code must be readable.
  static constexpr std::size_t kSlack = 8;

  const std::uint8_t* code;
  std::uint8_t* out;
  std::uint8_t code_size;
  /// The length of the whole segment.
  std::uint8_t length;
  /// The number of the segment's first bytes to write to `out`. At least 1.
  std::uint8_t wanted;
};

/// Thread-safe. The constructor reads nothing.
class SegmentDecoder {
 public:
  explicit SegmentDecoder(const io::PartFile& part);

  /// Each job is quicker in a larger call. A small call loads only the model's pages that its
  /// segments need, and a large call loads the whole model.
  void decode(io::PageReader& reader, std::span<const SegmentJob> jobs) const;

 private:
  const io::PartFile& part_;
  io::Section model_;
  std::uint32_t root_;
};

}  // namespace psidex::core
