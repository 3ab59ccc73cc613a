#pragma once

#include <algorithm>
#include <array>
#include <span>
#include <vector>

#include "core/base/bits.hpp"

// A frame's counters (the papers' E′) tell how often each symbol occurs in the earlier frames of
// its group. Most counts are zero or small, so one bitmap marks the counts that are stored, and a
// second bitmap marks the stored counts that have high bits.

namespace psidex::core::counting {

/// Appends counts below 2^31, one for each symbol of the alphabet, to byte-aligned `out`.
inline void write_frame_counts(std::span<const std::uint64_t> counts, BitWriter& out) {
  std::vector<std::uint64_t> stored;
  std::array<std::uint64_t, 32> with_length{};
  unsigned width = 0;
  for (const std::uint64_t count : counts) {
    if (count == 0) continue;
    stored.push_back(count);
    ++with_length.at(bit_length(count));
    width = std::max(width, bit_length(count));
  }

  unsigned low_width = width;
  std::uint64_t most_saved = 0;
  std::uint64_t short_counts = 0;
  for (unsigned low = 1; low < width; ++low) {
    short_counts += with_length[low];
    if (const std::uint64_t saved = short_counts * (width - low); saved > most_saved) {
      most_saved = saved;
      low_width = low;
    }
  }

  out.write(low_width, 5);
  out.write(width - low_width, 5);
  out.write(stored.size(), 9);
  out.align(8);
  for (const std::uint64_t count : counts) out.write(count != 0 ? 1 : 0, 1);
  out.align(8);
  for (const std::uint64_t count : stored) out.write(count >> low_width != 0 ? 1 : 0, 1);
  for (const std::uint64_t count : stored) out.write(low_bits(count, low_width), low_width);
  for (const std::uint64_t count : stored) {
    if (count >> low_width != 0) out.write(count >> low_width, width - low_width);
  }
  out.align(8);
}

/// Returns the count of symbol `number` of `symbols`. `table` is untrusted and has ≥ 128 bytes.
[[nodiscard]] inline std::uint64_t read_frame_count(io::Bytes table, unsigned symbols,
                                                    unsigned number) {
  const std::uint8_t* stored_map = table.data() + 3;
  if (!bit_at(stored_map, number)) return 0;
  const auto low_width = static_cast<unsigned>(load_bits(table.data(), 0, 5));
  const auto high_width = static_cast<unsigned>(load_bits(table.data(), 5, 5));
  const std::uint64_t stored = load_bits(table.data(), 10, 9);
  const std::uint64_t high_map = 3 + (symbols + 7) / 8;
  const std::uint64_t lows = 8 * high_map + stored;

  const std::uint64_t index = ones_before(stored_map, number);
  const std::uint64_t low = read_field(table, lows + index * low_width, low_width);
  if (!bit_at(&table[high_map], index)) return low;
  const std::uint64_t high_index = ones_before(&table[high_map], index);
  const std::uint64_t high =
      read_field(table, lows + stored * low_width + high_index * high_width, high_width);
  return high << low_width | low;
}

}  // namespace psidex::core::counting
