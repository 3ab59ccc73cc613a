#include "core/match/approximate/search_scheme.hpp"

#include <algorithm>

#include "core/base/bits.hpp"

namespace psidex::core::sequences {

SearchScheme::SearchScheme(const Strand& strand, const Shard& shard, unsigned mismatches,
                           bool backtracks)
    : strand_(&strand),
      mirrored_(shard.counter() == nullptr),
      count_(backtracks ? 1 : mismatches + 1),
      spare_(backtracks ? mismatches : 0) {
  ends_[count_ - 1] = searched_[count_ - 1] = strand.size();
  if (backtracks) return;

  // Search 0 has only its own part to narrow by, so that part is made long enough to be rare,
  // where the others can afford it. They share the rest equally.
  const std::uint64_t total = strand.weight();
  const std::uint64_t rare = (bit_length(shard.shape().length) - 1) * Strand::kBaseWeight / 2;
  const std::uint64_t first =
      std::max(total / count_, mirrored_ ? 0 : std::min(rare, 3 * total / (count_ + 2)));
  std::size_t place = 0;
  std::uint64_t weight = 0;
  for (unsigned part = 0; part < count_; ++part) {
    const bool last = part + 1 == count_;
    // What the places after searched_[part] would add to the search's branches, less what they
    // narrow.
    std::int64_t fan_out = 0;
    std::size_t searched = place;
    for (; place < strand.size() && (last || weight + Strand::kBaseWeight / 2 <=
                                                 first + (total - first) * part / (count_ - 1));
         ++place) {
      const int own = strand.weight(index_of(place));
      weight += own;
      fan_out = std::max<std::int64_t>(fan_out + Strand::kBaseWeight - 2 * own, 0);
      if (fan_out == 0) searched = place + 1;
    }
    ends_[part] = place;
    searched_[part] = fan_out > 3 * Strand::kBaseWeight ? searched : place;
  }
}

unsigned SearchScheme::owner(std::span<const std::size_t> mismatches) const {
  const auto within_bounds = [&](unsigned search) {
    std::size_t begin = 0;
    for (unsigned part = 0; part <= search; begin = ends_[part++]) {
      const auto met = std::ranges::count_if(mismatches, [&](std::size_t index) {
        return begin <= index_of(index) && index_of(index) < ends_[search];
      });
      if (static_cast<unsigned>(met) > spare_ + search - part) return false;
    }
    return true;
  };
  unsigned search = count_ - 1;
  while (search > 0 && !within_bounds(search)) --search;
  return search;
}

}  // namespace psidex::core::sequences
