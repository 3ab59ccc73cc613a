#pragma once

#include <cstdint>

#include "core/analysis/repeats/position_set.hpp"
#include "core/index/collection.hpp"

namespace psidex::core {

/// How a search for repeats divides its work and its memory.
struct RepeatPlan {
  /// For windows of `length` bytes. Throws a UsageError if options.memory is too small.
  [[nodiscard]] static RepeatPlan of(const Collection& collection, std::uint64_t length,
                                     const RepeatOptions& options);

  unsigned threads = 1;
  /// The capacity of each thread's WindowTable.
  std::uint64_t table_windows = 0;
  /// The text is read `passes` times, and each pass fills `partitions` lists in scratch space.
  std::uint64_t passes = 1;
  std::uint64_t partitions = 1;
  std::size_t block_bytes = 0;
  /// The text that a thread reads at a time.
  std::uint64_t task_bytes = 0;
  /// For the PositionSet: the size of its blocks, and the memory of their lists.
  unsigned position_bits = 0;
  std::uint64_t position_memory = 0;
};

/// The end of the collection's positions, as Region::key counts them.
[[nodiscard]] inline std::uint64_t end_key(const Collection& collection) {
  return collection.regions().empty() ? 0 : collection.regions().back().end_key();
}

/// Adds to `starts` the key of each live window that occurs twice, or under options.keep_first of
/// each that has occurred before.
void find_repeated_windows(const Collection& collection, std::uint64_t length,
                           const RepeatOptions& options, const RepeatPlan& plan,
                           io::Scratch& scratch, PositionSet& starts);

/// Index::repeats, with a given plan.
std::uint64_t find_repeats(const Collection& collection, std::uint64_t length,
                           const RepeatSink& sink, const RepeatOptions& options,
                           const RepeatPlan& plan);

}  // namespace psidex::core
