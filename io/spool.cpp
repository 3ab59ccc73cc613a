#include "io/spool.hpp"

#include <algorithm>
#include <stdexcept>
#include <utility>

namespace psidex::io {
namespace {

constexpr std::size_t kMaxFreeList = 1024;

std::size_t free_list_length(std::size_t block_bytes) {
  return std::min(kMaxFreeList, block_bytes / sizeof(std::uint64_t));
}

}  // namespace

struct SpoolPool::Place {
  static constexpr std::uint64_t kMaxCount = (1 << kCountBits) - 1;

  std::uint64_t extent;
  std::uint64_t block;
  std::uint64_t written;

  [[nodiscard]] static Place of(BlockId id) {
    return {id >> 2 * kCountBits, id >> kCountBits & kMaxCount, id & kMaxCount};
  }
  [[nodiscard]] BlockId id() const {
    return (extent << kCountBits | block) << kCountBits | written;
  }
};

SpoolPool::SpoolPool(Scratch& scratch, std::size_t block_bytes, std::uint64_t chains,
                     std::uint64_t bytes, std::uint64_t memory)
    : scratch_(scratch), block_bytes_(block_bytes), reads_ahead_(true), shrinks_(true) {
  // Assume at least 4 × kKeptExtents chains, so that the kept free extents stay a small share.
  const std::uint64_t extent_bytes = bytes / 8 / std::max<std::uint64_t>(chains, 4 * kKeptExtents);
  extent_blocks_ = std::clamp<std::uint64_t>(extent_bytes / block_bytes, 1, Place::kMaxCount);
  memory_extent_blocks_ = extent_blocks_;
  memory_extents_ = memory / (extent_blocks_ * block_bytes + sizeof(BlockId));
  memory_ = Buffer<std::uint8_t>(memory_extents_ * extent_blocks_ * block_bytes);
  if (bytes >= 4 * kHugePageBytes) memory_.use_huge_pages();
}

bool SpoolPool::is_in_memory(const Place& place) const { return place.extent < memory_extents_; }

std::uint64_t SpoolPool::offset_of(const Place& place) const {
  const std::uint64_t first = is_in_memory(place)
                                  ? place.extent * memory_extent_blocks_
                                  : (place.extent - memory_extents_) * extent_blocks_;
  return (first + place.block) * block_bytes_;
}

SpoolPool::BlockId SpoolPool::allocate(BlockId newest) {
  if (Place place = Place::of(newest);
      newest != kNoBlock &&
      ++place.block < (is_in_memory(place) ? memory_extent_blocks_ : extent_blocks_)) {
    return place.id();
  }
  const std::lock_guard lock(mutex_);
  if (!free_in_memory_.empty()) {
    const BlockId block = free_in_memory_.back();
    free_in_memory_.pop_back();
    return block;
  }
  if (extents_ < memory_extents_) return Place{extents_++, 0, 0}.id();
  if (!file_) {
    file_ = scratch_.create();
    // Without holes, the unwritten end of an extent may take space too.
    if (shrinks_) shrinks_ = file_->file().discard(0, block_bytes_);
    if (!shrinks_) extent_blocks_ = 1;
  }
  if (free_.empty()) {
    if (spilled_free_ == kNoBlock) return Place{extents_++, 0, 0}.id();
    std::vector<BlockId> list(free_list_length(block_bytes_));
    file_->read(offset_of(Place::of(spilled_free_)), writable_bytes_of(list));
    std::swap(list.back(), spilled_free_);
    free_ = std::move(list);
  }
  const BlockId block = free_.back();
  free_.pop_back();
  return block;
}

void SpoolPool::write(BlockId block, const std::uint8_t* data) {
  const Place place = Place::of(block);
  if (is_in_memory(place)) {
    scratch_.check_cancelled();
    std::memcpy(&memory_[offset_of(place)], data, block_bytes_);
  } else if (place.block < place.written) {
    file_->overwrite(offset_of(place), {data, block_bytes_});
  } else {
    file_->write(offset_of(place), {data, block_bytes_});
  }
}

SpoolPool::BlockId SpoolPool::consume(BlockId block, std::uint8_t* data) {
  Place place = Place::of(block);
  if (is_in_memory(place)) {
    std::memcpy(data, &memory_[offset_of(place)], block_bytes_);
  } else {
    file_->read(offset_of(place), {data, block_bytes_});
  }
  BlockId link = 0;
  std::memcpy(&link, data, sizeof(link));
  const Place next = Place::of(link);
  if (reads_ahead_ && link != kNoBlock && !is_in_memory(next)) {
    file_->file().will_read(offset_of(next), block_bytes_);
  }

  place.written = std::max(place.written, place.block + 1);
  // Carry the extent's written count along, since a chain may visit an extent's blocks backwards.
  if (next.extent == place.extent) return Place{next.extent, next.block, place.written}.id();
  release(place.id());
  return link;
}

void SpoolPool::release(BlockId block) {
  Place place = Place::of(block);
  place.block = 0;
  {
    const std::lock_guard lock(mutex_);
    if (is_in_memory(place)) return free_in_memory_.push_back(place.id());
    free_.push_back(place.id());
    const std::size_t length = free_list_length(block_bytes_);
    if (free_.size() >= length && place.written > 0) {
      std::vector<BlockId> list(free_.end() - static_cast<std::ptrdiff_t>(length), free_.end());
      list.back() = spilled_free_;
      file_->overwrite(offset_of(place), bytes_of(list));
      spilled_free_ = place.id();
      free_.resize(free_.size() - length);
    }
  }
  trim_to(kKeptExtents);
}

void SpoolPool::trim_to(std::size_t extents) {
  while (shrinks_) {
    std::unique_lock lock(mutex_);
    if (free_.size() <= extents) return;
    const Place place = Place::of(free_.back());
    free_.pop_back();
    lock.unlock();
    if (file_->discard(offset_of(place), place.written * block_bytes_)) continue;
    lock.lock();
    shrinks_ = false;
    free_.push_back(place.id());
  }
}

Spool::Spool(Spool&& other) noexcept : pool_(other.pool_) { swap(other); }

Spool& Spool::operator=(Spool&& other) noexcept {
  swap(other);
  return *this;
}

Spool::~Spool() {
  pool_->buffers_.give_back(tail_);
  pool_->buffers_.give_back(head_);
}

void Spool::swap(Spool& other) noexcept {
  std::swap(write_, other.write_);
  std::swap(write_end_, other.write_end_);
  std::swap(read_, other.read_);
  std::swap(read_end_, other.read_end_);
  std::swap(pool_, other.pool_);
  std::swap(tail_, other.tail_);
  std::swap(head_, other.head_);
  std::swap(spilled_, other.spilled_);
  std::swap(first_block_, other.first_block_);
  std::swap(next_block_, other.next_block_);
}

void Spool::write_slowly(Bytes data) {
  while (!data.empty()) {
    if (tail_ == nullptr) {
      tail_ = pool_->buffers_.take();
      write_ = tail_ + kHeaderBytes;
      write_end_ = tail_ + pool_->block_bytes();
    } else if (write_ == write_end_) {
      spill();
    }
    const std::size_t count = std::min<std::size_t>(data.size(), write_end_ - write_);
    std::memcpy(write_, data.data(), count);
    write_ += count;
    data = data.subspan(count);
  }
}

void Spool::spill() {
  if (next_block_ == SpoolPool::kNoBlock) first_block_ = next_block_ = pool_->allocate(next_block_);
  const std::uint64_t header[] = {pool_->allocate(next_block_), buffered()};
  std::memcpy(tail_, header, kHeaderBytes);
  pool_->write(next_block_, tail_);
  next_block_ = header[0];
  spilled_ += header[1];
  write_ = tail_ + kHeaderBytes;
}

void Spool::park() {
  if (buffered() > 0) spill();
  pool_->buffers_.give_back(std::exchange(tail_, nullptr));
  write_ = write_end_ = nullptr;
  if (read_ != read_end_) return;
  pool_->buffers_.give_back(std::exchange(head_, nullptr));
  read_ = read_end_ = nullptr;
}

void Spool::read_slowly(MutableBytes out) {
  while (!out.empty()) {
    if (read_ == read_end_) refill();
    const std::size_t count = std::min<std::size_t>(out.size(), read_end_ - read_);
    std::memcpy(out.data(), read_, count);
    read_ += count;
    out = out.subspan(count);
  }
}

void Spool::refill() {
  std::uint64_t header[2] = {0, buffered()};
  if (spilled_ > 0) {
    if (head_ == nullptr) head_ = pool_->buffers_.take();
    first_block_ = pool_->consume(first_block_, head_);
    std::memcpy(header, head_, kHeaderBytes);
    spilled_ -= header[1];
    if (spilled_ == 0) {
      next_block_ = SpoolPool::kNoBlock;
      pool_->release(first_block_);
    }
  } else {
    if (header[1] == 0) throw std::logic_error("read past the end of a spool");
    std::swap(head_, tail_);
    write_ = tail_ == nullptr ? nullptr : tail_ + kHeaderBytes;
    write_end_ = tail_ == nullptr ? nullptr : tail_ + pool_->block_bytes();
  }
  read_ = head_ + kHeaderBytes;
  read_end_ = read_ + header[1];
}

}  // namespace psidex::io
