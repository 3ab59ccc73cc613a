#pragma once

#include <cstdint>
#include <memory>
#include <vector>

#include "io/page.hpp"

struct io_context;

namespace psidex::io {

class PageStore;

/// An asynchronous read of a page. The object must not move until the read has been waited for.
struct PendingRead {
  enum class State : std::uint8_t { kQueued, kInFlight, kDone };

  std::shared_ptr<Page> page;
  State state = State::kQueued;
  /// The bytes read, or −errno.
  std::int64_t result = 0;
  /// False if wait() has to make a blocking read instead.
  bool was_submitted = false;
  /// The fork epoch when the read was submitted. See ContextPool in read_queue.cpp.
  std::uint64_t epoch = 0;
};

/// Makes reads blocking for the first 30 ms of reading. A process that has used libaio takes the
/// kernel that long to end, which would dominate a short command.
void put_off_asynchronous_reads();

/// Keeps reads in flight through libaio. Without libaio or O_DIRECT, or if PSIDEX_NO_AIO is set in
/// the environment, wait() makes each read with pread. Not thread-safe. After a fork, both
/// processes may use their copies.
class ReadQueue {
 public:
  explicit ReadQueue(PageStore& store) : store_(store) {}
  ReadQueue(const ReadQueue&) = delete;
  ReadQueue& operator=(const ReadQueue&) = delete;
  /// Every read must have been waited for or abandoned.
  ~ReadQueue();

  /// Reads are handed to the kernel a few at a time, and at the latest by the next wait().
  void start(PendingRead& read);
  /// Returns the bytes read.
  std::size_t wait(PendingRead& read);
  /// Cancels a read, or waits for it if it was submitted. Returns whether it was submitted.
  bool abandon(PendingRead& read) noexcept;

 private:
  /// In a forked child, forgets the parent's context and its reads.
  void drop_inherited_context() noexcept;
  void submit();
  void await(PendingRead& read) noexcept;
  /// Waits for at least one read.
  void reap() noexcept;

  PageStore& store_;
  io_context* context_ = nullptr;
  std::uint64_t context_epoch_ = 0;
  std::vector<PendingRead*> queued_;
  std::size_t in_flight_ = 0;
};

}  // namespace psidex::io
