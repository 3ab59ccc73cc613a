#pragma once

#include <list>

#include "core/index/shard.hpp"
#include "core/structures/documents/document_map.hpp"

namespace psidex::core {

/// Positions [begin, end) of a shard that follow each other in collection order too: either a run
/// of whole documents, or one fragment of a grown document. A shard without fragments is one
/// region.
struct Region {
  std::size_t shard;
  Position begin;
  Position end;
  /// The numbers [first_document, end_document) of the live documents in the region.
  std::uint64_t first_document;
  std::uint64_t end_document;
  /// A fragment holds its document's bytes from `offset`. The previous fragment stores the bytes up
  /// to `overlap_end` too, and the bytes from `seam` on are live only in the next fragment.
  std::uint64_t offset = 0;
  std::uint64_t overlap_end = 0;
  std::uint64_t seam = kAll;
  /// The rank of `begin` among the positions of all shards, in collection order.
  std::uint64_t key = 0;

  [[nodiscard]] std::uint64_t end_key() const { return key + end - begin; }
  [[nodiscard]] std::uint64_t offset_of(Position position) const {
    return offset + position - begin;
  }
};

/// A shard as it stands after removals and updates. Searches read the plain Shard, and ask this
/// view which of their results are live, and where those lie in the collection. Thread-safe.
class LiveShard : public Shard {
 public:
  /// `map` must outlive the shard, and is null if every stored document is live and whole. The
  /// other arguments are those of Shard.
  LiveShard(io::FileSystem& files, io::PageStore& store, const io::Path& directory,
            const Structures& structures, const ShardEntry& entry, std::uint64_t first_document,
            const DocumentMap* map, const LiveShard* earlier);

  /// The count-only indexes of the shard's dead text: removed documents, and overlaps of fragments.
  [[nodiscard]] const std::list<Shard>& dead_indexes() const { return dead_indexes_; }
  [[nodiscard]] bool has_dead_text() const { return !dead_indexes_.empty(); }

  /// Turns a place in a stored document into a place in the collection. False for dead text.
  [[nodiscard]] bool make_live(Match& place) const {
    return map_ == nullptr || map_->translate(place);
  }

  /// Streams the places of the live ones among `positions`. Returns false if the sink stopped it.
  bool stream_places(QueryReader& reader, std::span<const Position> positions,
                     const MatchSink& sink) const;

  /// The regions that the shard stores, by position.
  [[nodiscard]] std::span<const Region> regions() const { return regions_; }
  [[nodiscard]] const Region& region_at(Position position) const;

  /// The regions of the documents that start in this shard, in collection order. The later
  /// fragments of its grown documents are among them, although other shards store those.
  [[nodiscard]] std::span<const Region> ordered_regions() const { return ordered_regions_; }

 private:
  friend class Collection;

  const DocumentMap* map_;
  std::list<Shard> dead_indexes_;
  std::vector<Region> regions_;
  std::span<const Region> ordered_regions_;
};

/// Appends positions [begin, end) of a shard's text to `out`.
void read_text(const Shard& shard, QueryReader& reader, Position begin, Position end,
               std::string& out);

}  // namespace psidex::core
