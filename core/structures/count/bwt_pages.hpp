#pragma once

#include "core/structures/count/frame.hpp"

// Every counting structure but Ψ shares this paging (González and Navarro's version 3). A frame
// holds its counters E′ and as much of the BWT as fits. C, E and the page directory are resident.

namespace psidex::core::counting {

/// The number of frames that share one row of E (the papers' t).
inline constexpr std::uint64_t kGroupFrames = 32;

/// A frame's first 16 bits hold the offset of its body, and this flag if kPlainCodec coded it.
inline constexpr std::uint16_t kPlainFrameFlag = 0x8000;

/// Locates a page's frames. A page starts with the 32-bit end row of each frame but the last.
struct FrameSlots {
  static constexpr std::size_t kMaxBytes = std::size_t{32} << 10;

  explicit FrameSlots(std::size_t payload)
      : count(divide_up(payload, kMaxBytes)),
        first((count - 1) * sizeof(std::uint32_t)),
        bytes((payload - first) / count) {}

  [[nodiscard]] std::size_t offset(std::size_t slot) const { return first + slot * bytes; }

  std::size_t count;
  std::size_t first;
  std::size_t bytes;
};

[[nodiscard]] std::unique_ptr<Counter> open_bwt_pages(const FrameCodec& codec,
                                                      const io::PartFile& part,
                                                      const ShardShape& shape);
/// Codes ranges of `range_rows` rows on up to `threads` threads.
void write_bwt_pages(const FrameCodec& codec, io::PartWriter& part, const BwtSource& bwt,
                     unsigned threads, std::uint64_t range_rows);

}  // namespace psidex::core::counting
