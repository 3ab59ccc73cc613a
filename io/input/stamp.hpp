#pragma once

#include <sys/stat.h>

#include <cstdint>

namespace psidex::io {

/// What tells, without reading a file, that it has not changed.
struct Stamp {
  /// A hash of its inode, size and times. No program can set the time of the last change back.
  std::uint64_t value = 0;
  /// A file's times advance in steps, so only a change from this time on is sure to alter `value`.
  /// In nanoseconds since 1970.
  std::int64_t settles = 0;

  [[nodiscard]] static Stamp of(const struct stat& info);
  [[nodiscard]] bool is_settled() const;
  /// Waits until it is: a few milliseconds, or two seconds where times are as coarse as FAT's.
  void wait() const;
};

}  // namespace psidex::io
