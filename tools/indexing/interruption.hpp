#pragma once

#include <atomic>
#include <string_view>

namespace psidex::cli {

/// While an Interruption exists, SIGINT and SIGTERM set requested(). If it still exists a second
/// later, or another signal comes, the process exits at once. An index survives that as a crash.
class Interruption {
 public:
  /// The message and the exit code are those of the forced exit. `message` must outlive this.
  Interruption(std::string_view message, int exit_code);
  Interruption(const Interruption&) = delete;
  Interruption& operator=(const Interruption&) = delete;
  ~Interruption();

  [[nodiscard]] static const std::atomic<bool>* requested();
};

}  // namespace psidex::cli
