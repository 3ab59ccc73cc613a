// The rrr codec is the wavelet tree with its bits in the code of Raman, Raman and Rao.

#include "core/structures/count/tree_codec.hpp"

namespace psidex::core::counting {
namespace {

constexpr unsigned kRrrWordBits = 63;

/// kBinomials[k][n] is n choose k.
constexpr auto kBinomials = [] {
  std::array<std::array<std::uint64_t, kRrrWordBits + 1>, kRrrWordBits + 1> table{};
  table[0].fill(1);
  for (unsigned k = 1; k <= kRrrWordBits; ++k) {
    for (unsigned n = 1; n <= kRrrWordBits; ++n)
      table[k][n] = table[k][n - 1] + table[k - 1][n - 1];
  }
  return table;
}();

/// For each class, the bits that number the words of that class.
constexpr auto kRrrNumberWidths = [] {
  std::array<std::uint8_t, kRrrWordBits + 1> widths{};
  for (unsigned ones = 0; ones <= kRrrWordBits; ++ones) {
    widths[ones] = static_cast<std::uint8_t>(bit_length(kBinomials[ones][kRrrWordBits] - 1));
  }
  return widths;
}();

/// A block is 16 words of 63 bits. Its code is each word's class, which is its count of ones, and
/// then each word's number among the words of that class in ascending order.
class RrrCode {
 public:
  static constexpr unsigned kWords = 16;
  static constexpr unsigned kBlockBits = kWords * kRrrWordBits;
  static constexpr unsigned kUnitBits = 1;

  static void encode(const std::uint8_t* block, BitWriter& out) {
    std::uint64_t words[kWords];
    for (unsigned index = 0; index < kWords; ++index) {
      const unsigned first = index * kRrrWordBits;
      words[index] = load_bits(block, first, 32) | load_bits(block, first + 32, 31) << 32;
      out.write(ones_in(words[index]), kClassBits);
    }
    for (std::uint64_t word : words) {
      std::uint64_t number = 0;
      unsigned ones = 0;
      for (; word != 0; word &= word - 1) number += kBinomials[++ones][std::countr_zero(word)];
      const unsigned width = kRrrNumberWidths[ones];
      out.write(low_bits(number, width / 2), width / 2);
      out.write(number >> width / 2, width - width / 2);
    }
  }

  [[nodiscard]] static BitRank rank(const CodedBlock& block, unsigned position) {
    BitReader classes(block.bytes, block.begin);
    BitReader numbers(block.bytes, block.begin + kWords * kClassBits);
    std::uint64_t ones = 0;
    for (; position >= kRrrWordBits; position -= kRrrWordBits) {
      const std::uint64_t word_ones = classes.read(kClassBits);
      ones += word_ones;
      numbers.skip(kRrrNumberWidths[word_ones]);
    }
    const std::uint64_t word_ones = classes.read(kClassBits);
    const std::uint64_t high = read_word(numbers, word_ones, position);
    return {ones + word_ones - ones_in(high), (high >> position & 1) != 0};
  }

  static void decode(const CodedBlock& block, std::uint8_t* out) {
    BitReader classes(block.bytes, block.begin);
    BitReader numbers(block.bytes, block.begin + kWords * kClassBits);
    const auto merge = [&](unsigned first, std::uint64_t bits) {
      store(out + first / 8, load<std::uint64_t>(out + first / 8) | bits << first % 8);
    };
    for (unsigned first = 0; first < kBlockBits; first += kRrrWordBits) {
      const std::uint64_t word = read_word(numbers, classes.read(kClassBits), 0);
      merge(first, low_bits(word, 32));
      merge(first + 32, word >> 32);
    }
  }

 private:
  static constexpr unsigned kClassBits = 6;

  /// Decodes the next word's bits from bit `lowest` up. The lower bits are returned as zeros.
  static std::uint64_t read_word(BitReader& numbers, std::uint64_t ones, unsigned lowest) {
    if (ones == kRrrWordBits) return low_mask(kRrrWordBits) >> lowest << lowest;
    const unsigned width = kRrrNumberWidths[ones];
    std::uint64_t number = numbers.read(width / 2);
    number |= numbers.read(width - width / 2) << width / 2;
    std::uint64_t word = 0;
    for (unsigned bit = kRrrWordBits; ones > 0 && bit-- > lowest;) {
      if (number < kBinomials[ones][bit]) continue;
      number -= kBinomials[ones--][bit];
      word |= std::uint64_t{1} << bit;
    }
    return word;
  }
};

}  // namespace

constinit const FrameCodec kRrrCodec = tree_codec<RrrCode>(256);

}  // namespace psidex::core::counting
