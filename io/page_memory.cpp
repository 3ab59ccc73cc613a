#include "io/page_memory.hpp"

#include <new>

namespace psidex::io {
namespace {

constexpr std::uint64_t kSmallestSlabCache = std::uint64_t{16} << 20;
constexpr std::size_t kLargestSlabStride = kHugePageBytes / 16;
/// The first pages come from malloc, so that a small query does not pay for a huge page.
constexpr std::size_t kBytesBeforeSlabs = std::size_t{128} << 10;

}  // namespace

PageMemory::PageMemory(std::size_t bytes, std::size_t alignment, std::uint64_t cache_bytes)
    : alignment_(alignment),
      stride_((bytes + alignment - 1) / alignment * alignment),
      use_slabs_(cache_bytes >= kSmallestSlabCache && stride_ <= kLargestSlabStride) {}

PageMemory::Lease PageMemory::take() {
  if (use_slabs_ && taken_from_malloc_ >= kBytesBeforeSlabs) return {slabs_.take(), {&slabs_}};
  taken_from_malloc_ += stride_;
  void* memory = std::aligned_alloc(alignment_, stride_);
  if (memory == nullptr) throw std::bad_alloc();
  return {static_cast<std::uint8_t*>(memory), Release{}};
}

}  // namespace psidex::io
