#include "core/execute/selected_text.hpp"

#include <algorithm>

#include "core/base/bits.hpp"

namespace psidex::core {
namespace {

constexpr unsigned kLeastSelectedTextShift = 10;
constexpr unsigned kSelectedTextIndexBits = 18;

}  // namespace

SelectedText::SelectedText(const Collection& collection, const DocumentFilter& filter,
                           const LiveShard& shard, QueryReader& reader)
    : shift_(std::max(bit_length(shard.shape().length >> kSelectedTextIndexBits),
                      kLeastSelectedTextShift)),
      words_((shard.shape().length >> shift_) / 64 + 1) {
  for (const Region& region : shard.regions()) {
    filter.for_each(reader, region, [&](const Hit& range) {
      bytes_ += range.length;
      // A region of several documents holds each one whole.
      const Position begin = region.offset > 0 || region.seam != kAll
                                 ? region.begin
                                 : collection.extent(reader, range.place.document).begin;
      // The separator after the text is the candidate of a line's end.
      const Position last = std::min(begin + range.length, shard.shape().length);
      for (std::uint64_t bit = begin >> shift_; bit <= last >> shift_; ++bit) {
        words_[bit / 64] |= std::uint64_t{1} << bit % 64;
      }
      return true;
    });
  }
}

bool SelectedText::meets(Position begin, Position end) const {
  const std::uint64_t last = std::min((end - 1) >> shift_, 64 * words_.size() - 1);
  for (std::uint64_t bit = begin >> shift_; bit <= last; ++bit) {
    if ((words_[bit / 64] >> bit % 64 & 1) != 0) return true;
  }
  return false;
}

std::span<const Position> SelectedText::sift(std::span<const Position> positions,
                                             std::vector<Position>& buffer) const {
  buffer.resize(std::max(buffer.size(), positions.size()));
  std::size_t kept = 0;
  for (const Position position : positions) {
    const std::uint64_t bit = position >> shift_;
    buffer[kept] = position;
    kept += words_[bit / 64] >> bit % 64 & 1;
  }
  return std::span(buffer).first(kept);
}

}  // namespace psidex::core
