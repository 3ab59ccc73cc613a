#include "io/block_cache.hpp"

#include <algorithm>
#include <bit>

namespace psidex::io {

BlockCache::BlockCache(std::size_t pages)
    : stripes_(std::bit_floor(std::clamp<std::size_t>(pages / 256, 1, 16))),
      stripe_pages_(pages / stripes_.size()) {}

BlockCache::Stripe& BlockCache::stripe_of(const Key& key) {
  return stripes_[(Hash{}(key) >> 32) & (stripes_.size() - 1)];
}

void BlockCache::Stripe::move_to_front(Entries::iterator entry, Segment segment) {
  segments[segment].splice(segments[segment].begin(), segments[entry->segment], entry);
  entry->segment = segment;
}

PageRef BlockCache::find(std::uint64_t file_key, std::uint64_t page, Reuse reuse) {
  if (stripe_pages_ == 0) return nullptr;
  const Key key{file_key, page};
  Stripe& stripe = stripe_of(key);
  const std::lock_guard lock(stripe.mutex);
  const auto found = stripe.entries.find(key);
  if (found == stripe.entries.end()) return nullptr;
  const auto entry = found->second;
  stripe.move_to_front(entry, reuse == Reuse::kLikely ? kUsedAgain : entry->segment);
  if (Entries& hot = stripe.segments[kUsedAgain]; hot.size() > stripe_pages_ * 5 / 8) {
    stripe.move_to_front(std::prev(hot.end()), kUsedOnce);
  }
  return entry->page;
}

bool BlockCache::contains(std::uint64_t file_key, std::uint64_t page) {
  if (stripe_pages_ == 0) return false;
  const Key key{file_key, page};
  Stripe& stripe = stripe_of(key);
  const std::lock_guard lock(stripe.mutex);
  return stripe.entries.contains(key);
}

void BlockCache::insert(std::uint64_t file_key, const PageRef& page, Reuse reuse) {
  if (stripe_pages_ == 0) return;
  const Key key{file_key, page->number()};
  Stripe& stripe = stripe_of(key);
  const std::lock_guard lock(stripe.mutex);
  if (stripe.entries.contains(key)) return;
  if (stripe.entries.size() == stripe_pages_) {
    const bool from_scans =
        stripe.segments[kScanned].size() > stripe_pages_ / 8 || stripe.segments[kUsedOnce].empty();
    Entries& victims = stripe.segments[from_scans ? kScanned : kUsedOnce];
    stripe.entries.erase(victims.back().key);
    victims.pop_back();
  }
  const Segment segment = reuse == Reuse::kLikely ? kUsedOnce : kScanned;
  Entries added{{key, segment, page}};
  stripe.entries.emplace(key, added.begin());
  stripe.segments[segment].splice(stripe.segments[segment].begin(), added);
}

}  // namespace psidex::io
