#pragma once

#include "core/analysis/tree/suffixes.hpp"

namespace psidex::core {

/// Checks every value of a shard's LCP array against the steps along its text. Two neighbouring
/// suffixes with the same first byte share one byte more than they do without it, and others share
/// nothing; only the true array obeys that everywhere. Failures throw a DamagedIndex.
class LcpCheck {
 public:
  /// `forward` tells whether the steps are Ψ or LF.
  LcpCheck(const Shard& shard, QueryReader& reader, bool forward);

  /// Takes each row's step, in row order.
  void add(Row row, const Step& step);
  /// Call it once the steps are known to be right, so that their faults are not blamed on the
  /// array. Also checks the stored minima and, with a floor above 1, that no value is missing.
  void finish();

 private:
  const Shard& shard_;
  QueryReader& reader_;
  bool forward_;
  LcpReader lcps_;
  /// For each symbol, one more than the row of the last suffix that it was put before.
  Histogram after_last_{};
  std::uint64_t kept_values_ = 0;
  std::optional<Row> wrong_row_;
};

}  // namespace psidex::core
