#pragma once

#include <cstddef>
#include <cstdint>
#include <mutex>
#include <span>
#include <type_traits>
#include <utility>
#include <vector>

namespace psidex::io {

inline constexpr std::size_t kHugePageBytes = std::size_t{2} << 20;

/// Maps zeroed memory, aligned to a page, or to a huge page if it is that large. Throws
/// std::bad_alloc.
[[nodiscard]] void* map_memory(std::size_t bytes);
void unmap_memory(void* memory, std::size_t bytes) noexcept;
/// Makes a range resident in one call, which is cheaper than a fault for each of its pages.
void populate_memory(void* memory, std::size_t bytes) noexcept;
/// Zeroes a whole mapping by returning its pages to the kernel.
void clear_memory(void* memory, std::size_t bytes) noexcept;
/// Asks for huge pages, which speed up random access but become resident 2 MiB at a time.
void prefer_huge_pages(void* memory, std::size_t bytes) noexcept;

/// A zeroed array that becomes resident as it is touched, and returns to the kernel when destroyed.
/// A build keeps all large arrays in Buffers, because malloc may retain freed memory.
template <class T>
class Buffer {
  static_assert(std::is_trivially_copyable_v<T>);

 public:
  Buffer() = default;
  explicit Buffer(std::size_t size)
      : data_(static_cast<T*>(map_memory(size * sizeof(T)))), size_(size) {}
  Buffer(Buffer&& other) noexcept
      : data_(std::exchange(other.data_, nullptr)), size_(std::exchange(other.size_, 0)) {}
  Buffer& operator=(Buffer&& other) noexcept {
    std::swap(data_, other.data_);
    std::swap(size_, other.size_);
    return *this;
  }
  ~Buffer() { unmap_memory(data_, size_ * sizeof(T)); }

  void use_huge_pages() { prefer_huge_pages(data_, size_ * sizeof(T)); }

  [[nodiscard]] T* data() const { return data_; }
  [[nodiscard]] std::size_t size() const { return size_; }
  [[nodiscard]] T* begin() const { return data_; }
  [[nodiscard]] T* end() const { return data_ + size_; }
  [[nodiscard]] std::span<T> span() const { return {data_, size_}; }
  T& operator[](std::size_t index) const { return data_[index]; }

 private:
  T* data_ = nullptr;
  std::size_t size_ = 0;
};

/// A slab allocator of equal buffers. Slabs are freed only with the pool. Thread-safe.
class BufferPool {
 public:
  BufferPool(std::size_t buffer_bytes, std::size_t slab_bytes, bool huge = false)
      : buffer_bytes_(buffer_bytes), slab_bytes_(slab_bytes), huge_(huge) {}

  [[nodiscard]] std::uint8_t* take();
  /// Does nothing with null.
  void give_back(std::uint8_t* buffer) noexcept;

 private:
  std::size_t buffer_bytes_;
  std::size_t slab_bytes_;
  bool huge_;
  std::mutex mutex_;
  std::vector<Buffer<std::uint8_t>> slabs_;
  std::vector<std::uint8_t*> free_;
};

}  // namespace psidex::io
