#pragma once

#include <cstdint>
#include <span>
#include <vector>

namespace psidex::core {

/// The lengths of the best prefix code that has none above `limit`, for one to 2^limit weights in
/// ascending order. They never ascend. A lone weight gets the length 0.
[[nodiscard]] std::vector<std::uint8_t> huffman_lengths(std::span<const std::uint64_t> weights,
                                                        unsigned limit);

}  // namespace psidex::core
