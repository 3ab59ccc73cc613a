#include <fmt/format.h>

#include <algorithm>
#include <bit>
#include <cmath>

#include "core/analysis/repeats/repeated_windows.hpp"
#include "core/analysis/repeats/window_table.hpp"
#include "core/base/bits.hpp"
#include "io/machine.hpp"

namespace psidex::core {
namespace {

constexpr std::uint64_t kDefaultRepeatMemory = std::uint64_t{64} << 20;
/// The least memory of a thread: so much, and so much for each byte of a window.
constexpr std::uint64_t kRepeatThreadMemory = std::uint64_t{12} << 20;
constexpr std::uint64_t kMemoryPerWindowByte = 128;
/// The partitions of one pass take this many times the text, or the fixed amount if that is more.
constexpr double kRepeatScratchShare = 2.5;
constexpr double kLeastRepeatScratch = 256 << 20;
/// The table of a partition with so many windows about fits the processor's cache.
constexpr std::uint64_t kCachedWindows = std::uint64_t{128} << 10;

/// The resident parts that reading all of the text loads.
std::uint64_t resident_for_text(const Collection& collection) {
  std::uint64_t bytes = 0;
  for (const Shard& shard : collection.shards()) {
    const auto of = [&](Role role) { return shard.part(role).layout().resident_bytes; };
    bytes += of(Role::kDocuments) +
             (shard.stores_text() ? of(Role::kText) : of(Role::kCount) + of(Role::kLocate));
  }
  return bytes;
}

std::uint64_t working_memory(const Collection& collection, std::uint64_t least,
                             const RepeatOptions& options) {
  if (options.memory == 0 && least <= kDefaultRepeatMemory) return kDefaultRepeatMemory;
  const std::uint64_t resident = resident_for_text(collection);
  const std::uint64_t allowed = options.memory != 0 ? options.memory : io::available_memory() / 2;
  if (allowed < resident + least) {
    throw UsageError(fmt::format(
        "the repeats of this index and length do not fit the memory cap; raise --memory by {}M",
        divide_up(resident + least - allowed, std::uint64_t{1} << 20) * 4 / 3 + 1));
  }
  return options.memory != 0 ? options.memory - resident : least;
}

}  // namespace

RepeatPlan RepeatPlan::of(const Collection& collection, std::uint64_t length,
                          const RepeatOptions& options) {
  const std::uint64_t text = end_key(collection);
  const RunShape shape(length);
  constexpr std::uint64_t kMaxRepeatLength = std::uint64_t{1} << 29;
  if (length > kMaxRepeatLength) {
    throw UsageError(fmt::format("--min-length is at most {}", kMaxRepeatLength));
  }
  const std::uint64_t least = kRepeatThreadMemory + kMemoryPerWindowByte * length;
  const std::uint64_t memory = working_memory(collection, least, options);

  // A quarter each goes to the positions and to the partitions' buffers. The threads use half:
  // first for reading, and then for their tables.
  RepeatPlan plan;
  plan.task_bytes = std::max(std::uint64_t{256} << 10, length);
  plan.threads = static_cast<unsigned>(
      std::clamp<std::uint64_t>(std::min(memory / least, text / plan.task_bytes), 1,
                                options.threads != 0 ? options.threads : io::available_cores()));
  plan.position_bits = std::min<unsigned>(std::bit_width(memory) - 1, 32);
  plan.position_memory = memory / 8;
  const std::uint64_t table_memory = memory * 3 / 8 / plan.threads;
  plan.table_windows =
      std::min(text, static_cast<std::uint64_t>(static_cast<double>(table_memory) /
                                                WindowTable::bytes_per_window(shape)));

  const double bytes = static_cast<double>(text) * shape.expansion();
  plan.passes = static_cast<std::uint64_t>(std::ceil(
      bytes / std::max(kRepeatScratchShare * static_cast<double>(text), kLeastRepeatScratch)));
  const std::uint64_t windows = text / plan.passes;
  const std::uint64_t buffers = memory / 4;
  const std::uint64_t needed = divide_up(2 * windows + 1, plan.table_windows);
  const std::uint64_t least_block = needed > buffers / (16 << 10) ? 4 << 10 : 16 << 10;
  plan.partitions = std::min(std::max(needed, windows / kCachedWindows), buffers / least_block);
  plan.block_bytes = std::min<std::size_t>(std::bit_floor(buffers / plan.partitions), 64 << 10);
  return plan;
}

}  // namespace psidex::core
