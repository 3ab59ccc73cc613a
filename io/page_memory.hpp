#pragma once

#include <atomic>
#include <cstdlib>
#include <memory>

#include "io/buffer.hpp"

namespace psidex::io {

/// Allocates the pages of one PageStore. A large cache uses huge pages, because a 4 KiB page fault
/// takes longer than a read from the operating system's cache. Thread-safe.
class PageMemory {
 public:
  /// Buffers have `bytes`, and start at multiples of `alignment`, which is at most 4 KiB.
  PageMemory(std::size_t bytes, std::size_t alignment, std::uint64_t cache_bytes);

  /// The memory that one buffer takes.
  [[nodiscard]] std::size_t stride() const { return stride_; }

  /// The deleter of a Lease.
  struct Release {
    BufferPool* pool = nullptr;  ///< Null if the buffer came from malloc.
    void operator()(std::uint8_t* buffer) const noexcept {
      pool != nullptr ? pool->give_back(buffer) : std::free(buffer);
    }
  };
  using Lease = std::unique_ptr<std::uint8_t, Release>;

  /// The PageMemory must outlive the result.
  [[nodiscard]] Lease take();

 private:
  std::size_t alignment_;
  std::size_t stride_;
  bool use_slabs_;
  std::atomic<std::size_t> taken_from_malloc_ = 0;
  BufferPool slabs_{stride_, kHugePageBytes, true};
};

}  // namespace psidex::io
