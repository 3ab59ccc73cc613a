#pragma once

#include <bit>

#include "core/bits.hpp"

namespace psidex::core::counting {

/// `width` ≤ kMaxFieldBits bits at any bit offset; past the end of `bytes` they are arbitrary.
[[nodiscard]] inline std::uint64_t read_field(io::Bytes bytes, std::uint64_t offset,
                                              unsigned width) {
  return BitReader(bytes, offset).read(width);
}

/// The lowest `width` < 64 bits of `word`.
[[nodiscard]] constexpr std::uint64_t low_bits(std::uint64_t word, std::uint64_t width) {
  return word & ((std::uint64_t{1} << width) - 1);
}

[[nodiscard]] constexpr unsigned ones_in(std::uint64_t word) {
  return static_cast<unsigned>(std::popcount(word));
}

/// The ones among the first `bits` bits. Unchecked: it loads up to 8 bytes past them.
[[nodiscard]] inline unsigned ones_before(const std::uint8_t* bytes, std::uint64_t bits) {
  unsigned ones = 0;
  for (; bits >= 64; bits -= 64, bytes += 8) ones += ones_in(load<std::uint64_t>(bytes));
  return ones + ones_in(low_bits(load<std::uint64_t>(bytes), bits));
}

[[nodiscard]] inline bool bit_at(const std::uint8_t* bytes, std::uint64_t offset) {
  return (bytes[offset >> 3] >> (offset & 7) & 1) != 0;
}

inline void prefetch_line(const std::uint8_t* byte) {
  __builtin_prefetch(byte);
  // GCC drops a loop whose only effects are prefetches.
  __asm__ volatile("");
}

/// Appends the first `bits` bits of `bytes`, loading up to 8 bytes past them.
inline void append_bits(const std::uint8_t* bytes, std::uint64_t bits, BitWriter& out) {
  for (; bits >= 56; bits -= 56, bytes += 7) out.write(load_bits(bytes, 0, 56), 56);
  const auto rest = static_cast<unsigned>(bits);
  out.write(load_bits(bytes, 0, rest), rest);
}

/// The last of `count` ascending keys that is at most `key`, or the first.
template <class KeyAt>
[[nodiscard]] std::uint64_t last_up_to(std::uint64_t key, std::uint64_t count,
                                       const KeyAt& key_at) {
  std::uint64_t first = 0;
  while (count > 1) {
    const std::uint64_t half = count / 2;
    first += key_at(first + half) <= key ? half : 0;
    count -= half;
  }
  return first;
}

}  // namespace psidex::core::counting
