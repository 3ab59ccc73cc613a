// The wavelet tree with its bits run-length coded (Grossi, Gupta and Vitter), in Elias γ or
// whichever of its relatives suits a block.

#include "core/count/tree.hpp"

namespace psidex::core::counting {
namespace {

constexpr unsigned kRleBlockBits = 2048;

/// A length is coded as its class in unary and its offset within the class. γ has classes of 2^0,
/// 2^1, 2^2, … lengths. Each code here gives the first exponents, and goes on in steps of one.
constexpr std::size_t kLengthCodes = 8;
constexpr std::uint8_t kFirstExponents[kLengthCodes][5] = {
    {0, 1, 2, 3, 4}, {1, 2, 3, 4, 5}, {2, 3, 4, 5, 6}, {0, 0, 1, 2, 3},
    {0, 0, 0, 1, 2}, {1, 1, 2, 3, 4}, {0, 2, 4, 6, 7}, {3, 5, 6, 7, 8}};
/// Four classes in unary fit in one load, and so do their offsets.
constexpr unsigned kLengthClasses = 14;
constexpr unsigned kMaxOffsetBits = 12;

struct LengthClass {
  std::uint16_t first;
  std::uint16_t offset_bits;
};
/// Padded, so that any four bits name a class.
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
  return classes[kLengthClasses].first >= kRleBlockBits;
}));

/// A block is its first bit, the length codes of its odd and of its even runs, the runs' classes,
/// and their offsets from the block's end backwards. With the classes apart from the offsets, a run
/// can be decoded without waiting for the one before it. The last run is left out.
class RleCode {
 public:
  static constexpr unsigned kBlockBits = kRleBlockBits;
  static constexpr unsigned kUnitBits = 1;

  RleCode() : classes_(kBlockBits), costs_(kBlockBits), lengths_(kBlockBits) {
    for (std::size_t code = 0; code < kLengthCodes; ++code) {
      const LengthClasses& classes = kClassesOfCode[code];
      std::uint8_t index = 0;
      for (unsigned length = 1; length < kBlockBits; ++length) {
        if (length == classes[index + 1].first) ++index;
        classes_[length][code] = index;
        costs_[length][code] = static_cast<std::uint16_t>(index + 1 + classes[index].offset_bits);
      }
    }
  }

  void encode(const std::uint8_t* block, BitWriter& out) {
    const std::size_t runs = find_lengths(block);
    const std::size_t codes[2] = {cheapest_code(0, runs), cheapest_code(1, runs)};
    out.write((block[0] & 1U) | codes[0] << 1 | codes[1] << 4, kHeaderBits);
    Gatherer gatherer{out};
    for (std::size_t run = 0; run < runs; ++run) {
      const unsigned index = classes_[lengths_[run]][codes[run % 2]];
      gatherer.write(std::uint64_t{1} << index, index + 1);
    }
    for (std::size_t run = runs; run-- > 0;) {
      const std::size_t code = codes[run % 2];
      const LengthClass found = kClassesOfCode[code][classes_[lengths_[run]][code]];
      gatherer.write(lengths_[run] - found.first, found.offset_bits);
    }
    gatherer.flush();
  }

  [[nodiscard]] static BitRank rank(const CodedBlock& block, unsigned position) {
    RunReader reader(block);
    // The bits so far that equal the first, and those that differ.
    std::uint64_t same = 0;
    std::uint64_t other = 0;
    std::array<std::uint64_t, 4> lengths;
    for (;;) {
      lengths = reader.next_four();
      const std::uint64_t next_same = same + lengths[0] + lengths[2];
      const std::uint64_t next_other = other + lengths[1] + lengths[3];
      if (next_same + next_other > position || next_same >= reader.totals[0] ||
          next_other >= reader.totals[1]) {
        break;
      }
      same = next_same;
      other = next_other;
    }

    // The position is in one of these four runs, or in the last run, which follows one of them.
    std::uint64_t left = position - same - other;
    std::uint64_t sums[2] = {same, other};
    unsigned differs = 0;
    for (unsigned run = 0; run < 4; ++run) {
      const unsigned side = run % 2;
      const std::uint64_t length =
          sums[1 - side] >= reader.totals[1 - side] ? kBlockBits : lengths[run];
      const std::uint64_t taken = std::min(left, length);
      differs = run == differs && taken == length ? run + 1 : differs;
      sums[side] += taken;
      left -= taken;
    }
    sums[0] += left;
    return {sums[reader.first_bit ? 0 : 1], reader.first_bit != (differs % 2 != 0)};
  }

  static void decode(const CodedBlock& block, std::uint8_t* out) {
    RunReader reader(block);
    std::uint64_t sums[2] = {0, 0};
    std::array<std::uint64_t, 4> lengths{};
    for (std::uint64_t run = 0, position = 0; position < kBlockBits; ++run) {
      if (run % 4 == 0) lengths = reader.next_four();
      const unsigned side = run % 2;
      const bool last = sums[1 - side] >= reader.totals[1 - side];
      const std::uint64_t end =
          last ? kBlockBits : std::min<std::uint64_t>(position + lengths[run % 4], kBlockBits);
      sums[side] += end - position;
      if (reader.first_bit == (side == 0)) set_bits(out, position, end);
      position = end;
    }
  }

 private:
  static constexpr unsigned kHeaderBits = 7;

  /// Joins short fields into long ones before they reach a BitWriter.
  struct Gatherer {
    void write(std::uint64_t value, unsigned width) {
      bits |= value << size;
      size += width;
      if (size + kLengthClasses > kMaxFieldBits) flush();
    }
    void flush() {
      out.write(bits, size);
      bits = 0;
      size = 0;
    }

    BitWriter& out;
    std::uint64_t bits = 0;
    unsigned size = 0;
  };

  /// Yields lengths from 1 up whatever the bits are, and arbitrary ones after the coded runs.
  class RunReader {
   public:
    explicit RunReader(const CodedBlock& block)
        : bytes_(block.bytes), classes_at_(block.begin + kHeaderBits), offsets_end_(block.end) {
      const std::uint64_t header = read_field(bytes_, block.begin, kHeaderBits);
      first_bit = (header & 1) != 0;
      codes_[0] = &kClassesOfCode[header >> 1 & 7];
      codes_[1] = &kClassesOfCode[header >> 4];
      totals[0] = first_bit ? block.ones : kBlockBits - block.ones;
      totals[1] = kBlockBits - totals[0];
    }

    std::array<std::uint64_t, 4> next_four() {
      constexpr unsigned kWindow = 4 * kMaxOffsetBits;
      std::uint64_t unary = BitReader(bytes_, classes_at_).peek();
      const std::uint64_t offsets = BitReader(bytes_, offsets_end_ - kWindow).peek();
      std::uint64_t unary_used = 0;
      std::uint64_t offsets_left = kWindow;
      const auto next = [&](const LengthClasses& classes) {
        const auto one = static_cast<std::uint64_t>(std::countr_zero(unary));
        const LengthClass& found = classes[(one - unary_used) % classes.size()];
        unary &= unary - 1;
        unary_used = one + 1;
        offsets_left -= found.offset_bits;
        return found.first + low_bits(offsets >> offsets_left, found.offset_bits);
      };
      const std::array lengths = {next(*codes_[0]), next(*codes_[1]), next(*codes_[0]),
                                  next(*codes_[1])};
      classes_at_ += unary_used;
      offsets_end_ -= kWindow - offsets_left;
      return lengths;
    }

    bool first_bit;
    /// The block's bits that equal the first, and those that differ.
    std::uint64_t totals[2];

   private:
    io::Bytes bytes_;
    std::uint64_t classes_at_;
    std::uint64_t offsets_end_;
    const LengthClasses* codes_[2];
  };

  static void set_bits(std::uint8_t* out, std::uint64_t begin, std::uint64_t end) {
    for (; begin < end; begin += 56) {
      const std::uint64_t ones =
          low_mask(static_cast<unsigned>(std::min<std::uint64_t>(end - begin, 56)));
      store(out + begin / 8, load<std::uint64_t>(out + begin / 8) | ones << begin % 8);
    }
  }

  /// Fills lengths_ with all runs but the last, and returns their number.
  std::size_t find_lengths(const std::uint8_t* block) {
    std::size_t runs = 0;
    unsigned begin = 0;
    std::uint64_t last_bit = block[0] & 1U;
    for (unsigned first = 0; first < kBlockBits; first += 64) {
      const auto word = load<std::uint64_t>(block + first / 8);
      for (std::uint64_t edges = word ^ (word << 1 | last_bit); edges != 0; edges &= edges - 1) {
        const unsigned end = first + static_cast<unsigned>(std::countr_zero(edges));
        lengths_[runs++] = static_cast<std::uint16_t>(end - begin);
        begin = end;
      }
      last_bit = word >> 63;
    }
    return runs;
  }

  /// For every other run from `first`.
  [[nodiscard]] std::size_t cheapest_code(std::size_t first, std::size_t runs) const {
    std::array<std::uint16_t, kLengthCodes> bits{};
    for (std::size_t run = first; run < runs; run += 2) {
      const auto costs = costs_[lengths_[run]];
      for (std::size_t code = 0; code < kLengthCodes; ++code) bits[code] += costs[code];
    }
    return static_cast<std::size_t>(std::ranges::min_element(bits) - bits.begin());
  }

  /// By length and code.
  std::vector<std::array<std::uint8_t, kLengthCodes>> classes_;
  std::vector<std::array<std::uint16_t, kLengthCodes>> costs_;
  std::vector<std::uint16_t> lengths_;
};

}  // namespace

constinit const FrameCodec kRleCodec = TreeCodec<RleCode>::with_slack_divisor(256);

}  // namespace psidex::core::counting
