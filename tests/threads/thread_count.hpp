#pragma once

#include <cstdint>

namespace psidex::test {

/// How many threads this process has started so far.
[[nodiscard]] std::uint64_t threads_started();

}  // namespace psidex::test
