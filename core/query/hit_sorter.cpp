#include "core/query/hit_sorter.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <cstdlib>

namespace psidex::core {
namespace {

constexpr std::size_t kPlacesAtOnce = 256;
constexpr std::size_t kHitSortingMemory = std::size_t{48} << 20;
constexpr unsigned kMaxKindBits = 24;

io::Path temporary_directory() {
  const char* const directory = std::getenv("TMPDIR");
  return directory != nullptr && *directory != '\0' ? directory : "/tmp";
}

}  // namespace

bool report_places(const Shard& shard, QueryReader& reader, std::span<const Position> positions,
                   const MatchSink& sink) {
  std::array<Match, kPlacesAtOnce> places;
  while (!positions.empty()) {
    reader.check_stop();
    const std::size_t count = std::min(positions.size(), places.size());
    shard.documents().matches_at(reader, positions.first(count), shard.first_document(),
                                 places.data());
    if (!sink({places.data(), count})) return false;
    positions = positions.subspan(count);
  }
  return true;
}

HitSorter::HitSorter(const Collection& collection, QueryReader& reader, bool alike)
    : collection_(collection),
      reader_(reader),
      kind_bits_(
          alike ? 0
                : std::min<unsigned>(std::countl_zero(collection.starts().back()), kMaxKindBits)),
      scratch_(collection.files(), temporary_directory()),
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
  const Position start = collection_.starts()[shard];
  for (const Position position : positions) {
    sorter_.push((start + position) << kind_bits_ | kind);
  }
}

bool HitSorter::drain(const std::function<bool(std::vector<Hit>&)>& sink) {
  const std::vector<Position>& starts = collection_.starts();
  std::array<Position, kPlacesAtOnce> positions;
  std::vector<Hit> hits;
  std::size_t shard = 0;
  bool go_on = true;
  sorter_.drain([&](std::span<const std::uint64_t> keys) {
    for (std::size_t count = 0; go_on && !keys.empty(); keys = keys.subspan(count)) {
      while (keys.front() >> kind_bits_ >= starts[shard + 1]) ++shard;
      hits.clear();
      for (count = 0; count < std::min(keys.size(), positions.size()); ++count) {
        if (keys[count] >> kind_bits_ >= starts[shard + 1]) break;
        positions[count] = (keys[count] >> kind_bits_) - starts[shard];
        const std::uint64_t kind = keys[count] % (std::uint64_t{1} << kind_bits_);
        hits.push_back(kind_bits_ == 0 ? first_
                                       : Hit{{},
                                             lengths_[kind >> 3],
                                             (kind & 4) != 0,
                                             static_cast<std::uint8_t>(kind & 3)});
      }
      go_on = report_places(collection_.shards()[shard], reader_, {positions.data(), count},
                            [&](std::span<const Match> places) {
                              for (std::size_t i = 0; i < count; ++i) hits[i].place = places[i];
                              return sink(hits);
                            });
    }
    return go_on;
  });
  return go_on;
}

}  // namespace psidex::core
