#pragma once

#include <algorithm>
#include <atomic>
#include <cstdint>
#include <cstring>
#include <memory>
#include <mutex>
#include <type_traits>
#include <vector>

#include "io/buffer.hpp"
#include "io/scratch.hpp"

namespace psidex::io {

/// One scratch file cut into equal blocks, shared by any number of chains of blocks, such as
/// Spools. A block is written once and read once, and starts with a link: the block to read after
/// it. Its space is then used again. The file, created at the first spill, vanishes with the pool.
/// Thread-safe. Its memory does not grow with the file.
class SpoolPool {
 public:
  /// An extent of adjacent blocks, a block in it, and how many of its blocks take space already.
  using BlockId = std::uint64_t;
  static constexpr BlockId kNoBlock = UINT64_MAX;

  /// `block_bytes` is at least 32.
  SpoolPool(Scratch& scratch, std::size_t block_bytes)
      : scratch_(scratch), block_bytes_(block_bytes) {}
  /// A pool for about `bytes` bytes in `chains` chains, which reads ahead and, where holes can be
  /// punched, shrinks as it is read. A hole may wait for the disk however small it is, so a chain
  /// takes and frees whole extents. Those that are partly read waste at most an eighth of `bytes`.
  /// It fills up to `memory` bytes of memory before it turns to the file.
  SpoolPool(Scratch& scratch, std::size_t block_bytes, std::uint64_t chains, std::uint64_t bytes,
            std::uint64_t memory = 0);

  /// The same for blocks that are soon used again: it never shrinks.
  SpoolPool(Scratch& scratch, std::size_t block_bytes, std::uint64_t memory)
      : SpoolPool(scratch, block_bytes, UINT64_MAX, memory, memory) {
    shrinks_ = false;
  }

  [[nodiscard]] std::size_t block_bytes() const { return block_bytes_; }

  /// A block for the chain whose newest block is `newest`, or kNoBlock for a new chain.
  [[nodiscard]] BlockId allocate(BlockId newest);
  void write(BlockId block, const std::uint8_t* data);
  /// Reads a block and frees it. Returns the block to consume next.
  [[nodiscard]] BlockId consume(BlockId block, std::uint8_t* data);
  /// Shrinks now, which spares consume() that work. For a thread with time to spare.
  void trim() { trim_to(kKeptExtents / 4); }

  [[nodiscard]] static bool same_block(BlockId left, BlockId right) {
    return left >> kCountBits == right >> kCountBits;
  }

 private:
  friend class Spool;
  struct Place;

  /// The width of a BlockId's two lower fields.
  static constexpr unsigned kCountBits = 12;
  /// The most free extents that a shrinking pool keeps for reuse.
  static constexpr std::size_t kKeptExtents = 32;

  /// Frees the extent of a chain's last block.
  void release(BlockId block);
  void trim_to(std::size_t extents);
  /// In memory_ for the first extents, and in the file for the others.
  [[nodiscard]] std::uint64_t offset_of(const Place& place) const;
  [[nodiscard]] bool is_in_memory(const Place& place) const;

  Scratch& scratch_;
  std::size_t block_bytes_;
  std::uint64_t extent_blocks_ = 1;
  /// extent_blocks_ at first, which the file may have to lower.
  std::uint64_t memory_extent_blocks_ = 1;
  std::uint64_t memory_extents_ = 0;
  Buffer<std::uint8_t> memory_;
  std::vector<BlockId> free_in_memory_;
  bool reads_ahead_ = false;
  std::atomic<bool> shrinks_ = false;
  std::mutex mutex_;
  std::unique_ptr<ScratchFile> file_;
  std::uint64_t extents_ = 0;
  std::vector<BlockId> free_;        ///< The first blocks of free extents.
  BlockId spilled_free_ = kNoBlock;  ///< One that lists more of them, and the next such list.
  BufferPool buffers_{block_bytes_, std::max(8 * block_bytes_, std::size_t{64} << 10)};
};

/// A first-in, first-out queue of bytes that spills to its pool. Writes and reads may alternate.
/// It holds one block of memory once written to, and a second while it is being read. For one
/// thread at a time; it must not outlive its pool. Unread blocks are freed only with the pool.
class Spool {
 public:
  explicit Spool(SpoolPool& pool) : pool_(&pool) {}
  Spool(Spool&& other) noexcept;
  Spool& operator=(Spool&& other) noexcept;
  ~Spool();

  void write(Bytes data) {
    if (data.size() <= static_cast<std::size_t>(write_end_ - write_) && !data.empty()) {
      std::memcpy(write_, data.data(), data.size());
      write_ += data.size();
    } else {
      write_slowly(data);
    }
  }

  /// Takes the next out.size() bytes, which must be there.
  void read(MutableBytes out) {
    if (out.size() <= static_cast<std::size_t>(read_end_ - read_) && !out.empty()) {
      std::memcpy(out.data(), read_, out.size());
      read_ += out.size();
    } else {
      read_slowly(out);
    }
  }

  template <class T>
  void push(const T& value) {
    static_assert(std::is_trivially_copyable_v<T>);
    write(bytes_of(std::span(&value, 1)));
  }

  template <class T>
  [[nodiscard]] T pop() {
    static_assert(std::is_trivially_copyable_v<T>);
    T value;
    read(writable_bytes_of(std::span(&value, 1)));
    return value;
  }

  void push_text(std::string_view text) {
    push(text.size());
    write(as_bytes(text));
  }
  [[nodiscard]] std::string pop_text() {
    std::string text(pop<std::size_t>(), '\0');
    read(writable_bytes_of(text));
    return text;
  }

  /// Spills what is buffered and gives back the buffers that hold nothing, for a spool that now
  /// waits. Costs a whole block of scratch. The spool stays usable.
  void park();

  /// Bytes written and not yet read.
  [[nodiscard]] std::uint64_t size() const {
    return static_cast<std::uint64_t>(read_end_ - read_) + spilled_ + buffered();
  }
  [[nodiscard]] bool empty() const { return read_ == read_end_ && size() == 0; }

 private:
  /// A block starts with its link and the count of its own bytes.
  static constexpr std::size_t kHeaderBytes = 16;

  [[nodiscard]] std::size_t buffered() const {
    return tail_ == nullptr ? 0 : static_cast<std::size_t>(write_ - tail_) - kHeaderBytes;
  }
  void write_slowly(Bytes data);
  void read_slowly(MutableBytes out);
  void spill();
  void refill();
  void swap(Spool& other) noexcept;

  std::uint8_t* write_ = nullptr;
  std::uint8_t* write_end_ = nullptr;
  const std::uint8_t* read_ = nullptr;
  const std::uint8_t* read_end_ = nullptr;
  SpoolPool* pool_;
  std::uint8_t* tail_ = nullptr;  ///< The buffer being written.
  std::uint8_t* head_ = nullptr;  ///< The buffer being read.
  std::uint64_t spilled_ = 0;     ///< Bytes in blocks on disk.
  SpoolPool::BlockId first_block_ = SpoolPool::kNoBlock;
  SpoolPool::BlockId next_block_ = SpoolPool::kNoBlock;  ///< Reserved for the next spill.
};

}  // namespace psidex::io
