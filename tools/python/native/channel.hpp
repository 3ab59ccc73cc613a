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

/// Something for Python. `make` holds only C++ values, and runs on Python's thread with the GIL.
struct Step {
  const char* kind;
  std::function<nb::object()> make;
};

/// A part of a document, which is the last if it has a name.
struct Piece {
  std::string text;
  std::optional<std::string> name;
  Provenance provenance;
};

/// What passes between a call into the library and the Python thread that waits for it. Neither
/// side holds the GIL while it waits here.
class Channel {
 public:
  using Clock = std::chrono::steady_clock;
  /// Thrown where a call that runs on Python's own thread would have to wait for that.
  struct WouldWait {};

  /// With `attempt_until`, the call runs on Python's own thread, and is given until then.
  explicit Channel(Clock::time_point attempt_until = Clock::time_point::max())
      : attempt_until_(attempt_until) {}

  // For the call.

  [[nodiscard]] Stop stop(Clock::time_point deadline = Clock::time_point::max()) const {
    return {&cancelled_, std::min(deadline, attempt_until_)};
  }
  /// Hands over a result that holds about `bytes`, and waits while too many have not been taken.
  /// Returns true, as a sink does that wants more; throws Cancelled otherwise.
  bool give(std::size_t bytes, std::function<nb::object()> make);
  /// Hands over news at once. It never waits, nor throws Cancelled.
  void tell(const char* kind, std::function<nb::object()> make);
  void warn(std::string_view message);
  /// Asks Python for documents until it has no more.
  void pull_documents(DocumentWriter& writer);
  void finish(std::exception_ptr failure);

  /// Python may look at these once the call has finished.
  ReadCounts reads;

  // For Python's thread.

  /// What has come within `patience`. Empty once all has been taken, or the call's failure.
  [[nodiscard]] std::optional<std::vector<Step>> take(Clock::duration patience);
  /// Answers a step of the kind "more". An empty parcel ends the documents.
  void feed(std::vector<Piece> parcel);
  void cancel();
  [[nodiscard]] bool await_finish(Clock::duration patience);

 private:
  void check_cancelled() const;

  const Clock::time_point attempt_until_;
  std::atomic<bool> cancelled_ = false;
  std::mutex mutex_;
  std::condition_variable changed_;
  std::vector<Step> steps_;
  std::size_t bytes_ = 0;
  /// Whether Python should not wait for further steps.
  bool is_ripe_ = false;
  std::optional<std::vector<Piece>> parcel_;
  bool finished_ = false;
  std::exception_ptr failure_;
};

}  // namespace psidex::python
