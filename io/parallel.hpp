#pragma once

#include <cstddef>
#include <functional>

namespace psidex::io {

/// Calls task(0) to task(count − 1) on up to `threads` threads, the caller's among them, starting
/// them in that order. After a failure no further task starts, and the first exception is rethrown
/// once the running ones have ended.
void parallel_for(std::size_t count, unsigned threads,
                  const std::function<void(std::size_t)>& task);

}  // namespace psidex::io
