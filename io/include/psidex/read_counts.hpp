#pragma once

#include <cstdint>

namespace psidex {

/// Pages really fetched from the index's files, by the structure they belong to.
struct ReadCounts {
  /// Pages that are loaded once and stay in memory: the manifest, page directories, first-level
  /// counters, the dictionary and the text model.
  std::uint64_t resident = 0;
  std::uint64_t count = 0;
  std::uint64_t locate = 0;
  std::uint64_t text = 0;
  std::uint64_t documents = 0;

  /// Pages found in the block cache, which cost no read.
  std::uint64_t cache_hits = 0;
  /// The bytes of all pages fetched.
  std::uint64_t bytes_read = 0;

  /// Pages of the LCP array.
  std::uint64_t lcp = 0;

  /// For an index at a URL: the HTTP requests sent, and the longest chain of them in which each had
  /// to wait for the one before. A query on several threads adds up their rounds.
  std::uint64_t requests = 0;
  std::uint64_t rounds = 0;

  /// Pages fetched, resident ones included.
  [[nodiscard]] std::uint64_t pages() const {
    return resident + count + locate + text + documents + lcp;
  }

  ReadCounts& operator+=(const ReadCounts& other) {
    resident += other.resident;
    count += other.count;
    locate += other.locate;
    text += other.text;
    documents += other.documents;
    cache_hits += other.cache_hits;
    bytes_read += other.bytes_read;
    lcp += other.lcp;
    requests += other.requests;
    rounds += other.rounds;
    return *this;
  }

  bool operator==(const ReadCounts&) const = default;
};

}  // namespace psidex
