#include "io/radix_sort.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <cstring>
#include <numeric>

namespace psidex::io {
namespace {

constexpr unsigned kMaxDigitBits = 11;

template <std::size_t Words>
std::uint64_t* sort_by_digits(std::uint64_t* from, std::uint64_t* to, std::size_t count,
                              unsigned first_bit, unsigned bits) {
  const unsigned widest = std::clamp<unsigned>(std::bit_width(count), 4, kMaxDigitBits);
  const unsigned passes = (bits + widest - 1) / widest;
  const unsigned digit_bits = (bits + passes - 1) / passes;
  const std::uint64_t mask = (std::uint64_t{1} << digit_bits) - 1;
  std::array<std::uint32_t, std::size_t{1} << kMaxDigitBits> counts;
  std::array<std::uint32_t, std::size_t{1} << kMaxDigitBits> places;
  std::fill_n(counts.begin(), mask + 1, 0);
  for (std::size_t index = 0; index < count; ++index) {
    ++counts[from[index * Words] >> first_bit & mask];
  }
  for (unsigned shift = first_bit; shift < first_bit + bits; shift += digit_bits) {
    std::exclusive_scan(counts.begin(), counts.begin() + mask + 1, places.begin(), 0U);
    std::fill_n(counts.begin(), mask + 1, 0);
    // Each pass counts the digits of the next.
    for (const std::uint64_t *record = from, *end = from + count * Words; record != end;
         record += Words) {
      const std::uint64_t digits = *record >> shift;
      std::uint64_t* const place = to + places[digits & mask]++ * Words;
      __builtin_prefetch(place + 8, 1);
      std::memcpy(place, record, Words * 8);
      ++counts[digits >> digit_bits & mask];
    }
    std::swap(from, to);
  }
  return from;
}

}  // namespace

std::uint64_t* radix_sort(std::uint64_t* records, std::uint64_t* spare, std::size_t count,
                          std::size_t words, unsigned first_bit, unsigned bits) {
  if (count < 2 || bits == 0) return records;
  constexpr std::array kSorts{sort_by_digits<1>, sort_by_digits<2>, sort_by_digits<3>};
  return kSorts.at(words - 1)(records, spare, count, first_bit, bits);
}

void radix_sort(std::vector<std::uint64_t>& numbers) {
  if (numbers.size() < 512 || numbers.size() > UINT32_MAX)
    return std::sort(numbers.begin(), numbers.end());
  std::vector<std::uint64_t> spare(numbers.size());
  const auto bits = static_cast<unsigned>(std::bit_width(std::ranges::max(numbers)));
  if (radix_sort(numbers.data(), spare.data(), numbers.size(), 1, 0, bits) == spare.data()) {
    numbers.swap(spare);
  }
}

}  // namespace psidex::io
