#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "core/structures/text/text_model.hpp"

// A segment is the text between two restart points. It is coded on its own, as a path from the
// model's root whose edges are coded with range asymmetric numeral systems (rANS). Each step waits
// for a cache miss in the model, so the encoder and the decoder interleave several segments.

namespace psidex::core {

inline constexpr std::size_t kSegmentBytes = 128;
/// A segment that would take more steps, or that would not shrink, is stored raw.
inline constexpr std::size_t kMaxSegmentSteps = 8 * kSegmentBytes;
/// The coder's state is refilled by 16-bit words, and stays at or above this value while words are
/// left. The encoder starts from the state 0, so that a code spends no bits on an initial state.
inline constexpr std::uint32_t kLowestCoderState = 1U << 16;

/// The codes of consecutive segments, end to end, and the size of each code.
struct CodedSegments {
  std::vector<std::uint8_t> codes;
  std::vector<std::uint8_t> code_sizes;
};

/// Replaces `out` with the coded segments of `text`. Only the last segment may be short.
void encode_segments(const TextModel& model, io::Bytes text, CodedSegments& out);

/// Adds one to uses[address / 4] for each edge that encode_segments() would take.
void count_edge_uses(const TextModel& model, io::Bytes text, std::span<std::uint32_t> uses);

}  // namespace psidex::core
