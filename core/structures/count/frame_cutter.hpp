#pragma once

#include <functional>
#include <vector>

#include "core/structures/count/bwt_pages.hpp"

namespace psidex::core::counting {

/// A frame without its counters E′, for which the body leaves room.
struct FrameBody {
  /// Whether kPlainCodec coded it.
  bool is_plain = false;
  /// The occurrences within the frame, by each symbol's number in the alphabet.
  std::vector<std::uint32_t> counts;
  std::vector<std::uint8_t> bytes;
};

/// Cuts `rows` of the BWT into frames of `frame_bytes`, each as full as it can be, and codes them.
/// The result depends on no other rows, so ranges can be cut at the same time.
void cut_frames(const FrameCodec& codec, const BwtSource& bwt, RowRange rows,
                std::size_t frame_bytes, const std::function<void(const FrameBody&)>& sink);

}  // namespace psidex::core::counting
