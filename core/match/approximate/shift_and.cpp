#include "core/match/approximate/shift_and.hpp"

namespace psidex::core::sequences {

ShiftAnd::ShiftAnd(const Strand& strand, unsigned mismatches)
    : most_(mismatches), width_(std::min<std::size_t>(strand.size(), 64)), end_(width_) {
  std::int64_t gain = 0;
  for (std::size_t index = width_; index < strand.size(); ++index) {
    gain += strand.weight(index) - strand.weight(index - width_);
    if (gain <= 0) continue;
    end_ = index + 1;
    gain = 0;
  }
  for (std::size_t bit = 0; bit < width_; ++bit) {
    for (const std::uint8_t byte : strand.accepted(begin() + bit)) {
      accepting_[byte] |= std::uint64_t{1} << bit;
    }
  }
}

}  // namespace psidex::core::sequences
