#pragma once

#include <cstdint>
#include <cstring>
#include <map>
#include <vector>

#include "io/checksum.hpp"
#include "psidex/read_counts.hpp"

// A part is one file of a shard, made of equal pages that each end in a checksum. Data pages come
// first, and are read on demand. The remaining pages hold the resident sections, concatenated.

namespace psidex::io {

inline constexpr std::size_t kChecksumBytes = 8;
inline constexpr std::size_t kMinPageSize = std::size_t{4} << 10;
inline constexpr std::size_t kMaxPageSize = std::size_t{1} << 20;
/// Resident sections start at multiples of this.
inline constexpr std::uint64_t kSectionAlignment = 64;

/// How queries use a part.
struct PartUse {
  /// The counter for reads of the part's data pages.
  std::uint64_t ReadCounts::*reads = &ReadCounts::count;
  /// Whether a single query touches most of the part's resident bytes.
  bool dense_resident = false;
};

/// Identifies a part. Each page's checksum covers `shard_id`, `kind` and the page's number, so a
/// misplaced page is detected.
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

/// Whether a whole page ends in its checksum.
[[nodiscard]] inline bool is_sound_page(PartIdentity identity, std::uint64_t page, Bytes bytes) {
  std::uint64_t stored = 0;
  std::memcpy(&stored, bytes.last(kChecksumBytes).data(), kChecksumBytes);
  return stored == page_checksum(identity, page, bytes.first(bytes.size() - kChecksumBytes));
}

/// Names a resident section within its part. Tags 0 to 15 belong to the part's structure, and
/// higher tags to components that several structures share.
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
  /// Numbers that the part's structure defines.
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
