#pragma once

#include <span>
#include <vector>

#include "psidex/index.hpp"
#include "tools/mpi/world.hpp"

// The matches of one batch of patterns, on their way from a rank to the root rank in bounded
// memory.

namespace psidex::cluster {

class MatchSender {
 public:
  explicit MatchSender(World& world) : world_(world) {}

  /// `pattern` never falls.
  void add(std::size_t pattern, std::span<const Hit> matches);
  /// Ends the batch.
  void finish();

 private:
  World& world_;
  Payload message_;
};

class MatchReceiver {
 public:
  MatchReceiver(World& world, unsigned from) : world_(world), from_(from) {}

  /// Passes on the matches of the patterns up to and including `last`.
  void drain(std::size_t last, const HitSink& sink);

 private:
  World& world_;
  unsigned from_;
  Payload message_;
  std::size_t offset_ = 0;
  bool ended_ = false;
  std::vector<Hit> matches_;
};

}  // namespace psidex::cluster
