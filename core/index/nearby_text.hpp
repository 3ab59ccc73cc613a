#pragma once

#include <vector>

#include "core/index/collection.hpp"

namespace psidex::core {

/// How far the text is read from a hit, counted in the newlines met either way: 1 for the hit's
/// line, and more for context. With 0, one character is read.
struct LineReach {
  std::uint64_t before = 0;
  std::uint64_t after = 0;
};

/// The text around a batch of scattered hits in one shard. Segments decode much sooner together
/// than one by one, and only the text tells where lines end. So the text is decoded in rounds, each
/// of which has the next segment for every line that goes on. Very long lines stay incomplete.
class NearbyText {
 public:
  /// Forgets the last batch.
  void start(const Shard& shard, LineReach reach);
  /// Adds a hit that lies `within` a fragment. Returns false if the hit has to wait for another
  /// batch.
  [[nodiscard]] bool add(QueryReader& reader, const Extent& within, const Passage& hit);
  void decode(QueryReader& reader);

  /// The segment that holds a position, or null. Quickest near the previous position.
  [[nodiscard]] const TextBlock* find(const Shard& shard, Position position) {
    if (&shard != shard_ || count_ == 0) return nullptr;
    return segments_[last_].contains(position) ? &segments_[last_] : search(position);
  }

 private:
  /// A search for newlines, in either direction.
  struct Front {
    Position at;
    Position limit;
    std::uint64_t newlines;
  };

  [[nodiscard]] const TextBlock* search(Position position);
  void want(Position position);
  void decode_wanted(QueryReader& reader);
  /// Moves through the decoded text, asks for the first segment that is missing, and returns the
  /// newlines met.
  std::uint64_t advance(Front& front);

  const Shard* shard_ = nullptr;
  LineReach reach_;
  std::vector<Front> fronts_;
  std::vector<Position> wanted_;
  /// The pages of the hits, and the known part of the last one.
  std::size_t pages_ = 0;
  Position page_begin_ = 0;
  Position page_end_ = 0;
  /// The first count_ are the batch's, and ascend. The rest keep their memory for the next batch.
  std::vector<TextBlock> segments_;
  std::size_t count_ = 0;
  std::size_t last_ = 0;
};

}  // namespace psidex::core
