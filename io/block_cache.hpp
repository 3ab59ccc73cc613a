#pragma once

#include <array>
#include <cstdint>
#include <list>
#include <mutex>
#include <unordered_map>
#include <vector>

#include "io/page.hpp"

namespace psidex::io {

/// A bounded cache of verified pages. Thread-safe.
///
/// It is a segmented LRU with a third segment for scans. Once the cache is full a scan recycles
/// its own pages, so it can take at most an eighth from the others; and a page that was hit twice
/// outlives any number of pages that were used once.
class BlockCache {
 public:
  explicit BlockCache(std::size_t pages);

  /// Null if the page is not here.
  [[nodiscard]] PageRef find(std::uint64_t file_key, std::uint64_t page, Reuse reuse);
  [[nodiscard]] bool contains(std::uint64_t file_key, std::uint64_t page);
  void insert(std::uint64_t file_key, const PageRef& page, Reuse reuse);

 private:
  enum Segment : std::uint8_t { kScanned, kUsedOnce, kUsedAgain };

  struct Key {
    std::uint64_t file;
    std::uint64_t page;

    bool operator==(const Key&) const = default;
  };
  struct Hash {
    std::size_t operator()(const Key& key) const noexcept {
      return (key.page + (key.file << 40)) * 0x9E3779B97F4A7C15 >> 24;
    }
  };
  struct Entry {
    Key key;
    Segment segment;
    PageRef page;
  };
  using Entries = std::list<Entry>;

  /// An independent share of the cache, so that threads seldom wait for each other.
  struct Stripe {
    void move_to_front(Entries::iterator entry, Segment segment);

    std::mutex mutex;
    std::array<Entries, 3> segments;
    std::unordered_map<Key, Entries::iterator, Hash> entries;
  };

  [[nodiscard]] Stripe& stripe_of(const Key& key);

  std::vector<Stripe> stripes_;
  std::size_t stripe_pages_;
};

}  // namespace psidex::io
