#pragma once

#include <atomic>
#include <string_view>

namespace psidex::cli {

inline constexpr std::string_view kInterruptedMessage =
    "interrupted; run the same command with --resume to go on";

/// While one exists, SIGINT and SIGTERM set flag(). If it still exists a second later, or a second
/// signal comes, the process says kInterruptedMessage and exits at once, which a build survives as
/// it does a crash. Only one may exist at a time.
class Interruption {
 public:
  Interruption();
  Interruption(const Interruption&) = delete;
  Interruption& operator=(const Interruption&) = delete;
  ~Interruption();

  [[nodiscard]] const std::atomic<bool>* flag() const;
};

}  // namespace psidex::cli
