#include "core/match/approximate/pieces.hpp"

#include <algorithm>

#include "core/base/bits.hpp"

namespace psidex::core::sequences {

Pieces::Pieces(const Strand& strand, const Setting& setting, bool whole)
    : strand_(&strand),
      mirrored_(setting.shard.counter() == nullptr),
      count_(whole ? 1 : setting.options.mismatches + 1),
      spare_(whole ? setting.options.mismatches : 0) {
  ends_[count_ - 1] = walked_[count_ - 1] = strand.size();
  if (whole) return;

  // Search 0 has only its own piece to narrow by, so that piece is made long enough to be rare,
  // where the others can afford it. They share the rest equally.
  const std::uint64_t total = strand.weight();
  const std::uint64_t rare =
      (bit_length(setting.shard.shape().length) - 1) * Strand::kBaseWeight / 2;
  const std::uint64_t first =
      std::max(total / count_, mirrored_ ? 0 : std::min(rare, 3 * total / (count_ + 2)));
  std::size_t place = 0;
  std::uint64_t weight = 0;
  for (unsigned piece = 0; piece < count_; ++piece) {
    const bool last = piece + 1 == count_;
    // What the places after walked_[piece] would add to the walk's branches, less what they narrow.
    std::int64_t fan_out = 0;
    std::size_t walked = place;
    for (; place < strand.size() && (last || weight + Strand::kBaseWeight / 2 <=
                                                 first + (total - first) * piece / (count_ - 1));
         ++place) {
      const int own = strand.weight(index_of(place));
      weight += own;
      fan_out = std::max<std::int64_t>(fan_out + Strand::kBaseWeight - 2 * own, 0);
      if (fan_out == 0) walked = place + 1;
    }
    ends_[piece] = place;
    walked_[piece] = fan_out > 3 * Strand::kBaseWeight ? walked : place;
  }
}

unsigned Pieces::owner(std::span<const std::size_t> mismatches) const {
  const auto within_bounds = [&](unsigned search) {
    std::size_t begin = 0;
    for (unsigned piece = 0; piece <= search; begin = ends_[piece++]) {
      const auto met = std::ranges::count_if(mismatches, [&](std::size_t index) {
        return begin <= index_of(index) && index_of(index) < ends_[search];
      });
      if (static_cast<unsigned>(met) > spare_ + search - piece) return false;
    }
    return true;
  };
  unsigned search = count_ - 1;
  while (search > 0 && !within_bounds(search)) --search;
  return search;
}

}  // namespace psidex::core::sequences
