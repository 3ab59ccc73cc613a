#pragma once

#include <atomic>
#include <cstdlib>
#include <memory>

#include "io/buffer.hpp"

namespace psidex::io {

/// The memory of one store's pages. A large cache gets it from huge pages, since faulting in 4 KiB
/// at a time takes longer than reading from the operating system's cache. Thread-safe.
class PageMemory {
 public:
  /// Buffers have `bytes`, and start at multiples of `alignment`, which is at most 4 KiB.
  PageMemory(std::size_t bytes, std::size_t alignment, std::uint64_t cache_bytes);

  /// The memory that one buffer takes.
  [[nodiscard]] std::size_t stride() const { return stride_; }

  /// Gives a buffer back to where it came from.
  struct Release {
    BufferPool* pool = nullptr;  ///< Null for malloc's.
    void operator()(std::uint8_t* buffer) const noexcept {
      pool != nullptr ? pool->give_back(buffer) : std::free(buffer);
    }
  };
  using Lease = std::unique_ptr<std::uint8_t, Release>;

  /// This must outlive the result.
  [[nodiscard]] Lease take();

 private:
  std::size_t alignment_;
  std::size_t stride_;
  bool use_slabs_;
  std::atomic<std::size_t> taken_from_malloc_ = 0;
  BufferPool slabs_{stride_, kHugePageBytes, true};
};

}  // namespace psidex::io
