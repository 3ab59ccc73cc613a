#pragma once

#include <functional>
#include <vector>

#include "core/base/types.hpp"
#include "io/spool.hpp"

namespace psidex::core {

/// Takes positions in any order and number, and gives them back as ascending runs. One block of
/// the text has a bitmap; the positions of each later one wait in scratch space for their turn.
class PositionSet {
 public:
  /// Takes positions [begin, end). Returns false to stop.
  using Sink = std::function<bool(Position begin, Position end)>;

  /// For positions below `length`. A block has 2^block_bits of them, from 2^6 to 2^32, and
  /// their bitmap takes 32 MiB by default. The rest takes 16 MiB.
  PositionSet(io::Scratch& scratch, std::uint64_t length, unsigned block_bits = 28);

  void add(Position position) {
    if (const std::uint64_t block = position >> block_bits_; block > 0) {
      waiting_[block - 1].push(static_cast<std::uint32_t>(position));
    } else {
      mark(position);
    }
  }

  /// A run may begin where the last one ended. Call it once.
  void drain(const Sink& sink);

 private:
  void mark(std::uint64_t offset) { bitmap_[offset / 64] |= std::uint64_t{1} << offset % 64; }

  unsigned block_bits_;
  io::Buffer<std::uint64_t> bitmap_;
  io::SpoolPool pool_;
  std::vector<io::Spool> waiting_;
};

}  // namespace psidex::core
