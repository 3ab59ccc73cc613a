#pragma once

#include <cstdint>
#include <memory>
#include <vector>

#include "io/page.hpp"

struct io_context;

namespace psidex::io {

class PageStore;

/// A page on its way from the disk. It must stay in place until it has been waited for.
struct PendingRead {
  enum class State : std::uint8_t { kQueued, kInFlight, kDone };

  std::shared_ptr<Page> page;
  State state = State::kQueued;
  /// The bytes read, or −errno.
  std::int64_t result = 0;
  /// False if the read was left for a blocking call.
  bool was_submitted = false;
  /// The process's fork epoch when it was submitted.
  std::uint64_t epoch = 0;
};

/// For a process that may end soon. Ending one that has used libaio takes the kernel some 30 ms, so
/// from this call on, reads go one at a time until they have gone on for that long.
void put_off_asynchronous_reads();

/// Keeps reads in flight through libaio. Where libaio or O_DIRECT cannot be had, or when
/// PSIDEX_NO_AIO is set in the environment, each read is one pread when it is waited for. For one
/// thread at a time. After a fork, both processes may go on with their copies.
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
  /// Lets go of a read whose page is not wanted. Returns whether it reached the disk.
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
