#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string_view>

#include "io/descriptor.hpp"
#include "io/file_system.hpp"

namespace psidex::io {

/// Keeps pages on the local disk, in one file of bounded size that any number of threads and
/// processes share. The file is a ring, in which new pages overwrite the oldest, behind a hash
/// table of their places:
///
///   header: magic, size, head | buckets of 8 × (key, place) | the ring
///
/// `head` and the places count all bytes ever written to the ring, so they tell which entries have
/// been overwritten. Nothing is locked or synced. A race or a crash can therefore lose a page or
/// leave wrong bytes, and the caller must verify each page's checksum. Failures are misses.
class DiskCache {
 public:
  static constexpr std::uint64_t kDefaultBytes = std::uint64_t{4} << 30;
  static constexpr std::uint64_t kLeastBytes = std::uint64_t{4} << 20;

  /// Opens the cache in `directory`, or if that is empty under $XDG_CACHE_HOME. Returns null for
  /// "none", and if the default cannot be used; a named directory is then an IoError. A cache of
  /// other than `bytes` is emptied and resized, unless `bytes` is 0.
  [[nodiscard]] static std::unique_ptr<DiskCache> open(std::string_view directory,
                                                       std::uint64_t bytes);

  DiskCache(const Path& directory, std::uint64_t bytes);
  DiskCache(const DiskCache&) = delete;
  DiskCache& operator=(const DiskCache&) = delete;

  // `file` is a hash that identifies the file and its contents.
  [[nodiscard]] bool contains(std::uint64_t file, std::uint64_t page) const {
    return offset_of(file, page).has_value();
  }
  [[nodiscard]] bool read(std::uint64_t file, std::uint64_t page, MutableBytes out) const;
  /// Stores consecutive pages of `page_size`, a power of two up to 1 MiB.
  void write(std::uint64_t file, std::uint64_t first_page, Bytes pages, std::size_t page_size);

 private:
  struct Header;

  [[nodiscard]] std::optional<Header> header() const;
  [[nodiscard]] std::optional<std::uint64_t> offset_of(std::uint64_t file,
                                                       std::uint64_t page) const;
  [[nodiscard]] bool read_at(std::uint64_t offset, MutableBytes out) const;
  bool write_at(std::uint64_t offset, Bytes data);

  Descriptor descriptor_;
};

}  // namespace psidex::io
