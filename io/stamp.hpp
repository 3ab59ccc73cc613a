#pragma once

#include <sys/stat.h>

#include <cstdint>

namespace psidex::io {

/// Detects changes to a file from its metadata.
struct Stamp {
  /// A hash of the inode, size, mtime and ctime. Programs cannot set the ctime back.
  std::uint64_t value = 0;
  /// The time, in nanoseconds since 1970, from which any change is sure to alter `value`. An
  /// earlier change may fall within the same tick of the file system's clock.
  std::int64_t settles = 0;

  [[nodiscard]] static Stamp of(const struct stat& info);
  [[nodiscard]] bool is_settled() const;
  /// Waits until is_settled(): a few milliseconds, or two seconds with times as coarse as FAT's.
  void wait() const;
};

}  // namespace psidex::io
