#pragma once

#include <optional>

#include "core/index/shard.hpp"
#include "core/search/candidates.hpp"

namespace psidex::core {

/// What the ways of searching a shard cost. The unit is the time of one backward step on cached
/// pages, about half a microsecond. The searches and the planner choose by these costs.
class CostModel {
 public:
  /// The reader's history tells how the device behaves: how often a page is missing from the cache,
  /// how many steps share a read and a round, and how long a read takes.
  CostModel(const Shard& shard, QueryReader& reader) : shard_(shard), reader_(reader) {}

  /// The processor's time for extending an interval of so many rows, for locating so many rows, for
  /// comparing `bytes` of text at each of so many rows, and for scanning so many bytes. What the
  /// shard cannot do costs infinity.
  [[nodiscard]] double extension(std::uint64_t rows) const {
    return shard_.counter() != nullptr ? 1 : kHalvingCost * bit_length(rows);
  }
  [[nodiscard]] double locating(std::uint64_t rows) const;
  [[nodiscard]] double comparing(std::uint64_t rows, std::uint64_t bytes) const;
  [[nodiscard]] double scanning(std::uint64_t bytes) const;

  /// What each separate range of rows adds to the cost of locating, on a first query.
  [[nodiscard]] std::uint64_t range_overhead() const;

  /// Whether a search should locate its `rows` and go on in the text, rather than take the
  /// `steps_ahead` steps that it expects. The rows have not halved for `stalled` steps.
  [[nodiscard]] bool prefers_text(std::uint64_t rows, std::uint64_t stalled,
                                  std::uint64_t steps_ahead) const {
    // Most calls end here: with every page cached, a few steps are cheaper than any text.
    const bool all_cached = reader_.counts().count == 0 && reader_.counts().cache_hits > 0;
    if (steps_ahead < 4 || (all_cached && steps_ahead <= kLeastRowCost * (rows + 1))) return false;
    return weigh_text(rows, stalled, steps_ahead);
  }

  /// What listing so many rows spends on pages of the dictionary that are not loaded yet.
  [[nodiscard]] double loading(std::uint64_t rows) const;

  /// The cost of listing the candidates, where it depends on the text before them and may pass
  /// `tolerable`. It comes from a sample of their largest range.
  [[nodiscard]] std::optional<double> sample_listing(const Candidates& candidates,
                                                     double tolerable) const;

  /// The cost of sorting those of the listed `candidates` that lie in the `selected` bytes of the
  /// shard, and with `reads_text` of decoding the text at each.
  [[nodiscard]] double visiting(std::uint64_t candidates, bool reads_text,
                                std::uint64_t selected) const;

  /// The cost of reading every document's name, which tells how much text the globs select.
  [[nodiscard]] double naming() const;

  /// For a caller that will probably stop after `wanted` of the `candidates`: how many bytes to
  /// scan from the shard's start before listing them all. 0 unless such a scan should find enough.
  [[nodiscard]] std::uint64_t prefix_to_scan(std::uint64_t candidates, std::uint64_t wanted) const;

 private:
  /// One probe for each end of the rows, which a binary search makes each time that they halve.
  static constexpr double kHalvingCost = 12;
  /// Neither locating a range nor comparing a row is ever cheaper.
  static constexpr std::uint64_t kLeastRowCost = 9;

  [[nodiscard]] bool weigh_text(std::uint64_t rows, std::uint64_t stalled,
                                std::uint64_t steps_ahead) const;
  [[nodiscard]] double scanned_byte() const;

  const Shard& shard_;
  QueryReader& reader_;
};

}  // namespace psidex::core
