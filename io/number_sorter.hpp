#pragma once

#include <cstdint>
#include <deque>
#include <functional>
#include <span>
#include <vector>

#include "io/spool.hpp"

namespace psidex::io {

/// An external merge sort of 64-bit numbers, which uses scratch space only if they exceed `memory`.
/// Queries use this class because they do not link STXXL.
class NumberSorter {
 public:
  /// Receives the next sorted numbers. Returns false to stop.
  using Sink = std::function<bool(std::span<const std::uint64_t>)>;

  NumberSorter(Scratch& scratch, std::size_t memory);

  void push(std::uint64_t number) {
    if (numbers_.size() == capacity_) spill_run();
    numbers_.push_back(number);
  }

  /// Streams the numbers in ascending order. Call it once.
  void drain(const Sink& sink);

 private:
  void spill_run();
  /// Merges and removes the first `count` runs.
  void merge_runs(std::size_t count, const Sink& sink);

  std::size_t capacity_;
  std::vector<std::uint64_t> numbers_;
  SpoolPool pool_;
  std::deque<Spool> runs_;
};

}  // namespace psidex::io
