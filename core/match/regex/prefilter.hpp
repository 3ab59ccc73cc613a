#pragma once

#include <array>
#include <optional>

#include "core/match/regex/required_literals.hpp"

namespace psidex::core {

/// Lets a scan skip the lines that cannot match, so that RE2 sees few lines.
///
/// A run is a sequence of byte classes, such as [0-9][0-9]x. The prefilter has a few runs, and
/// every match contains one of them. It searches for all runs at once by Shift-And, four bytes a
/// step.
class Prefilter {
 public:
  /// Picks the runs of `requirement` that look rarest. Returns nothing if no small set of runs
  /// covers every match.
  [[nodiscard]] static std::optional<Prefilter> of(const Requirement& requirement);

  /// The offset of the last byte of the run that ends first, or npos. No run holds a newline.
  [[nodiscard]] std::size_t find(std::string_view text) const;

 private:
  static constexpr std::size_t kStep = 4;

  /// Each bit of the search's state is a position in a run. A run is padded with kStep − 1
  /// positions that accept any byte, so that a run which ends within a step is still seen.
  /// allowed_[i][b] has the positions where a step can end if the step's byte i is b.
  std::array<std::array<std::uint64_t, 256>, kStep> allowed_{};
  /// The bits of each run's first kStep positions, and of each run's last unpadded position.
  std::uint64_t firsts_ = 0;
  std::uint64_t lasts_ = 0;
};

}  // namespace psidex::core
