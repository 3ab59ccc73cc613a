#include "io/spool.hpp"

#include <algorithm>
#include <stdexcept>

#include "io/buffer.hpp"

namespace psidex::io {
namespace {

constexpr std::uint64_t kNoBlock = UINT64_MAX;
constexpr std::uint64_t kFreshBlock = std::uint64_t{1} << 63;
constexpr std::size_t kMinSlabBytes = std::size_t{64} << 10;
constexpr std::size_t kMaxFreeList = 1024;

template <class T>
MutableBytes bytes_of(std::span<T> values) {
  return {reinterpret_cast<std::uint8_t*>(values.data()), values.size_bytes()};
}

std::size_t free_list_length(std::size_t block_bytes) {
  return std::min(kMaxFreeList, block_bytes / sizeof(std::uint64_t));
}

}  // namespace

SpoolPool::SpoolPool(Scratch& scratch, std::size_t block_bytes)
    : scratch_(scratch), block_bytes_(block_bytes), spilled_free_(kNoBlock) {}

void SpoolPool::Unmap::operator()(std::uint8_t* slab) const { unmap_memory(slab, bytes); }

std::uint8_t* SpoolPool::take_buffer() {
  const std::lock_guard lock(mutex_);
  if (idle_buffers_.empty()) {
    const std::size_t count = std::max<std::size_t>(8, kMinSlabBytes / block_bytes_);
    const std::size_t bytes = count * block_bytes_;
    // Reserved now, so that return_buffer() cannot fail.
    const std::size_t buffers = (slabs_.size() + 1) * count;
    if (idle_buffers_.capacity() < buffers) idle_buffers_.reserve(2 * buffers);
    slabs_.emplace_back(static_cast<std::uint8_t*>(map_memory(bytes)), Unmap{bytes});
    for (std::size_t index = count; index-- > 0;) {
      idle_buffers_.push_back(slabs_.back().get() + index * block_bytes_);
    }
  }
  std::uint8_t* buffer = idle_buffers_.back();
  idle_buffers_.pop_back();
  return buffer;
}

void SpoolPool::return_buffer(std::uint8_t* buffer) {
  if (buffer == nullptr) return;
  const std::lock_guard lock(mutex_);
  idle_buffers_.push_back(buffer);
}

std::uint64_t SpoolPool::allocate() {
  const std::lock_guard lock(mutex_);
  if (!file_) file_ = scratch_.create();
  if (!free_.empty()) {
    const std::uint64_t block = free_.back();
    free_.pop_back();
    return block;
  }
  if (spilled_free_ == kNoBlock) return blocks_++ | kFreshBlock;
  const std::uint64_t block = spilled_free_;
  std::vector<std::uint64_t> list(free_list_length(block_bytes_));
  file_->read(block * block_bytes_, bytes_of(std::span(list)));
  spilled_free_ = list.back();
  list.pop_back();
  free_ = std::move(list);
  return block;
}

void SpoolPool::write(std::uint64_t block, const std::uint8_t* data) {
  const std::uint64_t offset = (block & ~kFreshBlock) * block_bytes_;
  if ((block & kFreshBlock) != 0) {
    file_->write(offset, {data, block_bytes_});
  } else {
    file_->overwrite(offset, {data, block_bytes_});
  }
}

void SpoolPool::consume(std::uint64_t block, std::uint8_t* data) {
  block &= ~kFreshBlock;
  file_->read(block * block_bytes_, {data, block_bytes_});
  release(block);
}

void SpoolPool::release(std::uint64_t block) {
  const std::lock_guard lock(mutex_);
  if (free_.size() + 1 < free_list_length(block_bytes_)) {
    free_.push_back(block);
    return;
  }
  std::vector<std::uint64_t> list = std::exchange(free_, {});
  list.push_back(spilled_free_);
  spilled_free_ = block & ~kFreshBlock;
  file_->overwrite(spilled_free_ * block_bytes_, bytes_of(std::span(list)));
}

Spool::Spool(Spool&& other) noexcept : pool_(other.pool_) { swap(other); }

Spool& Spool::operator=(Spool&& other) noexcept {
  swap(other);
  return *this;
}

Spool::~Spool() {
  pool_->return_buffer(tail_);
  pool_->return_buffer(head_);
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
  std::swap(has_next_block_, other.has_next_block_);
}

void Spool::write_slowly(Bytes data) {
  while (!data.empty()) {
    if (tail_ == nullptr) {
      tail_ = pool_->take_buffer();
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
  if (!has_next_block_) {
    first_block_ = next_block_ = pool_->allocate();
    has_next_block_ = true;
  }
  const std::uint64_t header[] = {pool_->allocate(), buffered()};
  std::memcpy(tail_, header, kHeaderBytes);
  pool_->write(next_block_, tail_);
  next_block_ = header[0];
  spilled_ += header[1];
  write_ = tail_ + kHeaderBytes;
}

void Spool::park() {
  if (buffered() > 0) spill();
  pool_->return_buffer(std::exchange(tail_, nullptr));
  write_ = write_end_ = nullptr;
  if (read_ != read_end_) return;
  pool_->return_buffer(std::exchange(head_, nullptr));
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
    if (head_ == nullptr) head_ = pool_->take_buffer();
    pool_->consume(first_block_, head_);
    std::memcpy(header, head_, kHeaderBytes);
    first_block_ = header[0];
    spilled_ -= header[1];
    if (spilled_ == 0) {
      has_next_block_ = false;
      pool_->release(next_block_);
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
