#pragma once

#include <chrono>
#include <mutex>
#include <optional>
#include <string>
#include <string_view>

#include "psidex/build.hpp"

namespace psidex::cli {

/// Puts one build's progress into words, with the time left.
class ProgressText {
 public:
  [[nodiscard]] std::string describe(const Progress& progress);

 private:
  using Clock = std::chrono::steady_clock;

  /// The rate is measured from here, since a resumed build does not start at 0.
  struct Start {
    Clock::time_point time;
    double fraction;
  };

  std::optional<Start> start_;
};

/// One line of standard error that shows a build's phase and the time left, and is erased at the
/// end. It shows only on a terminal. Thread-safe.
class ProgressLine {
 public:
  explicit ProgressLine(bool wanted);
  ProgressLine(const ProgressLine&) = delete;
  ProgressLine& operator=(const ProgressLine&) = delete;
  ~ProgressLine() { erase(); }

  void show(const Progress& progress);
  /// Prints a warning above the line, on a terminal or not.
  void warn(std::string_view message);

 private:
  void erase();

  std::mutex mutex_;
  bool enabled_;
  bool visible_ = false;
  ProgressText text_;
};

}  // namespace psidex::cli
