#pragma once

#include <cstdint>
#include <vector>

namespace psidex::io {

/// Sorts in a few passes over the numbers, with as much memory again.
void radix_sort(std::vector<std::uint64_t>& numbers);

}  // namespace psidex::io
