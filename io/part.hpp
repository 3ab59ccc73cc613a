#pragma once

#include <cstdint>
#include <map>
#include <vector>

#include "io/checksum.hpp"
#include "psidex/read_counts.hpp"

// A part is one file of a shard: equal pages, each ending in a checksum. Its data pages come first
// and are fetched on demand. The pages after them hold its resident sections, end to end.

namespace psidex::io {

inline constexpr std::size_t kChecksumBytes = 8;
inline constexpr std::size_t kMinPageSize = std::size_t{4} << 10;
inline constexpr std::size_t kMaxPageSize = std::size_t{1} << 20;
/// Resident sections start at multiples of this.
inline constexpr std::uint64_t kSectionAlignment = 64;

/// How queries use a part.
struct PartUse {
  /// Where the reads of its data pages are counted.
  std::uint64_t ReadCounts::*reads = &ReadCounts::count;
  /// Whether one query touches most of its resident bytes.
  bool dense_resident = false;
};

/// Tells a part from all others. A page's checksum covers the two numbers, besides the page's
/// payload and its own number.
struct PartIdentity {
  std::uint64_t shard_id = 0;
  std::uint64_t kind = 0;
  PartUse use;
};

[[nodiscard]] inline std::uint64_t page_checksum(PartIdentity identity, std::uint64_t page,
                                                 Bytes payload) {
  const std::uint64_t place[] = {identity.shard_id, identity.kind, page};
  return checksum(payload, checksum(bytes_of(place)));
}

/// Names a resident section within its part. 0 to 15 belong to the structure; the rest to pieces
/// that several structures share.
using SectionTag = std::uint32_t;

struct SectionExtent {
  std::uint64_t offset = 0;
  std::uint64_t size = 0;

  bool operator==(const SectionExtent&) const = default;
};

/// A part's header, which the manifest holds. A part without pages has no file.
struct PartLayout {
  std::uint64_t data_pages = 0;
  std::uint64_t resident_bytes = 0;
  std::map<SectionTag, SectionExtent> sections;
  /// A few numbers whose meaning is up to the structure.
  std::vector<std::uint64_t> parameters;

  [[nodiscard]] std::uint64_t resident_pages(std::size_t page_size) const {
    const std::uint64_t payload = page_size - kChecksumBytes;
    return (resident_bytes + payload - 1) / payload;
  }
  [[nodiscard]] std::uint64_t pages(std::size_t page_size) const {
    return data_pages + resident_pages(page_size);
  }

  bool operator==(const PartLayout&) const = default;
};

}  // namespace psidex::io
