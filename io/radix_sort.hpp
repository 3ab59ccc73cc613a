#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

namespace psidex::io {

/// Sorts `count` < 2^32 records of `words` ≤ 3 words each by `bits` bits of their first word, from
/// `first_bit` up. The bits above must be the same in all. Stable. The records move between their
/// array and `spare`, which is as large; returns the one that they end in.
[[nodiscard]] std::uint64_t* radix_sort(std::uint64_t* records, std::uint64_t* spare,
                                        std::size_t count, std::size_t words, unsigned first_bit,
                                        unsigned bits);

/// Sorts in a few passes over the numbers, with as much memory again.
void radix_sort(std::vector<std::uint64_t>& numbers);

}  // namespace psidex::io
