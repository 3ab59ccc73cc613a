#pragma once

#include <cstdint>
#include <cstring>
#include <memory>
#include <mutex>
#include <type_traits>
#include <vector>

#include "io/scratch.hpp"

namespace psidex::io {

/// One scratch file cut into equal blocks, shared by any number of Spools. Blocks that have been
/// read are used again; the file, created at the first spill, vanishes with the pool. Thread-safe.
/// Its memory does not grow with the file.
class SpoolPool {
 public:
  /// `block_bytes` is at least 64.
  SpoolPool(Scratch& scratch, std::size_t block_bytes);

  [[nodiscard]] std::size_t block_bytes() const { return block_bytes_; }

 private:
  friend class Spool;

  /// A block's buffer. Buffers are reused, and go back to the kernel only with the pool.
  [[nodiscard]] std::uint8_t* take_buffer();
  void return_buffer(std::uint8_t* buffer);

  /// A block's number, with the top bit set if it has never been written.
  [[nodiscard]] std::uint64_t allocate();
  void write(std::uint64_t block, const std::uint8_t* data);
  /// Reads a block and frees it.
  void consume(std::uint64_t block, std::uint8_t* data);
  void release(std::uint64_t block);

  struct Unmap {
    std::size_t bytes;
    void operator()(std::uint8_t* slab) const;
  };

  Scratch& scratch_;
  std::size_t block_bytes_;
  std::mutex mutex_;
  std::unique_ptr<ScratchFile> file_;
  std::uint64_t blocks_ = 0;
  std::vector<std::uint64_t> free_;
  std::uint64_t spilled_free_;  ///< A block that lists more free blocks, and the next such list.
  std::vector<std::unique_ptr<std::uint8_t, Unmap>> slabs_;
  std::vector<std::uint8_t*> idle_buffers_;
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
    write({reinterpret_cast<const std::uint8_t*>(&value), sizeof(T)});
  }

  template <class T>
  [[nodiscard]] T pop() {
    static_assert(std::is_trivially_copyable_v<T>);
    T value;
    read({reinterpret_cast<std::uint8_t*>(&value), sizeof(T)});
    return value;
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
  /// A block starts with the number of the next one and the count of its own bytes.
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
  std::uint64_t first_block_ = 0;
  std::uint64_t next_block_ = 0;  ///< Reserved for the next spill, if has_next_block_.
  bool has_next_block_ = false;
};

}  // namespace psidex::io
