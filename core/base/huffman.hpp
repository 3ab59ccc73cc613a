#pragma once

#include <cstdint>
#include <span>
#include <vector>

namespace psidex::core {

/// Returns the code lengths of an optimal prefix code with no length above `limit`. `weights` must
/// ascend and number from 1 to 2^limit. A single weight gets the length 0.
[[nodiscard]] std::vector<std::uint8_t> huffman_lengths(std::span<const std::uint64_t> weights,
                                                        unsigned limit);

}  // namespace psidex::core
