#include "tools/python/native/job.hpp"

#include <unistd.h>

#include <algorithm>
#include <thread>

#include "tools/python/native/gil.hpp"

namespace psidex::python {
namespace {

constexpr std::chrono::milliseconds kAttemptTime(5);
/// The longest that a signal or a result waits for Python's thread.
constexpr std::chrono::milliseconds kTakingTime(20);
/// How long finish() waits for a call that it has cancelled.
constexpr double kCancelledCallSeconds = 1;

/// Runs the work on the caller's thread. Returns null if the work needs a thread of its own.
std::shared_ptr<Channel> attempt_work(const Work& work) {
  auto channel = std::make_shared<Channel>(Channel::Clock::now() + kAttemptTime);
  const WithoutGil released;
  try {
    work(*channel);
  } catch (const TimedOut&) {
    return nullptr;
  } catch (const Channel::WouldWait&) {
    return nullptr;
  }
  channel->finish(nullptr);
  return channel;
}

}  // namespace

Job::Job(Work work, bool attempt) : channel_(attempt ? attempt_work(work) : nullptr) {
  if (channel_) return;
  channel_ = std::make_shared<Channel>();
  process_ = ::getpid();
  std::thread([channel = channel_, own = std::move(work)]() mutable {
    std::exception_ptr failure;
    try {
      own(*channel);
    } catch (...) {
      failure = std::current_exception();
    }
    own = nullptr;
    channel->finish(std::move(failure));
  }).detach();
}

bool Job::is_inherited() const { return process_ != 0 && process_ != ::getpid(); }

Channel& Job::own_channel() const {
  if (!is_inherited()) return *channel_;
  throw UsageError("this call began before a fork, and goes on only in the parent; make it again");
}

nb::object Job::take() {
  Channel& channel = own_channel();
  std::optional<std::vector<Message>> messages;
  {
    std::optional<WithoutGil> released;
    if (process_ != 0) released.emplace();
    messages = channel.take(kTakingTime);
  }
  if (!messages) return nb::none();
  nb::list made;
  for (const Message& message : *messages)
    made.append(nb::make_tuple(message.kind, message.values.to_python()));
  return made;
}

void Job::feed(const nb::list& chunks) {
  std::vector<Chunk> batch;
  batch.reserve(chunks.size());
  for (const nb::handle chunk : chunks) {
    const auto part = [&](int place) { return std::string(view_of(chunk[place])); };
    batch.push_back(
        {part(0), chunk[1].is_none() ? std::nullopt : std::optional(part(1)), {part(2), part(3)}});
  }
  own_channel().feed(std::move(batch));
}

void Job::cancel() {
  if (!is_inherited()) channel_->cancel();
}

bool Job::wait(double seconds) {
  if (process_ == 0 || is_inherited()) return true;
  const WithoutGil released;
  return channel_->await_finish(
      std::chrono::duration_cast<Channel::Clock::duration>(std::chrono::duration<double>(seconds)));
}

void Job::finish(nb::handle event) {
  while (!take().is_none()) {
    if (!event.is_none() && nb::bool_(event.attr("is_set")())) cancel();
    if (PyErr_CheckSignals() == 0) continue;
    cancel();
    static_cast<void>(wait(kCancelledCallSeconds));
    throw nb::python_error();
  }
}

nb::object Job::reads() {
  if (is_inherited() || !channel_->await_finish({})) return nb::none();
  return to_tuple(channel_->reads);
}

Channel::Clock::time_point deadline_after(Timeout seconds) {
  if (!seconds || !(*seconds < 1e9)) return Channel::Clock::time_point::max();
  const std::chrono::duration<double> allowed(std::max(*seconds, 0.0));
  return Channel::Clock::now() + std::chrono::ceil<Channel::Clock::duration>(allowed);
}

}  // namespace psidex::python
