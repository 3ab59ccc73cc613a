#include "io/buffer.hpp"

#include <sys/mman.h>
#include <unistd.h>

#include <cstdint>
#include <cstring>
#include <new>

namespace psidex::io {

void* map_memory(std::size_t bytes) {
  if (bytes == 0) return nullptr;
  const std::size_t spare = bytes >= kHugePageBytes ? kHugePageBytes : 0;
  if (bytes > SIZE_MAX / 2) throw std::bad_alloc();
  void* memory = ::mmap(nullptr, bytes + spare, PROT_READ | PROT_WRITE,
                        MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
  if (memory == MAP_FAILED) throw std::bad_alloc();
  if (spare > 0) {
    const auto page = static_cast<std::size_t>(::getpagesize());
    const std::size_t before = (0 - reinterpret_cast<std::uintptr_t>(memory)) % kHugePageBytes;
    if (before > 0) ::munmap(memory, before);
    memory = static_cast<char*>(memory) + before;
    ::munmap(static_cast<char*>(memory) + (bytes + page - 1) / page * page, spare - before);
  }
  // Where huge pages are the default, touching one byte would make 2 MiB resident.
  ::madvise(memory, bytes, MADV_NOHUGEPAGE);
  return memory;
}

void unmap_memory(void* memory, std::size_t bytes) noexcept {
  if (memory != nullptr) ::munmap(memory, bytes);
}

void populate_memory([[maybe_unused]] void* memory, [[maybe_unused]] std::size_t bytes) noexcept {
#ifdef MADV_POPULATE_WRITE
  const std::size_t before = reinterpret_cast<std::uintptr_t>(memory) % 4096;
  ::madvise(static_cast<char*>(memory) - before, before + bytes, MADV_POPULATE_WRITE);
#endif
}

void clear_memory(void* memory, std::size_t bytes) noexcept {
  if (::madvise(memory, bytes, MADV_DONTNEED) != 0) std::memset(memory, 0, bytes);
}

void prefer_huge_pages(void* memory, std::size_t bytes) noexcept {
  if (memory != nullptr) ::madvise(memory, bytes, MADV_HUGEPAGE);
}

std::uint8_t* BufferPool::take() {
  const std::lock_guard lock(mutex_);
  if (free_.empty()) {
    // Reserve a slot for every buffer, so that give_back() cannot throw.
    const std::size_t count = slab_bytes_ / buffer_bytes_;
    if (free_.capacity() < (slabs_.size() + 1) * count)
      free_.reserve(2 * (slabs_.size() + 1) * count);
    Buffer<std::uint8_t>& slab = slabs_.emplace_back(slab_bytes_);
    if (huge_) slab.use_huge_pages();
    for (std::size_t index = count; index-- > 0;) free_.push_back(&slab[index * buffer_bytes_]);
  }
  std::uint8_t* buffer = free_.back();
  free_.pop_back();
  return buffer;
}

void BufferPool::give_back(std::uint8_t* buffer) noexcept {
  const std::lock_guard lock(mutex_);
  if (buffer != nullptr) free_.push_back(buffer);
}

}  // namespace psidex::io
