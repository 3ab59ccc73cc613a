#include "io/radix_sort.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <numeric>

namespace psidex::io {

void radix_sort(std::vector<std::uint64_t>& numbers) {
  constexpr unsigned kDigitBits = 11;
  constexpr std::size_t kDigits = std::size_t{1} << kDigitBits;
  if (numbers.size() < kDigits / 4) {
    std::sort(numbers.begin(), numbers.end());
    return;
  }
  const auto bits =
      static_cast<unsigned>(std::bit_width(*std::max_element(numbers.begin(), numbers.end())));
  std::vector<std::uint64_t> sorted(numbers.size());
  for (unsigned shift = 0; shift < bits; shift += kDigitBits) {
    std::array<std::size_t, kDigits> starts{};
    for (const std::uint64_t number : numbers) ++starts[(number >> shift) % kDigits];
    std::exclusive_scan(starts.begin(), starts.end(), starts.begin(), std::size_t{0});
    for (const std::uint64_t number : numbers)
      sorted[starts[(number >> shift) % kDigits]++] = number;
    numbers.swap(sorted);
  }
}

}  // namespace psidex::io
