#pragma once

#include <bit>
#include <cstdint>

#include "core/base/types.hpp"
#include "io/checksum.hpp"

// Tries read a symbol as nine bits: whether it is a byte, and then the byte, highest bit first.

namespace psidex::core {

/// The first bit in which two strings differ, as the length of their common prefix << 4 | the
/// number of the bit within the next symbol. Later bits compare greater.
using Split = std::uint64_t;

inline constexpr unsigned kSplitBitWidth = 4;
inline constexpr unsigned kBitsOfSymbol = 9;
/// The split of two suffixes that are equal up to their documents' ends.
inline constexpr Split kNoSplit = UINT64_MAX;

[[nodiscard]] constexpr Split split_at(std::uint64_t length, unsigned bit = 0) {
  return length << kSplitBitWidth | bit;
}
[[nodiscard]] constexpr std::uint64_t split_length(Split split) { return split >> kSplitBitWidth; }
[[nodiscard]] constexpr unsigned split_bit(Split split) {
  return split & ((1U << kSplitBitWidth) - 1);
}
/// Decodes a stored split, in which a bit number of kBitsOfSymbol or more means kNoSplit.
[[nodiscard]] constexpr Split split_or_none(std::uint64_t word) {
  return split_bit(word) < kBitsOfSymbol ? word : kNoSplit;
}
/// Returns the split of two strings that differ in these symbols after `length` equal bytes.
[[nodiscard]] constexpr Split split_of(std::uint64_t length, Symbol one, Symbol other) {
  if (one == kSeparator || other == kSeparator) return split_at(length);
  const auto differing = static_cast<std::uint8_t>(byte_of(one) ^ byte_of(other));
  return split_at(length, 1 + static_cast<unsigned>(std::countl_zero(differing)));
}

/// Whether the pattern has a one at `split`, which must lie within the pattern.
[[nodiscard]] inline bool goes_right(io::Bytes pattern, Split split) {
  const unsigned bits = 0x100U | pattern[split_length(split)];
  return (bits << split_bit(split) & 0x100U) != 0;
}

/// Performs a blind search among sorted strings, where between(i) is the split of strings i − 1 and
/// i. Returns one of the `strings` that shares the longest prefix of bits with the pattern.
template <class Between>
[[nodiscard]] std::uint64_t closest_string(io::Bytes pattern, RowRange strings,
                                           const Between& between) {
  std::uint64_t closest = strings.begin;
  // A split at or above `passed_by` is in a branch not taken, or lies past the pattern's end.
  Split passed_by = split_at(pattern.size());
  for (std::uint64_t next = strings.begin + 1; next < strings.end; ++next) {
    const Split split = between(next);
    if (split >= passed_by) continue;
    const bool right = goes_right(pattern, split);
    if (right) closest = next;
    passed_by = right ? split_at(pattern.size()) : split;
  }
  return closest;
}

/// Returns the range of `strings` that share all bits before `split` with string `one`.
template <class Between>
[[nodiscard]] RowRange strings_sharing(Split split, std::uint64_t one, RowRange strings,
                                       const Between& between) {
  RowRange sharing{one, one + 1};
  while (sharing.begin > strings.begin && between(sharing.begin) >= split) --sharing.begin;
  while (sharing.end < strings.end && between(sharing.end) >= split) ++sharing.end;
  return sharing;
}

}  // namespace psidex::core
