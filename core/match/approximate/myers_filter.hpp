#pragma once

#include <array>
#include <span>
#include <string_view>
#include <vector>

#include "core/match/approximate/strand.hpp"

namespace psidex::core::sequences {

/// Finds the places of a text where an alignment may start: those at which a strand's first
/// kPositions positions are within K edits. It runs Myers' bit-vector algorithm backward, over
/// several stripes of the text and both strands at once.
class MyersFilter {
 public:
  static constexpr std::size_t kPositions = 32;
  /// For each strand, ascending indexes into a text.
  using Starts = std::array<std::vector<std::uint32_t>, 2>;

  /// There are one or two strands, of the same size.
  MyersFilter(std::span<const Strand> strands, unsigned edits);

  /// The bytes from a start on that decide about it.
  [[nodiscard]] std::size_t reach() const { return width_ + edits_; }

  /// Replaces `starts` with those below `count`, which is at most the text's size.
  void find(std::string_view text, std::size_t count, Starts& starts) const;

 private:
  std::size_t strands_;
  std::uint32_t width_;
  std::uint32_t edits_;
  /// For each byte, the positions that accept it: 32 bits a strand, with position 0 at the top. The
  /// bits below a shorter strand accept every byte, and so add nothing to a distance.
  std::array<std::uint64_t, 256> accepting_;
};

}  // namespace psidex::core::sequences
