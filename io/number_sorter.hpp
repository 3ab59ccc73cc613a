#pragma once

#include <cstdint>
#include <deque>
#include <functional>
#include <span>
#include <vector>

#include "io/spool.hpp"

namespace psidex::io {

/// Sorts any quantity of 64-bit numbers in bounded memory. Touches scratch space only when they
/// outgrow it. Programs that only query use this, since they link no STXXL.
class NumberSorter {
 public:
  /// Takes the next sorted numbers. Returns false to stop.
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
