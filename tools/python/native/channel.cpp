#include "tools/python/native/channel.hpp"

#include <utility>

namespace psidex::python {
namespace {

constexpr std::size_t kMostWaitingBytes = std::size_t{512} << 10;

}  // namespace

void Channel::check_cancelled() const {
  if (cancelled_) throw Cancelled("the call was cancelled");
}

bool Channel::give(Record result) {
  std::unique_lock lock(mutex_);
  while (bytes_ >= kMostWaitingBytes && !cancelled_) {
    if (attempt_until_ != Clock::time_point::max()) throw WouldWait{};
    changed_.wait(lock);
  }
  check_cancelled();
  bytes_ += result.memory();
  messages_.push_back({"result", std::move(result)});
  if (bytes_ >= kMostWaitingBytes / 2 && !std::exchange(is_urgent_, true)) changed_.notify_all();
  return true;
}

void Channel::tell(const char* kind, Record values) {
  const std::lock_guard lock(mutex_);
  messages_.push_back({kind, std::move(values)});
  is_urgent_ = true;
  changed_.notify_all();
}

void Channel::warn(std::string_view message) { tell("warning", {with_keywords(message)}); }

void Channel::pull_documents(DocumentWriter& writer) {
  for (tell("more", {});;) {
    std::unique_lock lock(mutex_);
    changed_.wait(lock, [&] { return batch_ || cancelled_; });
    check_cancelled();
    const std::vector<Chunk> batch =
        std::exchange(batch_, std::nullopt).value_or(std::vector<Chunk>());
    lock.unlock();
    if (batch.empty()) return;
    // Python makes the next batch meanwhile.
    tell("more", {});
    for (const Chunk& chunk : batch) {
      writer.append(chunk.text);
      if (chunk.name) writer.end_document(*chunk.name, chunk.provenance);
    }
  }
}

void Channel::finish(std::exception_ptr failure) {
  const std::lock_guard lock(mutex_);
  failure_ = std::move(failure);
  finished_ = true;
  changed_.notify_all();
}

std::optional<std::vector<Message>> Channel::take(Clock::duration patience) {
  std::unique_lock lock(mutex_);
  changed_.wait_for(lock, patience, [&] { return is_urgent_ || finished_; });
  if (finished_ && messages_.empty()) {
    if (failure_) std::rethrow_exception(failure_);
    return std::nullopt;
  }
  bytes_ = 0;
  is_urgent_ = false;
  changed_.notify_all();
  return std::exchange(messages_, {});
}

void Channel::feed(std::vector<Chunk> batch) {
  const std::lock_guard lock(mutex_);
  batch_ = std::move(batch);
  changed_.notify_all();
}

void Channel::cancel() {
  const std::lock_guard lock(mutex_);
  cancelled_ = true;
  changed_.notify_all();
}

bool Channel::await_finish(Clock::duration patience) {
  std::unique_lock lock(mutex_);
  return changed_.wait_for(lock, patience, [&] { return finished_; });
}

}  // namespace psidex::python
