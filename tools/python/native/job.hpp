#pragma once

#include <sys/types.h>

#include <memory>
#include <optional>

#include "tools/python/native/channel.hpp"

namespace psidex::python {

/// A call into the library. It holds no Python object, since it runs without the GIL.
using Work = std::function<void(Channel&)>;

/// A call under way on a thread of its own, so that Python's thread stays free to see signals, to
/// run callbacks and generators, and to take results at its own pace. Members need the GIL.
class Job {
 public:
  /// With `attempt`, the work first gets a few milliseconds on this thread, which is all that most
  /// queries need. If that is too little, the work starts again on its own thread.
  Job(Work work, bool attempt);
  Job(const Job&) = delete;
  Job& operator=(const Job&) = delete;
  /// Cancels the call, and does not wait for it.
  ~Job() { cancel(); }

  /// A list of (kind, values), which is empty if nothing came for a moment; None at the end.
  [[nodiscard]] nb::object take();
  /// A list of (text, name or None, file, fields).
  void feed(const nb::list& chunks);
  void cancel();
  /// Whether the call has ended within `seconds`, or belongs to another process.
  [[nodiscard]] bool wait(double seconds);
  /// Waits for the end of a call that sends no messages. A signal cancels the call and raises, and
  /// so does `event`, a threading.Event or None, once it is set.
  void finish(nb::handle event);
  /// The call's read counts; None until the call has ended.
  [[nodiscard]] nb::object reads();

 private:
  /// After a fork, the thread is gone and may have left the channel locked.
  [[nodiscard]] bool is_inherited() const;
  [[nodiscard]] Channel& own_channel() const;

  std::shared_ptr<Channel> channel_;
  /// The id of the process that runs the thread; 0 without a thread.
  pid_t process_ = 0;
};

using Timeout = std::optional<double>;

/// The end of that many seconds from now.
[[nodiscard]] Channel::Clock::time_point deadline_after(Timeout seconds);

/// Returns call(stop), which runs as a Job, for a result that no Record can hold. The call must own
/// its arguments, since it may outlast a KeyboardInterrupt.
template <class Call>
auto await_call(Call call, bool attempt, Timeout timeout, nb::handle cancel = nb::none()) {
  const auto result = std::make_shared<std::optional<std::invoke_result_t<Call, Stop>>>();
  auto work = [result, own = std::move(call), deadline = deadline_after(timeout)](
                  Channel& channel) { *result = own(channel.stop(deadline)); };
  Job(std::move(work), attempt).finish(cancel);
  // NOLINTNEXTLINE(bugprone-unchecked-optional-access): finish() has thrown if there is none.
  return std::move(**result);
}

}  // namespace psidex::python
