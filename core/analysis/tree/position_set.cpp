#include "core/analysis/tree/position_set.hpp"

#include <algorithm>

#include "core/base/bits.hpp"

namespace psidex::core {
namespace {

constexpr std::uint64_t kWaitingPositionsMemory = std::uint64_t{16} << 20;

}  // namespace

PositionSet::PositionSet(io::Scratch& scratch, std::uint64_t length, unsigned block_bits)
    : block_bits_(block_bits),
      bitmap_(divide_up(std::min(length, std::uint64_t{1} << block_bits), 64)),
      pool_(scratch, std::clamp<std::uint64_t>(
                         std::bit_floor(kWaitingPositionsMemory / ((length >> block_bits) + 2)),
                         256, 256 << 10)) {
  bitmap_.use_huge_pages();
  while (waiting_.size() < (length - 1) >> block_bits) waiting_.emplace_back(pool_);
}

void PositionSet::drain(const Sink& sink) {
  for (std::uint64_t block = 0;; ++block) {
    for (std::size_t index = 0; index < bitmap_.size(); ++index) {
      const Position first = (block << block_bits_) + 64 * index;
      for (std::uint64_t word = std::exchange(bitmap_[index], 0); word != 0;) {
        const auto begin = static_cast<unsigned>(std::countr_zero(word));
        const unsigned end = begin + static_cast<unsigned>(std::countr_one(word >> begin));
        if (!sink(first + begin, first + end)) return;
        word &= ~low_mask(end);
      }
    }
    if (block == waiting_.size()) return;
    for (io::Spool next = std::move(waiting_[block]); !next.empty();) {
      mark(low_bits(next.pop<std::uint32_t>(), block_bits_));
    }
  }
}

}  // namespace psidex::core
