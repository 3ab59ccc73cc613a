#pragma once

#include <array>
#include <cstdint>

#include "core/base/bits.hpp"
#include "core/base/types.hpp"
#include "io/part.hpp"

// A sparse LCSA keeps the cells of the marked text positions only. A position is an *anchor* if it
// is position 0, or if its byte and the byte before it form one of the shard's anchor pairs. The
// marks are the anchors, and every stride-th position after an anchor until the next anchor. Copies
// of a passage therefore get the same marks from their first anchor on.

namespace psidex::core {

inline constexpr io::SectionTag kAnchorPairsSection = 3;

/// What the manifest says about the marks of all shards. The anchor pairs are each shard's own.
struct MarkRule {
  std::uint64_t stride = 1;
  bool has_anchors = false;

  /// The number by which the kept cells are divided.
  [[nodiscard]] std::uint64_t unit() const { return has_anchors ? 1 : stride; }
};

/// A set of pairs of bytes. A separator counts as kSeparatorByte.
struct AnchorPairs {
  static constexpr std::size_t kPairs = std::size_t{1} << 16;

  [[nodiscard]] static std::size_t number_of(std::uint8_t before, std::uint8_t byte) {
    return std::size_t{byte} << 8 | before;
  }
  [[nodiscard]] bool contains(std::size_t pair) const { return bit_at(bits.data(), pair); }
  void add(std::size_t pair) { bits[pair / 8] |= static_cast<std::uint8_t>(1U << pair % 8); }

  std::array<std::uint8_t, kPairs / 8> bits{};
};

}  // namespace psidex::core
