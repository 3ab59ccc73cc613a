#include "io/stamp.hpp"

#include <array>
#include <ctime>
#include <thread>

#include "io/checksum.hpp"

namespace psidex::io {
namespace {

constexpr std::int64_t kNanosecondsPerSecond = 1'000'000'000;
/// A ctime that is a multiple of kRoundNanoseconds suggests a clock with ticks up to kCoarsestStep.
constexpr std::int64_t kRoundNanoseconds = 10'000'000;
constexpr std::int64_t kCoarsestStep = 2 * kNanosecondsPerSecond;

std::int64_t nanoseconds_of(const timespec& time) {
  return time.tv_sec % (INT64_MAX / 2 / kNanosecondsPerSecond) * kNanosecondsPerSecond +
         time.tv_nsec;
}

/// The current time by the clock that the kernel uses for files.
std::int64_t file_time_now() {
  timespec now{};
  ::clock_gettime(CLOCK_REALTIME_COARSE, &now);
  return nanoseconds_of(now);
}

}  // namespace

Stamp Stamp::of(const struct stat& info) {
  const std::int64_t changed = nanoseconds_of(info.st_ctim);
  const std::array<std::int64_t, 4> facts = {static_cast<std::int64_t>(info.st_ino), info.st_size,
                                             nanoseconds_of(info.st_mtim), changed};
  return {checksum(bytes_of(facts)),
          changed + (changed % kRoundNanoseconds == 0 ? kCoarsestStep : 1)};
}

bool Stamp::is_settled() const { return file_time_now() >= settles; }

void Stamp::wait() const {
  // A file server's clock may be far ahead.
  const std::int64_t until = std::min(settles, file_time_now() + kCoarsestStep);
  while (file_time_now() < until) std::this_thread::sleep_for(std::chrono::milliseconds(1));
}

}  // namespace psidex::io
