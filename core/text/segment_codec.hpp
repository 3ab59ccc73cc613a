#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "core/text/text_model.hpp"
#include "io/page_reader.hpp"

// A segment is the text between two restart points. It is coded alone, as a walk from the model's
// root whose edges go through a range variant of asymmetric numeral systems (rANS). Each step waits
// for a cache miss in the model, so both coders take several segments in turn.

namespace psidex::core {

inline constexpr std::size_t kSegmentBytes = 128;
/// A segment that would take more steps, or that would not shrink, is stored as it is.
inline constexpr std::size_t kMaxSegmentSteps = 8 * kSegmentBytes;

/// Consecutive segments, coded.
struct CodedSegments {
  /// End to end.
  std::vector<std::uint8_t> codes;
  std::vector<std::uint8_t> code_sizes;
};

/// Cuts `text` into segments, of which only the last may be short, and replaces `out` with them.
void encode_segments(const TextModel& model, io::Bytes text, CodedSegments& out);

/// Adds one to uses[address / 4] for each edge that encode_segments() would take.
void count_edge_uses(const TextModel& model, io::Bytes text, std::span<std::uint32_t> uses);

/// A segment to decode.
struct SegmentJob {
  /// Lies in a page, whose slack may be read.
  io::Bytes code;
  /// The segment's whole length.
  std::size_t length;
  /// Takes its first bytes: at least one, and at most `length`.
  io::MutableBytes out;
};

/// Thread-safe. Making one reads nothing.
class SegmentDecoder {
 public:
  explicit SegmentDecoder(const io::PartFile& part);

  /// Loads only the model's pages that it passes through.
  void decode(io::PageReader& reader, std::span<const SegmentJob> jobs) const;

 private:
  const io::PartFile& part_;
  io::Section model_;
  std::uint64_t root_;
};

}  // namespace psidex::core
