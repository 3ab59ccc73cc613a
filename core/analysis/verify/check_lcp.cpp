#include <fmt/format.h>

#include "core/analysis/tree/suffixes.hpp"
#include "core/analysis/verify/checks.hpp"

namespace psidex::core {

LcpCheck::LcpCheck(const Shard& shard, QueryReader& reader, bool forward)
    : shard_(shard), reader_(reader), forward_(forward), lcps_(lcp_reader_of(shard, reader)) {}

void LcpCheck::add(Row row, const Step& step) {
  if (wrong_row_) return;
  const Row longer = forward_ ? row : step.row;
  const Row shorter = forward_ ? step.row : row;
  // Steps that are out of range or order are another check's to report.
  if (step.row >= shard_.shape().length) return;
  const Row from = std::exchange(after_last_[step.symbol], shorter + 1);
  const std::uint64_t value = lcps_.block(longer / kLcpBlockRows)[longer % kLcpBlockRows];
  kept_values_ += value > 0 ? 1 : 0;
  bool right = value == 0;
  if (step.symbol != kSeparator && from > 0) {
    const std::uint64_t without = lcps_.minimum({from, shorter + 1});
    right = without > 0 || lcps_.floor() == 1 ? value == without + 1 : value <= lcps_.floor();
  }
  if (!right) wrong_row_ = longer;
}

void LcpCheck::finish() {
  if (wrong_row_) {
    shard_.part(Role::kLcp).fail(fmt::format("row {} disagrees with the BWT", *wrong_row_));
  }
  lcps_.check();
  if (lcps_.floor() == 1) return;
  std::uint64_t expected = 0;
  bool all_kept = true;
  for_each_repeated_string(shard_, reader_, lcps_.floor(), [&](RowRange rows) {
    expected += rows.size() - 1;
    all_kept = all_kept && lcps_.minimum({rows.begin + 1, rows.end}) > 0;
  });
  shard_.part(Role::kLcp)
      .require(all_kept && expected == kept_values_,
               "its values at the floor disagree with the BWT");
}

}  // namespace psidex::core
