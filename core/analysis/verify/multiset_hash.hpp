#pragma once

#include <cstdint>

namespace psidex::core {

/// A hash of a multiset of pairs, whatever their order. Hashes with the same key can be compared.
class MultisetHash {
 public:
  explicit MultisetHash(std::uint64_t key) : key_(key) {}

  void add(std::uint64_t first, std::uint64_t second) { sum_ += mix(mix(first ^ key_) + second); }

  bool operator==(const MultisetHash&) const = default;

 private:
  [[nodiscard]] static std::uint64_t mix(std::uint64_t value) {
    for (int round = 0; round < 2; ++round) value = (value ^ (value >> 32)) * 0xD6E8FEB86659FD93;
    return value ^ (value >> 32);
  }

  std::uint64_t key_;
  std::uint64_t sum_ = 0;
};

}  // namespace psidex::core
