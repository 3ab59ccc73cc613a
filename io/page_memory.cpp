#include "io/page_memory.hpp"

#include <cstdlib>
#include <new>

namespace psidex::io {
namespace {

constexpr std::uint64_t kSmallestSlabCache = std::uint64_t{16} << 20;
constexpr std::size_t kLargestSlabStride = kHugePageBytes / 16;
/// A query that needs no more than this is not worth a huge page.
constexpr std::size_t kBytesBeforeSlabs = std::size_t{128} << 10;

}  // namespace

PageMemory::PageMemory(std::size_t bytes, std::size_t alignment, std::uint64_t cache_bytes)
    : alignment_(alignment),
      stride_((bytes + alignment - 1) / alignment * alignment),
      use_slabs_(cache_bytes >= kSmallestSlabCache && stride_ <= kLargestSlabStride) {}

PageMemory::Lease PageMemory::take() {
  if (use_slabs_) {
    const std::lock_guard lock(mutex_);
    if (taken_from_malloc_ >= kBytesBeforeSlabs) {
      if (idle_.empty()) {
        // Room for every buffer, so that releasing one cannot fail.
        const std::size_t buffers = kHugePageBytes / stride_;
        if (idle_.capacity() < (slabs_.size() + 1) * buffers) {
          idle_.reserve(2 * (slabs_.size() + 1) * buffers);
        }
        Buffer<std::uint8_t>& slab = slabs_.emplace_back(kHugePageBytes);
        slab.use_huge_pages();
        for (std::size_t left = buffers; left > 0; --left) {
          idle_.push_back(&slab[(left - 1) * stride_]);
        }
      }
      Lease memory(idle_.back(), {this});
      idle_.pop_back();
      return memory;
    }
    taken_from_malloc_ += stride_;
  }
  void* memory = std::aligned_alloc(alignment_, stride_);
  if (memory == nullptr) throw std::bad_alloc();
  return {static_cast<std::uint8_t*>(memory), Release{}};
}

void PageMemory::Release::operator()(std::uint8_t* buffer) const noexcept {
  if (pool == nullptr) return std::free(buffer);
  const std::lock_guard lock(pool->mutex_);
  pool->idle_.push_back(buffer);
}

}  // namespace psidex::io
