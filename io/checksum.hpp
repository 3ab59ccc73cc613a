#pragma once

#include <cstdint>

#include "io/file_system.hpp"

namespace psidex::io {

/// XXH3, 64 bits.
[[nodiscard]] std::uint64_t checksum(Bytes data, std::uint64_t seed = 0);

}  // namespace psidex::io
