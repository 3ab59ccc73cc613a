#pragma once

#include <functional>
#include <vector>

#include "core/base/types.hpp"
#include "io/spool.hpp"

namespace psidex::core {

/// Takes ranges of positions in any order and number, and gives their union back in order. One
/// block of the text has a bitmap; the ranges of each later one wait in scratch space for their
/// turn.
class PositionSet {
 public:
  /// Takes positions [begin, end). Returns false to stop.
  using Sink = std::function<bool(Position begin, Position end)>;

  /// For positions below `length`. A block has 2^block_bits of them, from 2^6 to 2^32. Beside its
  /// bitmap, the set takes `memory`.
  PositionSet(io::Scratch& scratch, std::uint64_t length, unsigned block_bits,
              std::uint64_t memory);

  void add(Position first, std::uint64_t count);
  /// Gives the maximal ranges. Call it once.
  void drain(const Sink& sink);

 private:
  void mark(std::uint64_t offset, std::uint64_t count);

  unsigned block_bits_;
  io::Buffer<std::uint64_t> bitmap_;
  io::SpoolPool pool_;
  std::vector<io::Spool> waiting_;
};

}  // namespace psidex::core
