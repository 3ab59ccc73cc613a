#pragma once

#include <algorithm>
#include <array>
#include <cstdint>

#include "core/base/bits.hpp"

namespace psidex::core {

/// Counts the '\n' bytes in `text`, sixteen bytes at a time.
[[nodiscard]] inline std::uint64_t count_newlines(io::Bytes text) {
  using Chunk = std::int8_t __attribute__((vector_size(16)));
  // With 31 chunks in a batch, eight of the batch's sums still add up within a byte.
  constexpr std::size_t kBatchBytes = 31 * sizeof(Chunk);
  constexpr Chunk kPlaces = {15, 14, 13, 12, 11, 10, 9, 8, 7, 6, 5, 4, 3, 2, 1, 0};
  if (text.size() < sizeof(Chunk)) return std::count(text.begin(), text.end(), '\n');
  const auto newlines_at = [&](std::size_t at) -> Chunk { return load<Chunk>(&text[at]) == '\n'; };
  const auto total = [](Chunk sums) {
    const auto [low, high] = std::bit_cast<std::array<std::uint64_t, 2>>(sums);
    return (low * 0x0101010101010101 >> 56) + (high * 0x0101010101010101 >> 56);
  };
  const auto rest = static_cast<std::int8_t>(text.size() % sizeof(Chunk));
  const std::size_t whole = text.size() - text.size() % sizeof(Chunk);
  std::uint64_t count = total(-(newlines_at(text.size() - sizeof(Chunk)) & (kPlaces < rest)));
  for (std::size_t at = 0; at < whole;) {
    Chunk sums{};
    for (const std::size_t end = std::min(at + kBatchBytes, whole); at < end; at += sizeof(Chunk)) {
      sums -= newlines_at(at);
    }
    count += total(sums);
  }
  return count;
}

}  // namespace psidex::core
