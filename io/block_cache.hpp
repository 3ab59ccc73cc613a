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
/// The policy is segmented LRU, with a third segment for scans. In a full cache a scan recycles its
/// own pages, and takes at most an eighth of the cache. A page that was used twice outlives any
/// number of pages that were used once.
class BlockCache {
 public:
  explicit BlockCache(std::size_t pages);

  [[nodiscard]] std::size_t capacity() const { return stripe_pages_ * stripes_.size(); }

  /// Returns null if the page is not cached.
  [[nodiscard]] PageRef find(std::uint64_t file_key, std::uint64_t page, Reuse reuse);
  /// Prefetches the page's hash slot into the CPU cache. Takes no lock.
  void prefetch(std::uint64_t file_key, std::uint64_t page);
  [[nodiscard]] bool contains(std::uint64_t file_key, std::uint64_t page);
  void insert(std::uint64_t file_key, const PageRef& page, Reuse reuse);

 private:
  enum Segment : std::uint8_t { kScanned, kUsedOnce, kUsedAgain };

  struct Key {
    std::uint64_t file;
    std::uint64_t page;

    bool operator==(const Key&) const = default;
    /// Bits 32 to 35 choose the stripe, and the low bits choose the slot.
    [[nodiscard]] std::size_t hash() const {
      return (page + file * 0xD6E8FEB86659FD93) * 0x9E3779B97F4A7C15 >> 28;
    }
  };
  using Keys = std::list<Key>;

  /// A hash table entry. A hit on a page in kUsedAgain touches no other memory.
  struct Slot {
    Key key{};
    /// Null in a free slot.
    PageRef page;
    Keys::iterator place;
    Segment segment = kScanned;
    /// The reference bit of kUsedAgain: a page that has it set escapes demotion once.
    bool hit = false;
  };

  /// An independent share of the cache, so that threads seldom wait for each other.
  struct Stripe {
    /// Returns the key's slot, or the free slot where the key would be inserted.
    [[nodiscard]] Slot& slot_of(const Key& key);
    void move_to_front(Slot& slot, Segment segment);
    void demote_one();
    void evict_last_of(Segment segment);
    void grow();

    std::mutex mutex;
    /// A hash table with linear probing: a power of two in size, and at most half full.
    std::vector<Slot> slots = std::vector<Slot>(8);
    /// The address and index mask of `slots`, for prefetch(). Stale values are harmless.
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
