#pragma once

#include <atomic>
#include <chrono>
#include <condition_variable>
#include <exception>
#include <mutex>
#include <optional>

#include "psidex/document_source.hpp"
#include "tools/python/native/values.hpp"

namespace psidex::python {

/// A message for Python. Its kind is "result", or names a handler in psidex/_jobs.py.
struct Message {
  const char* kind;
  Record values;
};

/// A part of a document's text. A chunk with a name is its document's last.
struct Chunk {
  std::string text;
  std::optional<std::string> name;
  Provenance provenance;
};

/// Carries messages from a call into the library to the Python thread that waits for the call, and
/// documents the other way. Neither side holds the GIL while it waits here.
class Channel {
 public:
  using Clock = std::chrono::steady_clock;
  /// Thrown where a call that runs on Python's own thread would have to wait for Python.
  struct WouldWait {};

  /// With `attempt_until`, the call runs on Python's own thread, and is given until then.
  explicit Channel(Clock::time_point attempt_until = Clock::time_point::max())
      : attempt_until_(attempt_until) {}

  // For the call.

  [[nodiscard]] Stop stop(Clock::time_point deadline = Clock::time_point::max()) const {
    return {&cancelled_, std::min(deadline, attempt_until_)};
  }
  /// Queues a result, and waits while Python has too many left to take. Returns true, as a sink
  /// does that wants more, or throws Cancelled.
  bool give(Record result);
  /// Queues a message and wakes Python. It neither waits nor throws Cancelled.
  void tell(const char* kind, Record values);
  void warn(std::string_view message);
  /// Asks Python for documents until it has no more.
  void pull_documents(DocumentWriter& writer);
  void finish(std::exception_ptr failure);

  /// Python may read these counts once the call has finished.
  ReadCounts reads;

  // For Python's thread.

  /// The messages that come within `patience`. After the last ones, it returns nothing or throws
  /// the call's failure.
  [[nodiscard]] std::optional<std::vector<Message>> take(Clock::duration patience);
  /// Answers a message of the kind "more". An empty batch ends the documents.
  void feed(std::vector<Chunk> batch);
  void cancel();
  [[nodiscard]] bool await_finish(Clock::duration patience);

 private:
  void check_cancelled() const;

  const Clock::time_point attempt_until_;
  std::atomic<bool> cancelled_ = false;
  std::mutex mutex_;
  std::condition_variable changed_;
  std::vector<Message> messages_;
  std::size_t bytes_ = 0;
  /// Whether Python should take the messages now, and not wait for more.
  bool is_urgent_ = false;
  std::optional<std::vector<Chunk>> batch_;
  bool finished_ = false;
  std::exception_ptr failure_;
};

}  // namespace psidex::python
