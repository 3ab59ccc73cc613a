#include "tools/python/native/channel.hpp"

#include <utility>

namespace psidex::python {
namespace {

constexpr std::size_t kBytesPerStep = 128;
constexpr std::size_t kMostWaitingBytes = std::size_t{512} << 10;

}  // namespace

void Channel::check_cancelled() const {
  if (cancelled_) throw Cancelled("the call was cancelled");
}

bool Channel::give(std::size_t bytes, std::function<nb::object()> make) {
  std::unique_lock lock(mutex_);
  while (bytes_ >= kMostWaitingBytes && !cancelled_) {
    if (attempt_until_ != Clock::time_point::max()) throw WouldWait{};
    changed_.wait(lock);
  }
  check_cancelled();
  steps_.push_back({"result", std::move(make)});
  bytes_ += bytes + kBytesPerStep;
  if (bytes_ >= kMostWaitingBytes / 2 && !std::exchange(is_ripe_, true)) changed_.notify_all();
  return true;
}

void Channel::tell(const char* kind, std::function<nb::object()> make) {
  const std::lock_guard lock(mutex_);
  steps_.push_back({kind, std::move(make)});
  is_ripe_ = true;
  changed_.notify_all();
}

void Channel::warn(std::string_view message) {
  tell("warning", [text = std::string(message)] { return nb::make_tuple(to_str(text)); });
}

void Channel::pull_documents(DocumentWriter& writer) {
  const auto ask = [&] { tell("more", [] { return nb::make_tuple(); }); };
  for (ask();;) {
    std::unique_lock lock(mutex_);
    changed_.wait(lock, [&] { return parcel_ || cancelled_; });
    check_cancelled();
    const std::vector<Piece> parcel =
        std::exchange(parcel_, std::nullopt).value_or(std::vector<Piece>());
    lock.unlock();
    if (parcel.empty()) return;
    // Python makes the next parcel meanwhile.
    ask();
    for (const Piece& piece : parcel) {
      writer.append(piece.text);
      if (piece.name) writer.end_document(*piece.name, piece.provenance);
    }
  }
}

void Channel::finish(std::exception_ptr failure) {
  const std::lock_guard lock(mutex_);
  failure_ = std::move(failure);
  finished_ = true;
  changed_.notify_all();
}

std::optional<std::vector<Step>> Channel::take(Clock::duration patience) {
  std::unique_lock lock(mutex_);
  changed_.wait_for(lock, patience, [&] { return is_ripe_ || finished_; });
  if (finished_ && steps_.empty()) {
    if (failure_) std::rethrow_exception(failure_);
    return std::nullopt;
  }
  bytes_ = 0;
  is_ripe_ = false;
  changed_.notify_all();
  return std::exchange(steps_, {});
}

void Channel::feed(std::vector<Piece> parcel) {
  const std::lock_guard lock(mutex_);
  parcel_ = std::move(parcel);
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
