#pragma once

#include <atomic>
#include <string_view>

namespace psidex::cli {

/// While one exists, SIGINT and SIGTERM set requested(). If it still exists a second later, or a
/// second signal comes, the process exits at once, which an index survives as it does a crash.
class Interruption {
 public:
  /// What the process then says, and exits with. `message` must outlive this.
  Interruption(std::string_view message, int exit_code);
  Interruption(const Interruption&) = delete;
  Interruption& operator=(const Interruption&) = delete;
  ~Interruption();

  [[nodiscard]] static const std::atomic<bool>* requested();
};

}  // namespace psidex::cli
