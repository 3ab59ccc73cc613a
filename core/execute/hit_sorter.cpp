#include "core/execute/hit_sorter.hpp"

#include <algorithm>
#include <array>

#include "core/base/bits.hpp"
#include "io/machine.hpp"

namespace psidex::core {
namespace {

constexpr std::size_t kPlacesAtOnce = 256;
constexpr std::size_t kHitSortingMemory = std::size_t{48} << 20;
constexpr unsigned kMaxKindBits = 24;
constexpr unsigned kMismatchBits = 4;

/// The bits of a sort key that a position's rank leaves free.
unsigned bits_below_ranks(std::span<const Region> regions) {
  return 64 - bit_length(regions.empty() ? 0 : regions.back().end_key());
}

}  // namespace

HitSorter::HitSorter(const Collection& collection, QueryReader& reader, bool alike)
    : collection_(collection),
      reader_(reader),
      kind_bits_(alike ? 0 : std::min(bits_below_ranks(collection.regions()), kMaxKindBits)),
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
    kind = (length->second << 1 | (like.reverse ? 1U : 0U)) << kMismatchBits | like.mismatches;
    if (kind >> kind_bits_ != 0) throw UsageError("the matches have too many different lengths");
  }
  if (positions.empty()) return;
  const LiveShard& own = collection_.shards()[shard];
  Region region = own.region_at(positions.front());
  for (const Position position : positions) {
    if (position < region.begin || position >= region.end) [[unlikely]] {
      region = own.region_at(position);
    }
    sorter_.push((region.key + position - region.begin) << kind_bits_ | kind);
  }
}

void HitSorter::add(std::span<const Hit> hits) {
  std::optional<Extent> fragment;
  for (std::size_t i = 0; i < hits.size(); ++i) {
    const auto [document, offset] = hits[i].place;
    if (!fragment || hits[i - 1].place.document != document || !fragment->holds(offset)) {
      fragment = collection_.extent(reader_, document, offset);
    }
    const Position position = fragment->passage(offset, 0).begin;
    add(fragment->shard_index, {&position, 1}, hits[i]);
  }
}

bool HitSorter::drain(const std::function<bool(const Region&, std::vector<Hit>&)>& sink) {
  auto region = collection_.regions().begin();
  std::array<Position, kPlacesAtOnce> positions;
  std::array<Match, kPlacesAtOnce> places;
  std::vector<Hit> hits;
  bool go_on = true;
  sorter_.drain([&](std::span<const std::uint64_t> keys) {
    for (std::size_t count = 0; go_on && !keys.empty(); keys = keys.subspan(count)) {
      reader_.check_stop();
      while (keys.front() >> kind_bits_ >= region->end_key()) ++region;
      for (count = 0; count < std::min(keys.size(), positions.size()); ++count) {
        if (keys[count] >> kind_bits_ >= region->end_key()) break;
        positions[count] = (keys[count] >> kind_bits_) - region->key + region->begin;
      }
      const LiveShard& shard = collection_.shards()[region->shard];
      shard.documents().matches_at(reader_, {positions.data(), count}, shard.first_document(),
                                   places.data());
      hits.clear();
      for (std::size_t i = 0; i < count; ++i) {
        if (!shard.make_live(places[i])) continue;
        const std::uint64_t kind = keys[i] % (std::uint64_t{1} << kind_bits_);
        hits.push_back(kind_bits_ == 0
                           ? Hit{places[i], first_.length, first_.reverse, first_.mismatches}
                           : Hit{places[i], lengths_[kind >> kMismatchBits >> 1],
                                 (kind >> kMismatchBits & 1) != 0,
                                 static_cast<std::uint8_t>(kind & low_mask(kMismatchBits))});
      }
      go_on = hits.empty() || sink(*region, hits);
    }
    return go_on;
  });
  return go_on;
}

}  // namespace psidex::core
