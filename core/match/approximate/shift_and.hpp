#pragma once

#include "core/match/approximate/strand.hpp"

namespace psidex::core::sequences {

/// Follows a window of a strand through a text, with one bit for each position of the window and
/// one word for each number of mismatches (Wu and Manber's shift-and). The window is the strand's
/// most specific 64 positions, or all of a shorter strand.
class ShiftAnd {
 public:
  ShiftAnd(const Strand& strand, unsigned mismatches);

  /// The window is positions [begin, end) of the strand.
  [[nodiscard]] std::size_t begin() const { return end_ - width_; }
  [[nodiscard]] std::size_t end() const { return end_; }

  /// Calls found(index, mismatches) for each index of `text` at which the window matches.
  template <class Found>
  void scan(std::string_view text, const Found& found) const {
    most_ < 4 ? scan_with<4>(text, found) : scan_with<kMaxMismatches + 1>(text, found);
  }

 private:
  template <std::size_t kWords, class Found>
  void scan_with(std::string_view text, const Found& found) const {
    // Bit i of word k: the text so far ends in the window's first i + 1 positions, with at most k
    // mismatches.
    std::array<std::uint64_t, kWords> alive{};
    const std::uint64_t whole = std::uint64_t{1} << (width_ - 1);
    for (std::size_t at = 0; at < text.size(); ++at) {
      const std::uint64_t accepting = accepting_[static_cast<std::uint8_t>(text[at])];
      std::uint64_t with_fewer = 0;
      for (std::uint64_t& prefixes : alive) {
        const std::uint64_t longer = prefixes << 1 | 1;
        prefixes = (longer & accepting) | with_fewer;
        with_fewer = longer;
      }
      if ((alive.back() & whole) == 0) continue;
      unsigned mismatches = 0;
      for (const std::uint64_t prefixes : alive) mismatches += (prefixes & whole) == 0 ? 1 : 0;
      if (mismatches <= most_) found(at + 1 - width_, mismatches);
    }
  }

  unsigned most_;
  std::size_t width_;
  std::size_t end_;
  /// For each byte, the positions of the window that accept it.
  std::array<std::uint64_t, 256> accepting_{};
};

}  // namespace psidex::core::sequences
