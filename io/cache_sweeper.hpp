#pragma once

#include <array>
#include <mutex>
#include <vector>

#include "io/file_system.hpp"

namespace psidex::io {

/// Evicts a file's ranges from the page cache within three sweeps of their use. Unlike O_DIRECT,
/// this allows any offset and length, and asynchronous write-back. Thread-safe.
class CacheSweeper {
 public:
  static constexpr std::uint64_t kBytesPerSweep = std::uint64_t{8} << 20;

  explicit CacheSweeper(File& file) : file_(file) {}

  /// Call after each read or write of the file. May wait for the disk.
  void note(std::uint64_t offset, std::uint64_t length);

 private:
  struct Range {
    std::uint64_t begin;
    std::uint64_t end;
  };

  void sweep();

  File& file_;
  std::mutex mutex_;
  /// The ranges used in the current sweep interval and in the two before it, newest first.
  std::array<std::vector<Range>, 3> noted_;
  std::uint64_t bytes_ = 0;
};

}  // namespace psidex::io
