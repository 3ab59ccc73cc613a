#pragma once

#include <cstdint>
#include <functional>
#include <string_view>
#include <vector>

#include "core/analysis/repeats/minimizers.hpp"
#include "io/buffer.hpp"

namespace psidex::core {

/// A hash table of the first occurrence of each window. It keeps their text, and compares bytes
/// before it calls two windows equal.
class WindowTable {
 public:
  /// Windows `key` to `key + count − 1` equal the earlier ones from `source` on.
  using OnRepeat =
      std::function<void(std::uint64_t key, std::uint64_t source, std::uint64_t count)>;
  /// Receives consecutive windows that are not in the table, and found no room there.
  using OnOverflow = std::function<void(std::uint64_t key, std::string_view run)>;

  /// The memory that a table takes for each window of its capacity.
  [[nodiscard]] static double bytes_per_window(const RunShape& shape);

  /// Has room for about `capacity` windows, and for at least one run.
  WindowTable(const RunShape& shape, std::uint64_t capacity);

  /// Empties the table, for at most `windows` further windows.
  void reset(std::uint64_t windows);
  /// Looks up the windows of a run, of which the first is at `key`, and inserts the new ones. Runs
  /// must come in ascending order. Once one has not fitted, no window is inserted any more.
  void add(std::uint64_t key, std::string_view run, const OnRepeat& on_repeat,
           const OnOverflow& on_overflow);

 private:
  struct StoredRun {
    std::uint64_t key;
    /// The offsets in text_ of its first window, and of the one after its last.
    std::uint32_t begin;
    std::uint32_t end;
  };

  RunShape shape_;
  RollingHash hasher_;
  std::uint64_t capacity_;
  /// Each holds 32 bits of a hash, and 1 plus the window's offset in text_. 0 is an empty slot.
  io::Buffer<std::uint64_t> slots_;
  io::Buffer<char> text_;
  io::Buffer<StoredRun> runs_;
  std::uint64_t slot_count_ = 0;
  std::uint64_t inserted_ = 0;
  std::size_t text_bytes_ = 0;
  std::size_t run_count_ = 0;
  bool is_full_ = false;
  /// Of the current run's windows.
  std::vector<std::uint64_t> hashes_;
};

}  // namespace psidex::core
