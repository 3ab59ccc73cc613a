#pragma once

#include <atomic>
#include <cstdint>
#include <utility>

namespace psidex::io {

struct Traffic {
  std::atomic<std::uint64_t> read = 0;
  std::atomic<std::uint64_t> written = 0;
};

/// During the meter's lifetime, `traffic` counts the scratch I/O of this thread and of the threads
/// that it starts. Concurrent jobs are measured separately in this way.
class TrafficMeter {
 public:
  explicit TrafficMeter(Traffic* traffic) : outer_(std::exchange(current_, traffic)) {}
  TrafficMeter(const TrafficMeter&) = delete;
  TrafficMeter& operator=(const TrafficMeter&) = delete;
  ~TrafficMeter() { current_ = outer_; }

  /// Null without a meter.
  [[nodiscard]] static Traffic* current() { return current_; }

 private:
  static inline thread_local Traffic* current_ = nullptr;
  Traffic* outer_;
};

}  // namespace psidex::io
