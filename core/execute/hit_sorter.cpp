#include "core/execute/hit_sorter.hpp"

#include <algorithm>
#include <array>
#include <bit>

#include "io/machine.hpp"

namespace psidex::core {
namespace {

constexpr std::size_t kPlacesAtOnce = 256;
constexpr std::size_t kHitSortingMemory = std::size_t{48} << 20;
constexpr unsigned kMaxKindBits = 24;

}  // namespace

bool report_places(const Shard& shard, QueryReader& reader, std::span<const Position> positions,
                   const MatchSink& sink) {
  std::array<Match, kPlacesAtOnce> places;
  while (!positions.empty()) {
    reader.check_stop();
    const std::size_t count = std::min(positions.size(), places.size());
    shard.documents().matches_at(reader, positions.first(count), shard.first_document(),
                                 places.data());
    std::span<Match> live(places.data(), count);
    if (const DocumentMap* map = shard.map()) {
      std::size_t kept = 0;
      for (Match place : live) {
        if (map->translate(place)) places[kept++] = place;
      }
      live = live.first(kept);
    }
    if (!live.empty() && !sink(live)) return false;
    positions = positions.subspan(count);
  }
  return true;
}

HitSorter::HitSorter(const Collection& collection, QueryReader& reader, bool alike)
    : collection_(collection),
      reader_(reader),
      kind_bits_(
          alike ? 0
                : std::min<unsigned>(std::countl_zero(collection.order().keys()), kMaxKindBits)),
      scratch_(collection.files(), io::temporary_directory()),
      sorter_(scratch_, kHitSortingMemory) {}

void HitSorter::add(std::size_t shard, std::span<const Position> positions, const Hit& like) {
  reader_.check_stop();
  std::uint64_t kind = 0;
  if (kind_bits_ == 0) {
    first_ = like;
  } else {
    const auto [length, added] = length_numbers_.try_emplace(like.length, lengths_.size());
    if (added) lengths_.push_back(like.length);
    kind = length->second << 3 | (like.reverse ? 4U : 0U) | like.mismatches;
    if (kind >> kind_bits_ != 0) throw UsageError("the matches have too many different lengths");
  }
  if (positions.empty()) return;
  TextOrder::Segment segment = collection_.order().at(shard, positions.front());
  for (const Position position : positions) {
    if (position < segment.begin || position >= segment.end) [[unlikely]] {
      segment = collection_.order().at(shard, position);
    }
    sorter_.push((segment.key + position - segment.begin) << kind_bits_ | kind);
  }
}

void HitSorter::add(std::span<const Hit> hits) {
  std::optional<Extent> piece;
  for (std::size_t i = 0; i < hits.size(); ++i) {
    const auto [document, offset] = hits[i].place;
    if (!piece || hits[i - 1].place.document != document || !piece->holds(offset)) {
      piece = collection_.extent(reader_, document, offset);
    }
    const Position position = piece->passage(offset, 0).begin;
    add(piece->shard_index, {&position, 1}, hits[i]);
  }
}

bool HitSorter::drain(const std::function<bool(std::vector<Hit>&)>& sink) {
  auto segment = collection_.order().segments().begin();
  std::array<Position, kPlacesAtOnce> positions;
  std::array<Match, kPlacesAtOnce> places;
  std::vector<Hit> hits;
  bool go_on = true;
  sorter_.drain([&](std::span<const std::uint64_t> keys) {
    for (std::size_t count = 0; go_on && !keys.empty(); keys = keys.subspan(count)) {
      reader_.check_stop();
      while (keys.front() >> kind_bits_ >= segment->end_key()) ++segment;
      for (count = 0; count < std::min(keys.size(), positions.size()); ++count) {
        if (keys[count] >> kind_bits_ >= segment->end_key()) break;
        positions[count] = (keys[count] >> kind_bits_) - segment->key + segment->begin;
      }
      const Shard& shard = collection_.shards()[segment->shard];
      shard.documents().matches_at(reader_, {positions.data(), count}, shard.first_document(),
                                   places.data());
      hits.clear();
      for (std::size_t i = 0; i < count; ++i) {
        if (shard.map() != nullptr && !shard.map()->translate(places[i])) continue;
        const std::uint64_t kind = keys[i] % (std::uint64_t{1} << kind_bits_);
        hits.push_back(kind_bits_ == 0
                           ? Hit{places[i], first_.length, first_.reverse, first_.mismatches}
                           : Hit{places[i], lengths_[kind >> 3], (kind & 4) != 0,
                                 static_cast<std::uint8_t>(kind & 3)});
      }
      go_on = hits.empty() || sink(hits);
    }
    return go_on;
  });
  return go_on;
}

}  // namespace psidex::core
