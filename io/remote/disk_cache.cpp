#include "io/remote/disk_cache.hpp"

#include <fcntl.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstddef>

#include "io/checksum.hpp"
#include "io/machine.hpp"
#include "io/part.hpp"

namespace psidex::io {
namespace {

constexpr std::uint64_t kDiskCacheMagic = 0x3165'6863'6163'7870;  // "pxcache1"
constexpr std::uint64_t kMostDiskCacheBytes = std::uint64_t{1} << 50;

struct CacheEntry {
  /// 0 in a free entry.
  std::uint64_t key;
  std::uint64_t place;
};
using CacheBucket = std::array<CacheEntry, 8>;

std::uint64_t cache_key(std::uint64_t file, std::uint64_t page) {
  return std::max<std::uint64_t>(checksum(bytes_of(std::span(&page, 1)), file), 1);
}

}  // namespace

struct DiskCache::Header {
  std::uint64_t magic;
  std::uint64_t bytes;
  std::uint64_t head;

  /// The table is half full if all pages are of the least size.
  [[nodiscard]] std::uint64_t buckets() const { return bytes / kMinPageSize / 4; }
  [[nodiscard]] std::uint64_t bucket_offset(std::uint64_t key) const {
    return kMinPageSize + key % buckets() * sizeof(CacheBucket);
  }
  [[nodiscard]] std::uint64_t ring_offset() const {
    return (2 + buckets() * sizeof(CacheBucket) / kMinPageSize) * kMinPageSize;
  }
  /// A multiple of every page size, so that no page wraps around.
  [[nodiscard]] std::uint64_t ring_bytes() const {
    return (bytes - ring_offset()) / kMaxPageSize * kMaxPageSize;
  }
};

std::unique_ptr<DiskCache> DiskCache::open(std::string_view directory, std::uint64_t bytes) {
  if (directory == "none") return nullptr;
  if (bytes != 0 && (bytes < kLeastBytes || bytes > kMostDiskCacheBytes)) {
    throw UsageError("--cache-dir-size must be from 4M to 1024T");
  }
  if (!directory.empty()) return std::make_unique<DiskCache>(directory, bytes);
  Path base = environment_value("XDG_CACHE_HOME");
  if (!base.is_absolute()) base = Path(environment_value("HOME")) / ".cache";
  try {
    return base.is_absolute() ? std::make_unique<DiskCache>(base / "psidex", bytes) : nullptr;
  } catch (const IoError&) {
    return nullptr;  // A server may have no disk that it can write to.
  }
}

DiskCache::DiskCache(const Path& directory, std::uint64_t bytes) {
  std::error_code error;
  std::filesystem::create_directories(directory, error);
  if (error) throw_io_error("create the cache directory", directory, error.value());
  const std::uint64_t by_default =
      std::clamp(system_files().free_bytes(directory) / 4, kLeastBytes, kDefaultBytes);
  const Path path = directory / "psidex-pages";
  // The pages may hold private text.
  descriptor_ = Descriptor(::open(path.c_str(), O_RDWR | O_CREAT | O_CLOEXEC | O_NOFOLLOW, 0600));
  if (!descriptor_) throw_io_error("open the cache", path, errno);
  if (const auto found = header(); found && (bytes == 0 || bytes == found->bytes)) return;
  const Header fresh{kDiskCacheMagic, bytes != 0 ? bytes : by_default, 0};
  if (::ftruncate(descriptor_.get(), 0) == 0) write_at(0, bytes_of(std::span(&fresh, 1)));
}

bool DiskCache::read_at(std::uint64_t offset, MutableBytes out) const {
  return ::pread(descriptor_.get(), out.data(), out.size(), static_cast<off_t>(offset)) ==
         std::ssize(out);
}

bool DiskCache::write_at(std::uint64_t offset, Bytes data) {
  return ::pwrite(descriptor_.get(), data.data(), data.size(), static_cast<off_t>(offset)) ==
         std::ssize(data);
}

// The header is read for each use, since other processes move the head and may resize the cache.
std::optional<DiskCache::Header> DiskCache::header() const {
  Header found{};
  if (!read_at(0, writable_bytes_of(std::span(&found, 1))) || found.magic != kDiskCacheMagic ||
      found.bytes < kLeastBytes || found.bytes > kMostDiskCacheBytes) {
    return std::nullopt;
  }
  return found;
}

std::optional<std::uint64_t> DiskCache::offset_of(std::uint64_t file, std::uint64_t page) const {
  const std::optional<Header> now = header();
  const std::uint64_t key = cache_key(file, page);
  CacheBucket bucket{};
  if (!now || !read_at(now->bucket_offset(key), writable_bytes_of(bucket))) return std::nullopt;
  const auto entry = std::ranges::find(bucket, key, &CacheEntry::key);
  if (entry == bucket.end() || entry->place + now->ring_bytes() < now->head) return std::nullopt;
  return now->ring_offset() + entry->place % now->ring_bytes();
}

bool DiskCache::read(std::uint64_t file, std::uint64_t page, MutableBytes out) const {
  const std::optional<std::uint64_t> offset = offset_of(file, page);
  return offset && read_at(*offset, out);
}

void DiskCache::write(std::uint64_t file, std::uint64_t first_page, Bytes pages,
                      std::size_t page_size) {
  const std::optional<Header> now = header();
  if (!now) return;
  const std::uint64_t begin = (now->head + page_size - 1) / page_size * page_size;
  const std::uint64_t head = begin + pages.size();
  if (!write_at(offsetof(Header, head), bytes_of(std::span(&head, 1)))) return;
  for (std::uint64_t done = 0; done < pages.size(); done += page_size) {
    const CacheEntry entry{cache_key(file, first_page + done / page_size), begin + done};
    const std::uint64_t offset = now->bucket_offset(entry.key);
    CacheBucket bucket{};
    if (!write_at(now->ring_offset() + entry.place % now->ring_bytes(),
                  pages.subspan(done, page_size)) ||
        !read_at(offset, writable_bytes_of(bucket))) {
      return;
    }
    // The entry replaces one with its key, or else a free one, or else the oldest.
    const auto replaced = std::ranges::min_element(bucket, {}, [&](const CacheEntry& old) {
      return old.key == entry.key ? 0 : old.key == 0 ? 1 : old.place + 2;
    });
    write_at(offset + static_cast<std::uint64_t>(replaced - bucket.begin()) * sizeof(entry),
             bytes_of(std::span(&entry, 1)));
  }
}

}  // namespace psidex::io
