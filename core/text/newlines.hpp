#pragma once

#include <cstdint>

#include "core/bits.hpp"

namespace psidex::core {

/// The '\n' bytes in `text`, counted eight bytes at a time.
[[nodiscard]] inline std::uint64_t count_newlines(io::Bytes text) {
  constexpr std::uint64_t kOnes = 0x0101010101010101;
  constexpr std::uint64_t kLows = 0x7F * kOnes;
  std::uint64_t count = 0;
  std::size_t at = 0;
  for (; at + 8 <= text.size(); at += 8) {
    const std::uint64_t word = load<std::uint64_t>(&text[at]) ^ ('\n' * kOnes);
    const std::uint64_t zero_bytes = ~(((word & kLows) + kLows) | word | kLows) >> 7;
    count += zero_bytes * kOnes >> 56;
  }
  for (; at < text.size(); ++at) count += text[at] == '\n' ? 1 : 0;
  return count;
}

}  // namespace psidex::core
