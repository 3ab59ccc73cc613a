#pragma once

#include <array>
#include <atomic>
#include <cstring>
#include <memory>
#include <mutex>
#include <vector>

#include "io/buffer.hpp"
#include "io/page.hpp"
#include "io/part.hpp"

namespace psidex::io {

class PageReader;
class PageStore;
class Section;

/// A part that is open for reading. The constructor does no I/O. Thread-safe.
class PartFile {
 public:
  /// `store` must outlive this object.
  PartFile(PageStore& store, Path path, PartIdentity identity, PartLayout layout);
  PartFile(const PartFile&) = delete;
  PartFile& operator=(const PartFile&) = delete;
  ~PartFile();

  [[nodiscard]] const Path& path() const { return path_; }
  [[nodiscard]] PartIdentity identity() const { return identity_; }
  [[nodiscard]] const PartLayout& layout() const { return layout_; }
  [[nodiscard]] std::size_t page_size() const { return page_size_; }
  [[nodiscard]] std::size_t payload_size() const { return page_size_ - kChecksumBytes; }
  [[nodiscard]] std::uint64_t data_pages() const { return layout_.data_pages; }

  /// Both throw DamagedIndex if the part's header lacks the parameter or section.
  [[nodiscard]] std::uint64_t parameter(std::size_t index) const;
  [[nodiscard]] Section section(SectionTag tag) const;
  [[nodiscard]] bool has_section(SectionTag tag) const { return layout_.sections.contains(tag); }

  /// Loads the resident pages that are not in memory yet.
  void load_resident(PageReader& reader) const;

  /// Whether this is a resident page that is in memory.
  [[nodiscard]] bool is_loaded(std::uint64_t page) const {
    // Nothing is loaded before page_loaded_ is mapped.
    return page >= data_pages() && loaded_bytes_ > 0 &&
           __atomic_load_n(&page_loaded_[page - data_pages()], __ATOMIC_RELAXED) != 0;
  }

  /// Let a build under a memory cap measure and unload the resident pages. During forget_resident()
  /// no other thread may use the part, and pointers into its sections become invalid.
  [[nodiscard]] std::uint64_t loaded_bytes() const { return loaded_bytes_; }
  void forget_resident() const;

  /// Throws a DamagedIndex that names the file.
  [[noreturn]] void fail(std::string_view cause) const;
  void require(bool condition, std::string_view cause) const {
    if (!condition) fail(cause);
  }

  /// Throws a DamagedIndex unless `bytes_read` is a whole page whose checksum holds.
  void check(Page& page, std::size_t bytes_read) const;

  /// Identifies the part within its store.
  [[nodiscard]] std::uint64_t key() const { return key_; }

 private:
  friend class Section;

  /// Loaded bytes are tracked in granules of 1 KiB. Unlike a page, a granule is found by a shift.
  static constexpr unsigned kGranuleShift = 10;

  /// Loads the pages that hold granules [first, last] and the Section::kSlack bytes after them.
  void load_granules(PageReader& reader, std::uint64_t first, std::uint64_t last) const;
  void map_resident() const;

  PageStore& store_;
  Path path_;
  PartIdentity identity_;
  PartLayout layout_;
  std::size_t page_size_;
  std::uint64_t key_;

  mutable std::mutex mutex_;
  /// Lock striping for page loads. Marking a page as loaded needs both its stripe and mutex_.
  mutable std::array<std::mutex, 16> page_mutexes_;
  mutable Buffer<std::uint8_t> resident_;
  mutable MutableBytes granule_ready_;
  mutable MutableBytes page_loaded_;
  mutable std::atomic<std::uint64_t> loaded_bytes_ = 0;
  mutable std::atomic<bool> wholly_loaded_ = false;
};

/// A resident section: bytes that load on first touch, page by page, and then stay in memory at a
/// fixed address. Every access is checked against the section's size, and costs one more load and
/// branch than plain memory. A cheap, thread-safe view; it must not outlive its PartFile.
class Section {
 public:
  /// This many bytes may be read from any valid offset, and past the end of any view().
  static constexpr std::size_t kSlack = 64;

  Section() = default;

  [[nodiscard]] std::uint64_t size() const { return size_; }

  /// Whether every section of the part is in memory.
  [[nodiscard]] bool wholly_loaded() const {
    return file_->wholly_loaded_.load(std::memory_order_acquire);
  }

  /// `kLoaded` skips the check that the byte is in memory, and requires wholly_loaded().
  template <bool kLoaded = false>
  [[nodiscard]] const std::uint8_t* at(PageReader& reader, std::uint64_t offset) const {
    if (offset >= size_) [[unlikely]] {
      fail_range();
    }
    if (!kLoaded && !ready((base_ + offset) >> PartFile::kGranuleShift)) [[unlikely]] {
      load(reader, offset);
    }
    return data_ + offset;
  }

  [[nodiscard]] Bytes view(PageReader& reader, std::uint64_t offset, std::uint64_t length) const;

  /// Element `index` of an array of T.
  template <class T>
  [[nodiscard]] T get(PageReader& reader, std::uint64_t index) const {
    static_assert(sizeof(T) <= kSlack);
    if (index >= size_ / sizeof(T)) [[unlikely]] {
      fail_range();
    }
    T value;
    std::memcpy(&value, at(reader, index * sizeof(T)), sizeof(T));
    return value;
  }

  /// Reads `width` ≤ 57 bits at a bit offset, lowest bit first.
  [[nodiscard]] std::uint64_t bits(PageReader& reader, std::uint64_t offset, unsigned width) const {
    std::uint64_t word = 0;
    std::memcpy(&word, at(reader, offset >> 3), sizeof(word));
    return (word >> (offset & 7)) & ((std::uint64_t{1} << width) - 1);
  }

  /// Requests the page that holds a byte, unless it is loaded. Call only if
  /// reader.wants_requests().
  void request(PageReader& reader, std::uint64_t offset) const;

  /// Prefetches a byte into the CPU cache. Any offset is safe, and nothing is read from disk.
  /// Unless the function is inlined, GCC drops the call as having no effect.
  [[gnu::always_inline]] void prefetch(std::uint64_t offset) const {
    if (offset < size_) __builtin_prefetch(data_ + offset);
  }

 private:
  friend class PartFile;

  [[nodiscard]] bool ready(std::uint64_t granule) const {
    return __atomic_load_n(granule_ready_ + granule, __ATOMIC_ACQUIRE) != 0;
  }
  void load(PageReader& reader, std::uint64_t offset) const;
  [[noreturn]] void fail_range() const;

  const PartFile* file_ = nullptr;
  const std::uint8_t* data_ = nullptr;
  const std::uint8_t* granule_ready_ = nullptr;
  std::uint64_t base_ = 0;
  std::uint64_t size_ = 0;
};

}  // namespace psidex::io
