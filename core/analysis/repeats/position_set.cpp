#include "core/analysis/repeats/position_set.hpp"

#include <algorithm>
#include <bit>
#include <utility>

#include "core/base/bits.hpp"

namespace psidex::core {

PositionSet::PositionSet(io::Scratch& scratch, std::uint64_t length, unsigned block_bits,
                         std::uint64_t memory)
    : block_bits_(block_bits),
      bitmap_(divide_up(std::min(length, std::uint64_t{1} << block_bits), 64)),
      pool_(scratch, std::clamp<std::uint64_t>(
                         std::bit_floor(memory / ((length >> block_bits) + 10)), 256, 256 << 10)) {
  while (waiting_.size() < (length - 1) >> block_bits) waiting_.emplace_back(pool_);
}

void PositionSet::add(Position first, std::uint64_t count) {
  while (count > 0) {
    const std::uint64_t block = first >> block_bits_;
    const std::uint64_t offset = low_bits(first, block_bits_);
    const std::uint64_t part =
        std::min({count, (std::uint64_t{1} << block_bits_) - offset, std::uint64_t{UINT8_MAX}});
    if (block == 0) {
      mark(offset, part);
    } else {
      waiting_[block - 1].push(static_cast<std::uint32_t>(offset));
      waiting_[block - 1].push(static_cast<std::uint8_t>(part));
    }
    first += part;
    count -= part;
  }
}

void PositionSet::mark(std::uint64_t offset, std::uint64_t count) {
  while (count > 0) {
    const auto part = static_cast<unsigned>(std::min(count, 64 - offset % 64));
    bitmap_[offset / 64] |= low_mask(part) << offset % 64;
    offset += part;
    count -= part;
  }
}

void PositionSet::drain(const Sink& sink) {
  Position open_begin = 0;
  Position open_end = 0;
  for (std::uint64_t block = 0;; ++block) {
    for (std::size_t index = 0; index < bitmap_.size(); ++index) {
      const Position first = (block << block_bits_) + 64 * index;
      for (std::uint64_t word = std::exchange(bitmap_[index], 0); word != 0;) {
        const auto begin = static_cast<unsigned>(std::countr_zero(word));
        const unsigned end = begin + static_cast<unsigned>(std::countr_one(word >> begin));
        if (first + begin > open_end) {
          if (open_begin < open_end && !sink(open_begin, open_end)) return;
          open_begin = first + begin;
        }
        open_end = first + end;
        word &= ~low_mask(end);
      }
    }
    if (block == waiting_.size()) break;
    for (io::Spool next = std::move(waiting_[block]); !next.empty();) {
      const auto offset = next.pop<std::uint32_t>();
      mark(offset, next.pop<std::uint8_t>());
    }
  }
  if (open_begin < open_end) sink(open_begin, open_end);
}

}  // namespace psidex::core
