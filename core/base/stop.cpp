#include "psidex/error.hpp"
#include "psidex/query.hpp"

namespace psidex {

void Stop::check() const {
  if (cancel != nullptr && *cancel) throw Cancelled("the query was cancelled");
  using Clock = std::chrono::steady_clock;
  if (deadline != Clock::time_point::max() && Clock::now() >= deadline) {
    throw TimedOut("the query did not end by its deadline");
  }
}

}  // namespace psidex
