#include "core/structures/count/frame_counts.hpp"

#include <algorithm>
#include <array>
#include <vector>

namespace psidex::core::counting {

void write_frame_counts(std::span<const std::uint64_t> counts, BitWriter& out) {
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

}  // namespace psidex::core::counting
