#pragma once

#include <array>
#include <string>
#include <string_view>

#include "core/match/approximate/strand.hpp"

namespace psidex::core::sequences {

/// The edit distances from a strand to the prefixes of a text, by Ukkonen's diagonal transitions.
/// A *diagonal* is a prefix's length less the strand's. For K edits it takes about K² steps, and
/// one more for each byte of a diagonal that matches.
class Alignments {
 public:
  /// Both the strand and the text must outlive the object.
  Alignments(const Strand& strand, std::string_view text, unsigned edits);

  /// The distance to the prefix on a diagonal from −edits to edits. It is above `edits` if there is
  /// no such prefix, if the prefix is empty, or if the strand's exact end does not match there.
  [[nodiscard]] unsigned distance(int diagonal) const;

  /// The operations of an alignment whose distance is within the limit, as a letter for each: =, X,
  /// I for a byte that only the strand has, and D for one that only the text has. Gaps stand as far
  /// left as they can.
  [[nodiscard]] std::string operations(int diagonal) const;

 private:
  /// The distance from the first `rows` inexact positions to the text on a diagonal.
  [[nodiscard]] unsigned distance_at(std::int64_t rows, int diagonal) const;
  [[nodiscard]] bool agree(std::int64_t row, int diagonal) const {
    const std::int64_t index = front_ + row;
    return strand_.accepts(index, static_cast<std::uint8_t>(text_[index + diagonal]));
  }

  const Strand& strand_;
  std::string_view text_;
  int edits_;
  /// The exact positions at the strand's start, and the inexact ones that follow them.
  std::int64_t front_;
  std::int64_t rows_;
  /// For each number of edits and each diagonal, the most rows that can be aligned. Negative if
  /// none can. The diagonals have a spare one on either side.
  static constexpr int kMainDiagonal = kMaxEdits + 1;
  std::array<std::array<std::int32_t, 2 * kMainDiagonal + 1>, kMaxEdits + 1> reach_;
};

}  // namespace psidex::core::sequences
