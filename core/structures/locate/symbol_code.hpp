#pragma once

#include <array>
#include <cstdint>
#include <span>

#include "core/base/bits.hpp"

// A symbol of C is coded as its class, in a prefix code that each page chooses, and its offset
// within the class, in raw bits.

namespace psidex::core {

/// A shard's classes are 16 equal ranges of rules and then, for each bit length, the positive and
/// the negative differences.
class SymbolClasses {
 public:
  static constexpr unsigned kRuleClassBits = 4;
  static constexpr unsigned kRuleClasses = 1U << kRuleClassBits;
  static constexpr unsigned kMaxClasses = kRuleClasses + 2 * 48;

  /// Requires `length` ≤ kMaxShardLength cells and a forest of `nodes` ≤ 3 · length nodes.
  SymbolClasses(std::uint64_t length, std::uint64_t nodes);

  [[nodiscard]] unsigned size() const { return size_; }
  [[nodiscard]] std::uint64_t base(unsigned index) const { return base_[index]; }
  [[nodiscard]] unsigned raw_bits(unsigned index) const { return raw_bits_[index]; }

  /// This has no branches, which would be mispredicted for every other symbol.
  [[nodiscard]] unsigned class_of(std::uint64_t symbol) const {
    const std::uint64_t back = length_ - symbol;
    const std::uint64_t is_back = 0 - static_cast<std::uint64_t>(back < symbol);
    const std::uint64_t is_rule = 0 - static_cast<std::uint64_t>(symbol >= length_);
    const std::uint64_t distance = symbol ^ ((symbol ^ back) & is_back);
    const std::uint64_t difference = kRuleClasses - 2 + 2 * bit_length(distance | 1) - is_back;
    const std::uint64_t rule = (symbol - length_) >> raw_bits_[0];
    return static_cast<unsigned>(difference ^ ((difference ^ rule) & is_rule));
  }

 private:
  std::uint64_t length_;
  unsigned size_;
  std::array<std::uint64_t, kMaxClasses> base_{};
  std::array<std::uint8_t, kMaxClasses> raw_bits_{};
};

inline constexpr unsigned kMaxClassCodeBits = 10;

/// The length of each class's code, in [1, kMaxClassCodeBits].
using ClassCodeLengths = std::array<std::uint8_t, SymbolClasses::kMaxClasses>;
/// Each class's code, with its first bit lowest.
using ClassCodes = std::array<std::uint16_t, SymbolClasses::kMaxClasses>;

/// Returns an optimal complete code for the counts of two or more classes. Each class gets a code.
[[nodiscard]] ClassCodeLengths choose_class_code(std::span<const std::uint32_t> counts);

/// Returns the canonical code with these lengths.
[[nodiscard]] ClassCodes assign_class_codes(std::span<const std::uint8_t> lengths);

/// Decodes a class from the next kMaxClassCodeBits bits.
class ClassTable {
 public:
  struct Entry {
    std::uint8_t code_bits;
    std::uint8_t index;
  };

  /// Returns false unless the lengths are those of a complete code.
  [[nodiscard]] bool build(std::span<const std::uint8_t> lengths);

  [[nodiscard]] const Entry& at(std::uint64_t bits) const {
    return entries_[bits & low_mask(kMaxClassCodeBits)];
  }

 private:
  std::array<Entry, std::size_t{1} << kMaxClassCodeBits> entries_;
};

}  // namespace psidex::core
