#include "core/index/text_order.hpp"

#include <algorithm>
#include <map>

namespace psidex::core {
namespace {

std::pair<std::size_t, Position> start_of(const TextOrder::Segment& segment) {
  return {segment.shard, segment.begin};
}

}  // namespace

TextOrder::TextOrder(std::span<const Position> shard_lengths,
                     std::span<const std::vector<Segment>> chains) {
  // Where each piece starts, where it ends, and what comes in its place.
  std::map<std::pair<std::size_t, Position>, std::pair<Position, std::span<const Segment>>> cuts;
  for (const std::vector<Segment>& chain : chains) {
    for (const Segment& piece : chain) cuts[start_of(piece)].first = piece.end;
    cuts[start_of(chain.front())].second = chain;
  }
  const auto add = [&](Segment segment) {
    segment.key = keys();
    if (segment.begin < segment.end) by_key_.push_back(segment);
  };
  auto cut = cuts.begin();
  for (std::size_t shard = 0; shard < shard_lengths.size(); ++shard) {
    Position next = 0;
    for (; cut != cuts.end() && cut->first.first == shard; ++cut) {
      add({shard, next, cut->first.second});
      std::ranges::for_each(cut->second.second, add);
      next = cut->second.first;
    }
    add({shard, next, shard_lengths[shard]});
  }
  by_place_ = by_key_;
  std::ranges::sort(by_place_, {}, start_of);
}

const TextOrder::Segment& TextOrder::at(std::size_t shard, Position position) const {
  return std::ranges::upper_bound(by_place_, std::pair(shard, position), {}, start_of)[-1];
}

}  // namespace psidex::core
