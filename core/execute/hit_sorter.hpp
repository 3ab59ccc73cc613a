#pragma once

#include <unordered_map>

#include "core/index/collection.hpp"
#include "io/number_sorter.hpp"

namespace psidex::core {

/// Takes the next hits. Returns false to stop.
using HitsSink = std::function<bool(std::span<const Hit>)>;

/// Puts hits into collection order in bounded memory, and drops those in dead text. What outgrows
/// the memory goes to $TMPDIR.
class HitSorter {
 public:
  /// Sorting is quicker if the hits are known to be `alike` but for their places.
  HitSorter(const Collection& collection, QueryReader& reader, bool alike);

  /// Adds hits at positions of a shard, which are otherwise `like` this one.
  void add(std::size_t shard, std::span<const Position> positions, const Hit& like);
  /// Adds hits that have their places already.
  void add(std::span<const Hit> hits);

  /// Streams the hits with the region that holds them. Call it once. Returns false if the sink
  /// stopped it.
  bool drain(const std::function<bool(const Region&, std::vector<Hit>&)>& sink);

 private:
  const Collection& collection_;
  QueryReader& reader_;
  /// A sort key is a position's rank in collection order, above this many bits that hold an index
  /// into lengths_, the strand and the mismatches.
  unsigned kind_bits_;
  /// What all hits are like, if there are no such bits.
  Hit first_{};
  std::vector<std::uint64_t> lengths_;
  std::unordered_map<std::uint64_t, std::uint64_t> length_numbers_;
  io::Scratch scratch_;
  io::NumberSorter sorter_;
};

}  // namespace psidex::core
