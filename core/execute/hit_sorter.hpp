#pragma once

#include <unordered_map>

#include "core/index/collection.hpp"
#include "io/number_sorter.hpp"

namespace psidex::core {

/// Takes the next hits. Returns false to stop.
using HitsSink = std::function<bool(std::span<const Hit>)>;

/// Turns positions of a shard into places, and leaves out those of dead text. Returns false if the
/// sink stopped it.
bool report_places(const Shard& shard, QueryReader& reader, std::span<const Position> positions,
                   const MatchSink& sink);

/// Puts hits into collection order in bounded memory. What outgrows it goes to $TMPDIR.
class HitSorter {
 public:
  /// Sorting is quicker if all hits are known to be `alike`, but for their places.
  HitSorter(const Collection& collection, QueryReader& reader, bool alike);

  /// Hits that are `like` this one.
  void add(std::size_t shard, std::span<const Position> positions, const Hit& like);
  /// Hits that have their places already.
  void add(std::span<const Hit> hits);
  /// Call it once. Returns false if the sink stopped it.
  bool drain(const std::function<bool(std::vector<Hit>&)>& sink);

 private:
  const Collection& collection_;
  QueryReader& reader_;
  /// A key is that of the collection's TextOrder, and then a kind: an index into lengths_, the
  /// strand and the mismatches.
  unsigned kind_bits_;
  Hit first_{};  ///< What all are like, if there are no such bits.
  std::vector<std::uint64_t> lengths_;
  std::unordered_map<std::uint64_t, std::uint64_t> length_numbers_;
  io::Scratch scratch_;
  io::NumberSorter sorter_;
};

}  // namespace psidex::core
