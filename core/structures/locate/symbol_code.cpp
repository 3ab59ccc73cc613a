#include "core/structures/locate/symbol_code.hpp"

#include <algorithm>
#include <vector>

#include "core/base/huffman.hpp"

namespace psidex::core {
namespace {

constexpr auto kReversedClassCodes = [] {
  std::array<std::uint16_t, std::size_t{1} << kMaxClassCodeBits> table{};
  for (unsigned code = 1; code < table.size(); ++code) {
    table[code] =
        static_cast<std::uint16_t>(table[code >> 1] >> 1 | (code & 1) << (kMaxClassCodeBits - 1));
  }
  return table;
}();

/// Calls begin(length) for each length in turn, followed by visit(class, code) for each class of
/// that length. The lengths must be in range and obey Kraft's inequality.
template <class Begin, class Visit>
void for_each_class_code(std::span<const std::uint8_t> lengths, const Begin& begin,
                         const Visit& visit) {
  std::array<std::array<std::uint8_t, SymbolClasses::kMaxClasses>, kMaxClassCodeBits + 1> classes;
  std::array<unsigned, kMaxClassCodeBits + 1> counts{};
  for (std::size_t index = 0; index < lengths.size(); ++index) {
    classes[lengths[index]][counts[lengths[index]]++] = static_cast<std::uint8_t>(index);
  }
  unsigned code = 0;
  for (unsigned length = 1; length <= kMaxClassCodeBits; ++length) {
    begin(length);
    for (unsigned rank = 0; rank < counts[length]; ++rank) {
      visit(classes[length][rank], kReversedClassCodes[code]);
      code += 1U << (kMaxClassCodeBits - length);
    }
  }
}

}  // namespace

SymbolClasses::SymbolClasses(std::uint64_t length, std::uint64_t nodes)
    : length_(length), size_(kRuleClasses + 2 * bit_length(length / 2 | 1)) {
  const unsigned rule_bits = std::max(bit_length(nodes), kRuleClassBits) - kRuleClassBits;
  for (unsigned index = 0; index < kRuleClasses; ++index) {
    base_[index] = length + (std::uint64_t{index} << rule_bits);
    raw_bits_[index] = static_cast<std::uint8_t>(rule_bits);
  }
  for (unsigned index = kRuleClasses; index < size_; index += 2) {
    const unsigned bits = (index - kRuleClasses) / 2;
    base_[index] = std::uint64_t{1} << bits;
    base_[index + 1] = length - low_mask(bits + 1);
    raw_bits_[index] = raw_bits_[index + 1] = static_cast<std::uint8_t>(bits);
  }
}

ClassCodeLengths choose_class_code(std::span<const std::uint32_t> counts) {
  // Sorting count << 8 | class breaks ties by class.
  std::vector<std::uint64_t> order;
  for (const std::uint64_t count : counts) order.push_back(count << 8 | order.size());
  std::ranges::sort(order);
  std::vector<std::uint64_t> weights(order);
  for (std::uint64_t& weight : weights) weight >>= 8;
  const std::vector<std::uint8_t> sorted = huffman_lengths(weights, kMaxClassCodeBits);
  ClassCodeLengths lengths{};
  for (std::size_t rank = 0; rank < order.size(); ++rank) lengths[order[rank] % 256] = sorted[rank];
  return lengths;
}

ClassCodes assign_class_codes(std::span<const std::uint8_t> lengths) {
  ClassCodes codes{};
  for_each_class_code(
      lengths, [](unsigned) {},
      [&](std::uint8_t index, std::uint16_t code) { codes[index] = code; });
  return codes;
}

bool ClassTable::build(std::span<const std::uint8_t> lengths) {
  std::size_t covered = 0;
  for (const unsigned length : lengths) {
    if (length == 0 || length > kMaxClassCodeBits) return false;
    covered += entries_.size() >> length;
  }
  if (covered != entries_.size()) return false;

  // Two copies of the table for the shorter codes are right wherever no longer code belongs.
  entries_[0] = {};
  for_each_class_code(
      lengths,
      [&](unsigned length) {
        const std::size_t half = std::size_t{1} << (length - 1);
        std::memcpy(&entries_[half], entries_.data(), half * sizeof(Entry));
      },
      [&](std::uint8_t index, std::uint16_t code) {
        entries_[code] = {lengths[index], index};
      });
  return true;
}

}  // namespace psidex::core
