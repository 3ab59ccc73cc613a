// The rle codec is the wavelet tree with run-length coded bits (Grossi, Gupta and Vitter). Each
// half of a block chooses among Elias γ and seven related codes.

#include <utility>

#include "core/structures/count/tree_codec.hpp"

namespace psidex::core::counting {
namespace {

constexpr unsigned kRleHalfBits = 1024;

/// A run length is coded as its class, in unary, and its offset in the class. γ's classes hold 2^0,
/// 2^1, 2^2, … lengths. Each row below gives a code's first five exponents; later ones rise by one.
constexpr unsigned kLengthCodeBits = 3;
constexpr std::size_t kLengthCodes = std::size_t{1} << kLengthCodeBits;
constexpr std::uint8_t kFirstExponents[kLengthCodes][5] = {
    {0, 1, 2, 3, 4}, {0, 0, 0, 0, 1}, {0, 0, 1, 1, 1}, {0, 1, 1, 2, 2},
    {1, 1, 2, 2, 2}, {1, 2, 3, 3, 4}, {2, 3, 4, 5, 5}, {4, 5, 6, 7, 7}};
/// With these limits four unary classes fit in one load, and so do their four offsets.
constexpr unsigned kLengthClasses = 14;
constexpr unsigned kMaxOffsetBits = 12;

struct LengthClass {
  std::uint16_t first;
  std::uint16_t offset_bits;
};
/// Padded to 16 entries, so that any four bits are a valid index.
using LengthClasses = std::array<LengthClass, 16>;

constexpr auto kClassesOfCode = [] {
  std::array<LengthClasses, kLengthCodes> codes{};
  for (std::size_t code = 0; code < kLengthCodes; ++code) {
    unsigned first = 1;
    unsigned bits = 0;
    for (std::size_t index = 0; index < codes[code].size(); ++index) {
      bits = index < std::size(kFirstExponents[code]) ? kFirstExponents[code][index]
                                                      : std::min(bits + 1, kMaxOffsetBits);
      codes[code][index] = {static_cast<std::uint16_t>(first), static_cast<std::uint16_t>(bits)};
      first += 1U << bits;
    }
  }
  return codes;
}();
static_assert(std::ranges::all_of(kClassesOfCode, [](const LengthClasses& classes) {
  return classes[kLengthClasses].first >= kRleHalfBits;
}));

// A half's code holds its first bit, the length codes of its odd and its even runs, the runs'
// classes, and the runs' offsets backward from the end. The last run is left out. Classes are kept
// apart from offsets so that decoding a run need not wait for the previous run's offset.
constexpr unsigned kHalfHeaderBits = 1 + 2 * kLengthCodeBits;

class RleHalfWriter {
 public:
  RleHalfWriter() : classes_(kRleHalfBits), costs_(kRleHalfBits) {
    for (std::size_t code = 0; code < kLengthCodes; ++code) {
      const LengthClasses& classes = kClassesOfCode[code];
      std::uint8_t index = 0;
      for (unsigned length = 1; length < kRleHalfBits; ++length) {
        if (length == classes[index + 1].first) ++index;
        classes_[length][code] = index;
        costs_[length][code] = static_cast<std::uint16_t>(index + 1 + classes[index].offset_bits);
      }
    }
  }

  /// Codes one half, from its last bit to its first if `backwards` is set.
  void write(const std::uint8_t* bits, bool backwards, BitWriter& out) {
    std::span<std::uint16_t> lengths = find_lengths(bits);
    if (backwards) std::ranges::reverse(lengths);
    lengths = lengths.first(lengths.size() - 1);
    const std::size_t codes[2] = {cheapest_code(lengths, 0), cheapest_code(lengths, 1)};
    out.write(bit_at(bits, backwards ? kRleHalfBits - 1 : 0) ? 1 : 0, 1);
    for (const std::size_t code : codes) out.write(code, kLengthCodeBits);

    // Short fields are joined before they reach the BitWriter.
    std::uint64_t joined = 0;
    unsigned joined_bits = 0;
    const auto join = [&](std::uint64_t value, unsigned width) {
      joined |= value << joined_bits;
      joined_bits += width;
      if (joined_bits + kLengthClasses <= kMaxFieldBits) return;
      out.write(std::exchange(joined, 0), std::exchange(joined_bits, 0));
    };
    for (std::size_t run = 0; run < lengths.size(); ++run) {
      const unsigned index = classes_[lengths[run]][codes[run % 2]];
      join(std::uint64_t{1} << index, index + 1);
    }
    for (std::size_t run = lengths.size(); run-- > 0;) {
      const std::size_t code = codes[run % 2];
      const LengthClass found = kClassesOfCode[code][classes_[lengths[run]][code]];
      join(lengths[run] - found.first, found.offset_bits);
    }
    out.write(joined, joined_bits);
  }

 private:
  std::span<std::uint16_t> find_lengths(const std::uint8_t* bits) {
    std::size_t runs = 0;
    unsigned begin = 0;
    std::uint64_t last_bit = bits[0] & 1U;
    for (unsigned first = 0; first < kRleHalfBits; first += 64) {
      const auto word = load<std::uint64_t>(bits + first / 8);
      for (std::uint64_t edges = word ^ (word << 1 | last_bit); edges != 0; edges &= edges - 1) {
        const unsigned end = first + static_cast<unsigned>(std::countr_zero(edges));
        lengths_[runs++] = static_cast<std::uint16_t>(end - begin);
        begin = end;
      }
      last_bit = word >> 63;
    }
    lengths_[runs++] = static_cast<std::uint16_t>(kRleHalfBits - begin);
    return std::span(lengths_).first(runs);
  }

  /// Returns the best code for lengths `first`, `first` + 2, `first` + 4, and so on.
  [[nodiscard]] std::size_t cheapest_code(std::span<const std::uint16_t> lengths,
                                          std::size_t first) const {
    std::array<std::uint16_t, kLengthCodes> bits{};
    for (std::size_t run = first; run < lengths.size(); run += 2) {
      const auto costs = costs_[lengths[run]];
      for (std::size_t code = 0; code < kLengthCodes; ++code) bits[code] += costs[code];
    }
    return static_cast<std::size_t>(std::ranges::min_element(bits) - bits.begin());
  }

  /// Both tables are indexed by run length and then by code.
  std::vector<std::array<std::uint8_t, kLengthCodes>> classes_;
  std::vector<std::array<std::uint16_t, kLengthCodes>> costs_;
  std::array<std::uint16_t, kRleHalfBits> lengths_{};
};

/// Every length that this reader yields is at least 1, even if the bits are damaged.
class RleHalfReader {
 public:
  using Four = std::array<std::uint64_t, 4>;

  /// The half's code is bits [begin, end) of `bytes`.
  RleHalfReader(io::Bytes bytes, std::uint64_t begin, std::uint64_t end)
      : bytes_(bytes),
        header_(read_field(bytes, begin, kHalfHeaderBits)),
        classes_at_(begin + kHalfHeaderBits),
        offsets_end_(end) {}

  [[nodiscard]] bool first_bit() const { return (header_ & 1) != 0; }

  /// Returns the lengths of the next four runs. The omitted last run has the length of the half.
  Four next_four() {
    constexpr std::uint64_t kWindow = 4 * kMaxOffsetBits;
    const LengthClasses& odd = kClassesOfCode[(header_ >> 1) % kLengthCodes];
    const LengthClasses& even = kClassesOfCode[header_ >> (1 + kLengthCodeBits)];
    std::uint64_t unary = BitReader(bytes_, classes_at_).peek();
    const std::uint64_t offsets = BitReader(bytes_, offsets_end_ - kWindow).peek();
    std::uint64_t unary_used = 0;
    std::uint64_t offsets_left = kWindow;
    const auto next = [&](const LengthClasses& classes, bool careful) -> std::uint64_t {
      if (careful && classes_at_ + unary_used + kWindow >= offsets_end_ + offsets_left)
        return kRleHalfBits;
      const auto one = static_cast<std::uint64_t>(std::countr_zero(unary));
      const LengthClass& found = classes[(one - unary_used) % classes.size()];
      unary &= unary - 1;
      unary_used = one + 1;
      offsets_left -= found.offset_bits;
      return found.first + low_bits(offsets >> offsets_left, found.offset_bits);
    };
    const std::uint64_t first_unary = unary;
    Four lengths = {next(odd, false), next(even, false), next(odd, false), next(even, false)};
    // Classes and offsets meet after the last run that is coded.
    if (classes_at_ + unary_used + kWindow > offsets_end_ + offsets_left) [[unlikely]] {
      unary = first_unary;
      unary_used = 0;
      offsets_left = kWindow;
      return {next(odd, true), next(even, true), next(odd, true), next(even, true)};
    }
    classes_at_ += unary_used;
    offsets_end_ -= kWindow - offsets_left;
    return lengths;
  }

  BitRank rank(std::uint64_t position) {
    // `same` counts the bits so far that equal the first bit.
    std::uint64_t same = 0;
    std::uint64_t left = position;
    Four lengths = next_four();
    for (; lengths[0] + lengths[1] + lengths[2] + lengths[3] <= left; lengths = next_four()) {
      same += lengths[0] + lengths[2];
      left -= lengths[0] + lengths[1] + lengths[2] + lengths[3];
    }
    const std::uint64_t second_end = lengths[0] + lengths[1];
    same += std::min(left, lengths[0]) + std::min(left - std::min(left, second_end), lengths[2]);
    const bool differs =
        ((left >= lengths[0]) != (left >= second_end)) != (left >= second_end + lengths[2]);
    return {first_bit() ? same : position - same, first_bit() != differs};
  }

 private:
  io::Bytes bytes_;
  std::uint64_t header_;
  std::uint64_t classes_at_;
  std::uint64_t offsets_end_;
};

/// A block is the length of its first half's code, that code, and the code of its reversed second
/// half. A rank starts from the nearer end, and so decodes a quarter of a block on average.
class RleCode {
 public:
  static constexpr unsigned kBlockBits = 2 * kRleHalfBits;
  static constexpr unsigned kUnitBits = 1;

  void encode(const std::uint8_t* block, BitWriter& out) {
    first_half_.clear();
    writer_.write(block, false, first_half_);
    out.write(first_half_.size(), kSplitBits);
    out.append(first_half_);
    writer_.write(block + kRleHalfBits / 8, true, out);
  }

  [[nodiscard]] static BitRank rank(const CodedBlock& block, unsigned position) {
    const bool second = position >= kRleHalfBits;
    const BitRank found =
        half_of(block, second).rank(second ? kBlockBits - 1 - position : position);
    return {second ? block.ones - found.ones - (found.bit ? 1 : 0) : found.ones, found.bit};
  }

  static void decode(const CodedBlock& block, std::uint8_t* out) {
    for (const bool second : {false, true}) {
      RleHalfReader half = half_of(block, second);
      bool bit = half.first_bit();
      for (std::uint64_t done = 0; done < kRleHalfBits;) {
        for (std::uint64_t length : half.next_four()) {
          length = std::min(length, kRleHalfBits - done);
          if (bit) set_bits(out, second ? kBlockBits - done - length : done, length);
          done += length;
          bit = !bit;
        }
      }
    }
  }

 private:
  /// This width suffices because γ spends at most 1.5 bits on each bit of a half.
  static constexpr unsigned kSplitBits = bit_length(kRleHalfBits);

  static RleHalfReader half_of(const CodedBlock& block, bool second) {
    const std::uint64_t begin = block.begin + kSplitBits;
    const std::uint64_t split = begin + read_field(block.bytes, block.begin, kSplitBits);
    return {block.bytes, second ? split : begin, second ? block.end : split};
  }

  static void set_bits(std::uint8_t* out, std::uint64_t first, std::uint64_t count) {
    while (count > 0) {
      const std::uint64_t width = std::min<std::uint64_t>(count, 56);
      const std::uint64_t ones = low_bits(~std::uint64_t{0}, width) << first % 8;
      store(out + first / 8, load<std::uint64_t>(out + first / 8) | ones);
      first += width;
      count -= width;
    }
  }

  RleHalfWriter writer_;
  BitWriter first_half_;
};

}  // namespace

constinit const FrameCodec kRleCodec = tree_codec<RleCode>(256);

}  // namespace psidex::core::counting
