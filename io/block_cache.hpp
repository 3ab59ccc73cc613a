#pragma once

#include <array>
#include <atomic>
#include <cstdint>
#include <list>
#include <mutex>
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
  /// Starts fetching what find() reads into the processor's cache. Takes no lock.
  void prefetch(std::uint64_t file_key, std::uint64_t page);
  [[nodiscard]] bool contains(std::uint64_t file_key, std::uint64_t page);
  void insert(std::uint64_t file_key, const PageRef& page, Reuse reuse);

 private:
  enum Segment : std::uint8_t { kScanned, kUsedOnce, kUsedAgain };

  struct Key {
    std::uint64_t file;
    std::uint64_t page;

    bool operator==(const Key&) const = default;
    /// The top four bits choose the stripe, and the lowest the slot.
    [[nodiscard]] std::size_t hash() const {
      return (page + file * 0xD6E8FEB86659FD93) * 0x9E3779B97F4A7C15 >> 28;
    }
  };
  using Keys = std::list<Key>;

  /// All that a hit on a hot page touches.
  struct Slot {
    Key key{};
    /// Null in a free slot.
    PageRef page;
    Keys::iterator place;
    Segment segment = kScanned;
    /// A hit on a hot page only sets this, which spares it once when its turn comes to cool.
    bool hit = false;
  };

  /// An independent share of the cache, so that threads seldom wait for each other.
  struct Stripe {
    /// The key's slot, or the free one where it belongs.
    [[nodiscard]] Slot& slot_of(const Key& key);
    void move_to_front(Slot& slot, Segment segment);
    void cool_one();
    void evict_last_of(Segment segment);
    void grow();

    std::mutex mutex;
    /// Linear probing; a power of two, at most half full.
    std::vector<Slot> slots = std::vector<Slot>(8);
    /// For prefetch(), to which any address is safe: where the slots are, and their number less 1.
    std::atomic<std::uintptr_t> address = 0;
    std::atomic<std::size_t> mask = 0;
    std::size_t pages = 0;
    std::array<Keys, 3> segments;
  };

  [[nodiscard]] Stripe& stripe_of(const Key& key);

  std::vector<Stripe> stripes_;
  std::size_t stripe_pages_;
};

}  // namespace psidex::io
