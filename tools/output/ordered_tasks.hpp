#pragma once

#include <cstddef>
#include <functional>

#include "tools/output/output.hpp"

namespace psidex::cli {

/// `worker` is below the number of threads, and runs one task at a time.
using OrderedTask = std::function<void(std::size_t task, unsigned worker, Output& out)>;

/// Runs tasks 0 to count − 1 on up to `threads` threads. What they write reaches `out` as if they
/// had run in order. A task that is ahead waits once it has written 256 KiB, which bounds memory.
/// The first exception is rethrown, and what `out` got is then a prefix of the whole.
void run_in_order(std::size_t count, unsigned threads, Output& out, const OrderedTask& task);

}  // namespace psidex::cli
