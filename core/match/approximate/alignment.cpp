#include "core/match/approximate/alignment.hpp"

#include <algorithm>

namespace psidex::core::sequences {

Alignments::Alignments(const Strand& strand, std::string_view text, unsigned edits)
    : strand_(strand),
      text_(text),
      edits_(static_cast<int>(edits)),
      front_(static_cast<std::int64_t>(strand.inexact_begin())),
      rows_(static_cast<std::int64_t>(strand.inexact_end()) - front_) {
  constexpr std::int32_t kUnreached = -2;
  for (auto& level : reach_) level.fill(kUnreached);
  const std::int64_t columns = std::ssize(text) - front_;
  if (columns < 0) return;
  for (std::int64_t row = -front_; row < 0; ++row) {
    if (!agree(row, 0)) return;
  }
  for (int spent = 0; spent <= edits_; ++spent) {
    for (int diagonal = -spent; diagonal <= spent; ++diagonal) {
      const int at = kMainDiagonal + diagonal;
      const std::int64_t last = std::min(rows_, columns - diagonal);
      std::int64_t row = 0;
      if (spent > 0) {
        const auto& before = reach_[spent - 1];
        row = std::max({before[at - 1], before[at] + 1, before[at + 1] + 1});
      }
      row = std::min(row, last);
      if (row < std::max(0, -diagonal)) continue;
      while (row < last && agree(row, diagonal)) ++row;
      reach_[spent][at] = static_cast<std::int32_t>(row);
    }
  }
}

unsigned Alignments::distance_at(std::int64_t rows, int diagonal) const {
  int spent = 0;
  while (spent <= edits_ && reach_[spent][kMainDiagonal + diagonal] < rows) ++spent;
  return static_cast<unsigned>(spent);
}

unsigned Alignments::distance(int diagonal) const {
  const auto too_far = static_cast<unsigned>(edits_ + 1);
  const auto size = static_cast<std::int64_t>(strand_.size());
  if (size + diagonal <= 0 || size + diagonal > std::ssize(text_)) return too_far;
  const unsigned spent = distance_at(rows_, diagonal);
  for (std::int64_t row = rows_; spent < too_far && front_ + row < size; ++row) {
    if (!agree(row, diagonal)) return too_far;
  }
  return spent;
}

std::string Alignments::operations(int diagonal) const {
  std::string backward(strand_.size() - strand_.inexact_end(), '=');
  unsigned spent = distance_at(rows_, diagonal);
  for (std::int64_t row = rows_; row > 0 || diagonal != 0;) {
    const bool has_both = row > 0 && row + diagonal > 0;
    if (has_both && agree(row - 1, diagonal)) {
      backward += '=';
      --row;
      continue;
    }
    --spent;
    if (has_both && distance_at(row - 1, diagonal) == spent) {
      backward += 'X';
      --row;
    } else if (row > 0 && distance_at(row - 1, diagonal + 1) == spent) {
      backward += 'I';
      --row;
      ++diagonal;
    } else {
      backward += 'D';
      --diagonal;
    }
  }
  backward.append(strand_.inexact_begin(), '=');
  return {backward.rbegin(), backward.rend()};
}

}  // namespace psidex::core::sequences
