#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "core/structures/text/text_model.hpp"

// A segment is the text between two restart points. It is coded alone, as a walk from the model's
// root whose edges go through a range variant of asymmetric numeral systems (rANS). Each step waits
// for a cache miss in the model, so both coders take several segments in turn.

namespace psidex::core {

inline constexpr std::size_t kSegmentBytes = 128;
/// A segment that would take more steps, or that would not shrink, is stored as it is.
inline constexpr std::size_t kMaxSegmentSteps = 8 * kSegmentBytes;
/// The coder's state moves by 16-bit words, and stays at or above this while any are left to read.
/// The encoder starts from 0, so that a code spends no bits on a first state.
inline constexpr std::uint32_t kLowestCoderState = 1U << 16;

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

}  // namespace psidex::core
