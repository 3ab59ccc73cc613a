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

/// One scratch file of equal blocks, shared by any number of linked lists of blocks, such as
/// Spools. Each block starts with the id of the next in its chain, and is reused after it has been
/// read once. The file is created at the first spill. Memory does not grow with it. Thread-safe.
class SpoolPool {
 public:
  /// Packs three numbers: an extent of adjacent blocks, a block within the extent, and how many of
  /// the extent's blocks already take disk space.
  using BlockId = std::uint64_t;
  static constexpr BlockId kNoBlock = UINT64_MAX;

  /// `block_bytes` is at least 32.
  SpoolPool(Scratch& scratch, std::size_t block_bytes)
      : scratch_(scratch), block_bytes_(block_bytes) {}
  /// A pool for about `bytes` bytes in `chains` chains. It fills `memory` bytes before using the
  /// file, reads ahead, and shrinks the file by punching holes. Even a small hole may wait for the
  /// disk, so chains allocate and free whole extents, which wastes at most an eighth of `bytes`.
  SpoolPool(Scratch& scratch, std::size_t block_bytes, std::uint64_t chains, std::uint64_t bytes,
            std::uint64_t memory = 0);

  /// A pool that fills `memory` bytes first and never shrinks, for blocks that are soon reused.
  SpoolPool(Scratch& scratch, std::size_t block_bytes, std::uint64_t memory)
      : SpoolPool(scratch, block_bytes, UINT64_MAX, memory, memory) {
    shrinks_ = false;
  }

  [[nodiscard]] std::size_t block_bytes() const { return block_bytes_; }

  /// Allocates the block that follows `newest` in its chain. Pass kNoBlock to start a chain.
  [[nodiscard]] BlockId allocate(BlockId newest);
  void write(BlockId block, const std::uint8_t* data);
  /// Reads a block and frees it. Returns the block to consume next.
  [[nodiscard]] BlockId consume(BlockId block, std::uint8_t* data);
  /// Punches holes now, so that consume() need not. For a thread that would otherwise wait.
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
  /// The block's offset in memory_ if is_in_memory(), and otherwise in the file.
  [[nodiscard]] std::uint64_t offset_of(const Place& place) const;
  [[nodiscard]] bool is_in_memory(const Place& place) const;

  Scratch& scratch_;
  std::size_t block_bytes_;
  std::uint64_t extent_blocks_ = 1;
  /// The blocks of an extent in memory. Extents in a file without holes have only one.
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
  BlockId spilled_free_ = kNoBlock;  ///< A free block that lists more free extents.
  BufferPool buffers_{block_bytes_, std::max(8 * block_bytes_, std::size_t{64} << 10)};
};

/// A first-in, first-out queue of bytes that spills to its pool. Writes and reads may alternate. It
/// buffers one block for writing and one for reading. Not thread-safe, and must not outlive its
/// pool. Unread blocks are freed only with the pool.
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

  /// Removes the next out.size() bytes, which must have been written.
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

  /// Spills the write buffer and releases empty buffers, so that an unused spool holds no memory.
  /// Costs a whole block of scratch space. The spool stays usable.
  void park();

  /// Bytes written and not yet read.
  [[nodiscard]] std::uint64_t size() const {
    return static_cast<std::uint64_t>(read_end_ - read_) + spilled_ + buffered();
  }
  [[nodiscard]] bool empty() const { return read_ == read_end_ && size() == 0; }

 private:
  /// A block starts with the id of the next block, and the number of bytes that it holds.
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
