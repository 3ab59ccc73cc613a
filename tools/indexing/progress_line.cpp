#include "tools/indexing/progress_line.hpp"

#include <fmt/format.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <algorithm>
#include <cmath>

#include "tools/output/output.hpp"
#include "tools/units.hpp"

namespace psidex::cli {
namespace {

/// An estimate of the time left needs this much of the build to go by.
constexpr double kSecondsBeforeEstimate = 1;
constexpr double kFractionBeforeEstimate = 0.002;

std::size_t terminal_columns() {
  winsize size{};
  return ::ioctl(STDERR_FILENO, TIOCGWINSZ, &size) == 0 && size.ws_col > 1 ? size.ws_col : 80;
}

}  // namespace

std::string ProgressText::describe(const Progress& progress) {
  const Clock::time_point now = Clock::now();
  if (!start_) start_ = {now, progress.fraction};
  // Progress in the first moments comes from phases that an interrupted build had finished.
  if (now - start_->time < std::chrono::milliseconds(100)) start_->fraction = progress.fraction;
  const double seconds = std::chrono::duration<double>(now - start_->time).count();
  const double done = progress.fraction - start_->fraction;

  std::string line = fmt::format("{:3.0f}%  ", std::floor(100 * progress.fraction));
  if (progress.shard > 0) line += fmt::format("shard {}, ", progress.shard + 1);
  line += fmt::format("{} {:.0f}%", progress.phase, std::floor(100 * progress.phase_fraction));
  if (seconds >= kSecondsBeforeEstimate && done >= kFractionBeforeEstimate) {
    const double left = std::ceil(seconds * (1 - progress.fraction) / done);
    line += fmt::format(", about {} left", format_duration(left));
  }
  return line;
}

ProgressLine::ProgressLine(bool wanted) : enabled_(wanted && ::isatty(STDERR_FILENO) != 0) {}

void ProgressLine::show(const Progress& progress) {
  if (!enabled_) return;
  const std::lock_guard lock(mutex_);
  std::string line = text_.describe(progress);
  line.resize(std::min(line.size(), terminal_columns() - 1));
  write_error("\r" + line + "\x1b[K");
  visible_ = true;
}

void ProgressLine::warn(std::string_view message) {
  const std::lock_guard lock(mutex_);
  erase();
  cli::warn(message);
}

void ProgressLine::erase() {
  if (visible_) write_error("\r\x1b[K");
  visible_ = false;
}

}  // namespace psidex::cli
