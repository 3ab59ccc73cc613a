#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "support/oracle.hpp"

// Seeded texts. They are the same on every platform.

namespace psidex::test {

/// Uniform over the byte values [first, first + alphabet).
[[nodiscard]] std::string random_text(std::size_t length, unsigned alphabet, std::uint64_t seed,
                                      unsigned first = 0);
/// Lines of words with skewed frequencies and repeated passages, which compress as real text does.
[[nodiscard]] std::string wordy_text(std::size_t length, std::uint64_t seed);
[[nodiscard]] std::string periodic_text(std::size_t length, const std::string& period);
[[nodiscard]] std::string fibonacci_text(std::size_t length);

struct Collection {
  std::string name;
  Documents documents;
};

/// The hard cases, each of about `size` bytes or less: empty and one-byte documents, all 256 byte
/// values, one repeated byte, periodic and Fibonacci strings, twin documents, and more.
[[nodiscard]] std::vector<Collection> hard_collections(std::size_t size);

/// `count` patterns: passages of the documents, their edges, strings across their borders, and
/// near misses. None is empty.
[[nodiscard]] std::vector<std::string> patterns_for(const Documents& documents, std::size_t count,
                                                    std::uint64_t seed);

}  // namespace psidex::test
