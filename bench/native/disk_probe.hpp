#pragma once

#include <memory>
#include <random>

#include "io/buffer.hpp"
#include "io/file_system.hpp"

namespace psidex::bench {

/// Measures the disk itself: random pages of one file, read with O_DIRECT by bare system calls.
class DiskProbe {
 public:
  static constexpr std::size_t kDepth = 32;

  DiskProbe(const io::Path& path, std::size_t page_size);

  /// Returns the mean seconds that a read takes when reads are made one at a time.
  [[nodiscard]] double latency(std::size_t reads);
  /// Returns the reads a second with kDepth in flight through libaio.
  [[nodiscard]] double throughput(std::size_t reads);

 private:
  [[nodiscard]] std::int64_t random_offset();

  std::unique_ptr<io::File> file_;
  std::size_t page_size_;
  std::uint64_t pages_;
  io::Buffer<std::uint8_t> buffers_;
  std::mt19937_64 random_{1};
};

}  // namespace psidex::bench
