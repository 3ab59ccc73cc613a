#include "core/index/live_shard.hpp"

#include <algorithm>

namespace psidex::core {

LiveShard::LiveShard(io::FileSystem& files, io::PageStore& store, const io::Path& directory,
                     const Structures& structures, const ShardEntry& entry,
                     std::uint64_t first_document, const DocumentMap* map, const LiveShard* earlier)
    : Shard(files, store, directory, structures, entry, first_document, earlier), map_(map) {
  for (const Removal& removal : entry.removals) {
    dead_indexes_.emplace_back(
        files, store, directory, structures.for_removals(), removal.index, 0,
        earlier != nullptr ? find_opened(earlier->dead_indexes_, removal.index) : nullptr);
  }
}

bool LiveShard::stream_places(QueryReader& reader, std::span<const Position> positions,
                              const MatchSink& sink) const {
  std::array<Match, 256> places;
  while (!positions.empty()) {
    reader.check_stop();
    const std::size_t count = std::min(positions.size(), places.size());
    documents().matches_at(reader, positions.first(count), first_document(), places.data());
    std::size_t live = map_ == nullptr ? count : 0;
    for (std::size_t i = live; i < count; ++i) {
      if (map_->translate(places[i])) places[live++] = places[i];
    }
    if (live > 0 && !sink({places.data(), live})) return false;
    positions = positions.subspan(count);
  }
  return true;
}

const Region& LiveShard::region_at(Position position) const {
  return std::ranges::upper_bound(regions_, position, {}, &Region::begin)[-1];
}

void read_text(const Shard& shard, QueryReader& reader, Position begin, Position end,
               std::string& out) {
  shard.text()->extract(reader, begin, end, [&](io::Bytes bytes) {
    reader.check_stop();
    out += io::as_text(bytes);
    return true;
  });
}

}  // namespace psidex::core
