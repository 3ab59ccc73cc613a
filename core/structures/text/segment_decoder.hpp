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
  /// The segment's whole length.
  std::uint8_t length;
  /// How many of its first bytes `out` takes: at least one.
  std::uint8_t wanted;
};

/// Thread-safe. Making one reads nothing.
class SegmentDecoder {
 public:
  explicit SegmentDecoder(const io::PartFile& part);

  /// The more jobs, the less time each takes. A few load only the model's pages that they pass
  /// through, and many load all.
  void decode(io::PageReader& reader, std::span<const SegmentJob> jobs) const;

 private:
  const io::PartFile& part_;
  io::Section model_;
  std::uint32_t root_;
};

}  // namespace psidex::core
