#pragma once

#include "core/structures/count/frame.hpp"

// The paging that every kind but Ψ shares (González and Navarro's version 3): each frame holds as
// much of the BWT as fits, behind its counters E′; C, E and the page directory are resident.

namespace psidex::core::counting {

/// The frames that share one row of E (the papers' t).
inline constexpr std::uint64_t kGroupFrames = 32;

/// A frame starts with 16 bits: the offset of its body, and this flag if that is in kPlainCodec.
inline constexpr std::uint16_t kPlainFrameFlag = 0x8000;

/// Where a page's frames lie. Before them stands, in 32 bits, the end row of each but the last.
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
[[nodiscard]] std::unique_ptr<CountEncoder> make_bwt_encoder(const FrameCodec& codec,
                                                             io::PartWriter& part,
                                                             const ShardShape& shape,
                                                             const Histogram& histogram);

}  // namespace psidex::core::counting
