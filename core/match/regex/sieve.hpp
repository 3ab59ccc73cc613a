#pragma once

#include <array>
#include <optional>

#include "core/match/regex/needs.hpp"

namespace psidex::core {

/// Spares RE2 most lines of a scan. It looks for a few runs of byte classes, one of which every
/// match holds, by Shift-And on four bytes at a time.
class Sieve {
 public:
  /// Takes the runs of `need` that look rarest. None if it has no runs, or needs too many.
  [[nodiscard]] static std::optional<Sieve> of(const Need& need);

  /// The offset of the last byte of the run that ends first, or npos. No run holds a newline.
  [[nodiscard]] std::size_t find(std::string_view text) const;

 private:
  static constexpr std::size_t kStep = 4;

  /// A bit stands for a place in a run, or for one of kStep − 1 after it, which take any byte. For
  /// each byte of a step, this has the places that its value allows the step to end in.
  std::array<std::array<std::uint64_t, 256>, kStep> allowed_{};
  /// The first kStep places of each run, and its own last one.
  std::uint64_t firsts_ = 0;
  std::uint64_t lasts_ = 0;
};

}  // namespace psidex::core
