#include "io/block_cache.hpp"

#include <algorithm>
#include <bit>
#include <utility>

namespace psidex::io {

BlockCache::BlockCache(std::size_t pages)
    : stripes_(std::bit_floor(std::clamp<std::size_t>(pages / 256, 1, 16))),
      stripe_pages_(pages / stripes_.size()) {}

BlockCache::Stripe& BlockCache::stripe_of(const Key& key) {
  return stripes_[(key.hash() >> 32) & (stripes_.size() - 1)];
}

BlockCache::Slot& BlockCache::Stripe::slot_of(const Key& key) {
  for (std::size_t index = key.hash();; ++index) {
    Slot& slot = slots[index & (slots.size() - 1)];
    if (!slot.page || slot.key == key) return slot;
  }
}

void BlockCache::Stripe::move_to_front(Slot& slot, Segment segment) {
  segments[segment].splice(segments[segment].begin(), segments[slot.segment], slot.place);
  slot.segment = segment;
}

void BlockCache::Stripe::demote_one() {
  for (bool spared = true; spared;) {
    Slot& oldest = slot_of(segments[kUsedAgain].back());
    spared = std::exchange(oldest.hit, false);
    move_to_front(oldest, spared ? kUsedAgain : kUsedOnce);
  }
}

void BlockCache::Stripe::evict_last_of(Segment segment) {
  Slot& victim = slot_of(segments[segment].back());
  victim.page.reset();
  segments[segment].pop_back();
  --pages;
  // Later keys may have probed past the freed slot, so they are inserted again.
  for (auto index = static_cast<std::size_t>(&victim - slots.data()) + 1;; ++index) {
    Slot& next = slots[index & (slots.size() - 1)];
    if (!next.page) return;
    if (Slot& home = slot_of(next.key); &home != &next) home = std::exchange(next, {});
  }
}

void BlockCache::Stripe::grow() {
  for (Slot& slot : std::exchange(slots, std::vector<Slot>(2 * slots.size()))) {
    if (slot.page) std::swap(slot_of(slot.key), slot);
  }
  address = reinterpret_cast<std::uintptr_t>(slots.data());
  mask = slots.size() - 1;
}

PageRef BlockCache::find(std::uint64_t file_key, std::uint64_t page, Reuse reuse) {
  if (stripe_pages_ == 0) return nullptr;
  const Key key{file_key, page};
  Stripe& stripe = stripe_of(key);
  const std::lock_guard lock(stripe.mutex);
  Slot& slot = stripe.slot_of(key);
  if (!slot.page) return nullptr;
  if (slot.segment == kUsedAgain) {
    slot.hit = true;
  } else {
    stripe.move_to_front(slot, reuse == Reuse::kLikely ? kUsedAgain : slot.segment);
    if (stripe.segments[kUsedAgain].size() > stripe_pages_ * 5 / 8) stripe.demote_one();
  }
  return slot.page;
}

void BlockCache::prefetch(std::uint64_t file_key, std::uint64_t page) {
  const Key key{file_key, page};
  const Stripe& stripe = stripe_of(key);
  const std::uintptr_t slot = stripe.address + (key.hash() & stripe.mask) * sizeof(Slot);
  __builtin_prefetch(std::bit_cast<const void*>(slot));
  __builtin_prefetch(std::bit_cast<const void*>(slot + sizeof(Slot) - 1));
}

bool BlockCache::contains(std::uint64_t file_key, std::uint64_t page) {
  if (stripe_pages_ == 0) return false;
  const Key key{file_key, page};
  Stripe& stripe = stripe_of(key);
  const std::lock_guard lock(stripe.mutex);
  return stripe.slot_of(key).page != nullptr;
}

void BlockCache::insert(std::uint64_t file_key, const PageRef& page, Reuse reuse) {
  if (stripe_pages_ == 0) return;
  const Key key{file_key, page->number()};
  Stripe& stripe = stripe_of(key);
  const std::lock_guard lock(stripe.mutex);
  if (stripe.slot_of(key).page) return;
  if (stripe.pages == stripe_pages_) {
    const bool from_scans =
        stripe.segments[kScanned].size() > stripe_pages_ / 8 || stripe.segments[kUsedOnce].empty();
    stripe.evict_last_of(from_scans ? kScanned : kUsedOnce);
  }
  if (2 * (stripe.pages + 1) > stripe.slots.size()) stripe.grow();
  const Segment segment = reuse == Reuse::kLikely ? kUsedOnce : kScanned;
  stripe.segments[segment].push_front(key);
  stripe.slot_of(key) = {key, page, stripe.segments[segment].begin(), segment};
  ++stripe.pages;
}

}  // namespace psidex::io
