#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

namespace psidex::io {

/// Stably sorts `count` < 2^32 records of `words` ≤ 3 words. The key is `bits` bits of the first
/// word, from `first_bit` up, and higher bits must be equal in all records. `spare` is as large as
/// `records`. Returns whichever of the two arrays holds the result.
[[nodiscard]] std::uint64_t* radix_sort(std::uint64_t* records, std::uint64_t* spare,
                                        std::size_t count, std::size_t words, unsigned first_bit,
                                        unsigned bits);

/// Allocates a second array of the same size.
void radix_sort(std::vector<std::uint64_t>& numbers);

}  // namespace psidex::io
