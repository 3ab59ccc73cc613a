#pragma once

#include <array>
#include <mutex>
#include <vector>

#include "io/file_system.hpp"

namespace psidex::io {

/// Keeps a file out of the page cache, but for the last three sweeps' worth of its traffic and what
/// is read ahead. Unlike O_DIRECT, this takes any offset and length, and lets the disk work while
/// the caller does. Thread-safe.
class CacheSweeper {
 public:
  static constexpr std::uint64_t kBytesPerSweep = std::uint64_t{8} << 20;

  explicit CacheSweeper(File& file) : file_(file) {}

  /// Call after each read or write. It may wait for the disk.
  void note(std::uint64_t offset, std::uint64_t length);

 private:
  struct Range {
    std::uint64_t begin;
    std::uint64_t end;
  };

  void sweep();

  File& file_;
  std::mutex mutex_;
  /// The ranges noted since the last sweep, and before each of the two last sweeps.
  std::array<std::vector<Range>, 3> noted_;
  std::uint64_t bytes_ = 0;
};

}  // namespace psidex::io
