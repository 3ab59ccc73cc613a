#include "io/read_queue.hpp"

#include <libaio.h>
#include <pthread.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <cerrno>
#include <chrono>
#include <cstdlib>
#include <exception>
#include <mutex>
#include <optional>

#include "io/page_store.hpp"
#include "io/part_file.hpp"

namespace psidex::io {
namespace {

constexpr std::size_t kContextEvents = 128;
/// One system call starts this many reads.
constexpr std::size_t kSubmitBatch = 8;
constexpr std::chrono::milliseconds kContextEndingTime{30};

class ContextPool;
ContextPool& contexts();

/// Reuses libaio contexts until the process ends, because destroying one takes tens of
/// milliseconds. A forked child inherits no context and no completion. So each fork starts a new
/// epoch, which identifies the contexts and reads from before the fork.
class ContextPool {
 public:
  ContextPool() {
    const auto before = [] { contexts().mutex_.lock(); };
    const auto in_parent = [] {
      ++contexts().epoch_;
      contexts().mutex_.unlock();
    };
    const auto in_child = [] {
      ContextPool& pool = contexts();
      pool.first_epoch_ = ++pool.epoch_;
      pool.free_.clear();
      pool.mutex_.unlock();
    };
    if (::pthread_atfork(before, in_parent, in_child) != 0) refused_ = true;
  }

  [[nodiscard]] std::uint64_t epoch() const { return epoch_; }
  [[nodiscard]] bool is_inherited(std::uint64_t epoch) const { return epoch < first_epoch_; }

  /// Returns null if asynchronous reads are unavailable or put off.
  io_context_t take() {
    const std::lock_guard lock(mutex_);
    if (puts_off_) {
      const auto now = std::chrono::steady_clock::now();
      if (!first_asked_) first_asked_ = now;
      if (now - *first_asked_ < kContextEndingTime) return nullptr;
    }
    io_context_t context = nullptr;
    if (!free_.empty()) {
      context = free_.back();
      free_.pop_back();
    } else if (!refused_ && ::io_setup(kContextEvents, &context) != 0) {
      refused_ = true;
      context = nullptr;
    }
    return context;
  }

  void put_off() {
    const std::lock_guard lock(mutex_);
    puts_off_ = true;
  }

  void give_back(io_context_t context) {
    const std::lock_guard lock(mutex_);
    free_.push_back(context);
  }

 private:
  std::mutex mutex_;
  std::vector<io_context_t> free_;
  std::atomic<std::uint64_t> epoch_ = 0;
  /// The epoch in which this process began.
  std::uint64_t first_epoch_ = 0;
  bool refused_ = std::getenv("PSIDEX_NO_AIO") != nullptr;
  bool puts_off_ = false;
  std::optional<std::chrono::steady_clock::time_point> first_asked_;
};

ContextPool& contexts() {
  static auto* const pool = new ContextPool;  // Outlives every static Reader.
  return *pool;
}

}  // namespace

void put_off_asynchronous_reads() { contexts().put_off(); }

ReadQueue::~ReadQueue() {
  drop_inherited_context();
  if (context_ != nullptr) contexts().give_back(context_);
}

void ReadQueue::drop_inherited_context() noexcept {
  if (context_ == nullptr || !contexts().is_inherited(context_epoch_)) return;
  context_ = nullptr;
  in_flight_ = 0;
}

void ReadQueue::start(PendingRead& read) {
  if (queued_.size() == kSubmitBatch) submit();
  queued_.push_back(&read);
}

void ReadQueue::submit() {
  drop_inherited_context();
  const std::uint64_t epoch = contexts().epoch();
  if (context_ == nullptr) {
    context_ = contexts().take();
    context_epoch_ = epoch;
  }
  std::array<iocb, kSubmitBatch> blocks{};
  std::array<iocb*, kSubmitBatch> pointers{};
  std::array<std::shared_ptr<File>, kSubmitBatch> files;
  std::size_t count = 0;
  for (PendingRead* read : queued_) {
    if (context_ == nullptr) break;
    Page& page = *read->page;
    files[count] = store_.open(page.file());
    const int descriptor = files[count]->direct_descriptor();
    if (descriptor < 0) continue;
    const MutableBytes buffer = page.buffer();
    const std::uint64_t offset = page.number() * buffer.size();
    ::io_prep_pread(&blocks[count], descriptor, buffer.data(), buffer.size(),
                    static_cast<long long>(offset));
    blocks[count].data = read;
    pointers[count] = &blocks[count];
    ++count;
  }
  // Reads that the kernel does not accept fall back to pread in wait().
  for (PendingRead* read : queued_) read->state = PendingRead::State::kDone;
  queued_.clear();
  while (in_flight_ + count > kContextEvents) reap();
  for (std::size_t done = 0; done < count;) {
    const int taken = ::io_submit(context_, static_cast<long>(count - done), &pointers[done]);
    if (taken == -EINTR) continue;
    if (taken <= 0) break;
    for (const std::size_t end = done + static_cast<std::size_t>(taken); done < end; ++done) {
      auto* read = static_cast<PendingRead*>(blocks[done].data);
      read->state = PendingRead::State::kInFlight;
      read->was_submitted = true;
      read->epoch = epoch;
      ++in_flight_;
    }
  }
}

void ReadQueue::reap() noexcept {
  std::array<io_event, kContextEvents> events;
  const int count = ::io_getevents(context_, 1, events.size(), events.data(), nullptr);
  // After any other failure the kernel may still write to the pages, so going on is unsafe.
  if (count < 0 && count != -EINTR) std::terminate();
  for (int index = 0; index < count; ++index) {
    const io_event& event = events[static_cast<std::size_t>(index)];
    auto* read = static_cast<PendingRead*>(event.data);
    read->result = static_cast<std::int64_t>(event.res);
    read->state = PendingRead::State::kDone;
    --in_flight_;
  }
}

void ReadQueue::await(PendingRead& read) noexcept {
  if (read.was_submitted && contexts().is_inherited(read.epoch)) {
    read.state = PendingRead::State::kDone;
    read.was_submitted = false;
  }
  while (read.state == PendingRead::State::kInFlight) reap();
}

std::size_t ReadQueue::wait(PendingRead& read) {
  if (read.state == PendingRead::State::kQueued && queued_.size() == 1 && in_flight_ == 0) {
    queued_.clear();  // A lone read gains nothing from being asynchronous.
    read.state = PendingRead::State::kDone;
  }
  if (read.state != PendingRead::State::kDone && !queued_.empty()) submit();
  await(read);
  // EINVAL and EAGAIN mean that asynchronous reading was refused, so pread is tried. A direct read
  // across a fork leaves undefined bytes, even in the parent: see open(2).
  if (!read.was_submitted || read.result == -EINVAL || read.result == -EAGAIN ||
      read.epoch != contexts().epoch()) {
    return store_.read(*read.page);
  }
  if (read.result < 0) {
    throw_io_error("read", read.page->file().path(), static_cast<int>(-read.result));
  }
  return static_cast<std::size_t>(read.result);
}

bool ReadQueue::abandon(PendingRead& read) noexcept {
  std::erase(queued_, &read);
  await(read);
  return read.was_submitted;
}

}  // namespace psidex::io
