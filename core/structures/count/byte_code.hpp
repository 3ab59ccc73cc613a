#pragma once

#include <array>

#include "core/structures/count/block_bits.hpp"

namespace psidex::core::counting {

/// The fastest Code for BlockBits. A byte of equal bits shrinks to one bit, and any other byte is
/// "mixed". A block is a mask of its mixed bytes, a bit for each other byte, and the mixed bytes.
class ByteCode {
 public:
  static constexpr unsigned kBlockBits = 512;
  static constexpr unsigned kUnitBits = 8;

  static void encode(const std::uint8_t* block, BitWriter& out) {
    std::uint8_t mixed_bytes[64 + 8] = {};
    std::uint64_t mixed = 0;
    std::uint64_t uniform = 0;
    unsigned count = 0;
    for (unsigned index = 0; index < 64; ++index) {
      const std::uint8_t byte = block[index];
      const unsigned is_mixed = static_cast<std::uint8_t>(byte + 1) > 1 ? 1 : 0;
      mixed |= std::uint64_t{is_mixed} << index;
      uniform |= std::uint64_t{byte == 0xff} << (index - count);
      mixed_bytes[count] = byte;
      count += is_mixed;
    }
    const std::uint64_t header[3] = {mixed, uniform, 0};
    out.append(reinterpret_cast<const std::uint8_t*>(header), 8 * header_bytes(count));
    out.append(mixed_bytes, 8 * count);
  }

  [[nodiscard]] static BitRank rank(const CodedBlock& block, unsigned position) {
    const auto [mixed, uniform, mixed_bytes] = parse(block);
    const unsigned byte = position / 8;
    const unsigned mixed_before = ones_in(low_bits(mixed, byte));
    const unsigned uniform_before = byte - mixed_before;
    const unsigned is_mixed = mixed >> byte & 1;
    const unsigned value = is_mixed * mixed_bytes[mixed_before] +
                           (1 - is_mixed) * (uniform >> uniform_before & 1) * 0xff;
    return {8 * ones_in(low_bits(uniform, uniform_before)) +
                ones_in_bytes(mixed_bytes, mixed_before) + ones_in(low_bits(value, position % 8)),
            (value >> position % 8 & 1) != 0};
  }

  static void decode(const CodedBlock& block, std::uint8_t* out) {
    auto [mixed, uniform, mixed_bytes] = parse(block);
    for (unsigned index = 0; index < 64; ++index) {
      const unsigned is_mixed = mixed >> index & 1;
      out[index] = is_mixed != 0 ? *mixed_bytes : static_cast<std::uint8_t>(0 - (uniform & 1));
      mixed_bytes += is_mixed;
      uniform >>= 1 - is_mixed;
    }
  }

 private:
  struct Parts {
    std::uint64_t mixed;
    std::uint64_t uniform;
    const std::uint8_t* mixed_bytes;
  };

  /// A code is shorter than its block, so a code has fewer mixed bytes than this.
  static constexpr unsigned kMostMixed = 56;

  /// Counts the ones in `count` ≤ kMostMixed bytes. The loop has a fixed length, to avoid a branch,
  /// but loads at most 8 bytes past the counted bytes.
  [[nodiscard]] static unsigned ones_in_bytes(const std::uint8_t* bytes, unsigned count) {
    static constexpr auto kMasks = [] {
      std::array<std::uint8_t, 2 * kMostMixed> masks{};
      std::fill_n(masks.begin(), kMostMixed, 0xff);
      return masks;
    }();
    const std::uint8_t* const mask = &kMasks[kMostMixed - std::min(count, kMostMixed)];
    unsigned ones = 0;
    for (unsigned at = 0; at < kMostMixed; at += 8) {
      ones += ones_in(load<std::uint64_t>(bytes + std::min(at, count)) &
                      load<std::uint64_t>(mask + at));
    }
    return ones;
  }

  [[nodiscard]] static unsigned header_bytes(unsigned mixed_count) {
    return 8 + (64 - mixed_count + 7) / 8;
  }

  [[nodiscard]] static Parts parse(const CodedBlock& block) {
    const std::uint8_t* first = &block.bytes[block.begin / 8];
    const auto mixed = load<std::uint64_t>(first);
    const unsigned header = header_bytes(ones_in(mixed));
    block.page.require(block.end - block.begin == 8 * (header + ones_in(mixed)),
                       "a block has the wrong length");
    return {mixed, load<std::uint64_t>(first + 8), first + header};
  }
};

}  // namespace psidex::core::counting
