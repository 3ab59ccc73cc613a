// The plain codec packs the BWT into ⌈lg σ⌉ bits a symbol. Every 64 rows are stored as bit planes,
// one word for each bit of a symbol's number, so that a rank compares 64 rows at once.

#include <bitset>

#include "core/base/bits.hpp"
#include "core/structures/count/frame.hpp"

namespace psidex::core::counting {
namespace {

constexpr unsigned kPlainCounterBits = 18;
constexpr std::uint64_t kMaxPlainRows = std::uint64_t{1} << kPlainCounterBits;

/// A frame is a series of blocks. Each block but the first follows a restart point, which holds the
/// count of every symbol in the earlier blocks.
struct PlainLayout {
  explicit PlainLayout(const Alphabet& alphabet)
      : width(std::max(1U, bit_length(alphabet.size() - 1))),
        block_shift(std::max(10U, bit_length(24 * alphabet.size()))),
        counter_bytes(8 * divide_up(alphabet.size() * kPlainCounterBits, 64)),
        stride(counter_bytes + (std::uint64_t{width} << (block_shift - 3))) {}

  /// Returns the byte offset of the words that hold `row`.
  [[nodiscard]] std::uint64_t words_of(Row row) const {
    return (row >> block_shift) * stride + low_bits(row, block_shift) / 64 * 8 * width;
  }

  unsigned width;
  unsigned block_shift;
  std::uint64_t counter_bytes;
  std::uint64_t stride;
};

class PlainFrame {
 public:
  explicit PlainFrame(const Frame& frame) : frame_(frame), layout_(frame.alphabet) {
    frame.page.require(layout_.words_of(frame.rows - 1) + 8 * layout_.width <= frame.body.size(),
                       "a frame is too short for its rows");
  }

  [[nodiscard]] RowRange rank(Symbol symbol, RowRange rows) const {
    const std::uint64_t before = rank_at(symbol, rows.begin);
    return {before, rows.empty() ? before : rank_at(symbol, rows.end)};
  }

  [[nodiscard]] Step access(Row row) const {
    const Symbol symbol = symbol_at(row);
    return {symbol, rank_at(symbol, row)};
  }

  void decode(std::vector<SymbolRun>& runs) const {
    for (Row row = 0; row < frame_.rows; ++row) append_rows(runs, symbol_at(row), 1);
  }

  void list(RowRange rows, std::vector<Extension>& out) const {
    const auto add = [&](Symbol symbol) {
      const RowRange ranks = rank(symbol, rows);
      if (!ranks.empty()) out.push_back({symbol, ranks});
    };
    // For a range longer than a block, ranking every symbol is cheaper than scanning the rows.
    if (rows.size() >> layout_.block_shift != 0) {
      for (unsigned number = 0; number < frame_.alphabet.size(); ++number) {
        add(frame_.alphabet.symbol_at(number));
      }
      return;
    }
    std::bitset<kSymbols> seen;
    for (Row first = rows.begin / 64 * 64; first < rows.end; first += 64) {
      std::uint64_t left = low_mask(static_cast<unsigned>(rows.end - first)) &
                           ~low_mask(first < rows.begin ? rows.begin % 64 : 0);
      while (left != 0) {
        const Symbol symbol = symbol_at(first + static_cast<unsigned>(std::countr_zero(left)));
        left &= ~match(&frame_.body[layout_.words_of(first)], frame_.alphabet.number_of(symbol));
        if (!seen[symbol]) add(symbol);
        seen[symbol] = true;
      }
    }
  }

 private:
  [[nodiscard]] Symbol symbol_at(Row row) const {
    const std::uint8_t* words = &frame_.body[layout_.words_of(row)];
    unsigned number = 0;
    for (unsigned bit = 0; bit < layout_.width; ++bit) {
      number |= unsigned{bit_at(words + 8 * bit, row % 64)} << bit;
    }
    frame_.page.require(number < frame_.alphabet.size(), "a symbol is not in the alphabet");
    return frame_.alphabet.symbol_at(number);
  }

  [[nodiscard]] std::uint64_t rank_at(Symbol symbol, Row row) const {
    if (row == 0) return 0;
    const unsigned number = frame_.alphabet.number_of(symbol);
    const std::uint64_t block = (row - 1) >> layout_.block_shift;
    const std::uint8_t* words = &frame_.body[block * layout_.stride];
    std::uint64_t count = block == 0 ? 0
                                     : load_bits(words - layout_.counter_bytes,
                                                 number * kPlainCounterBits, kPlainCounterBits);
    std::uint64_t left = row - (block << layout_.block_shift);
    for (; left > 64; left -= 64, words += 8 * layout_.width)
      count += ones_in(match(words, number));
    return count + ones_in(match(words, number) << (64 - left));
  }

  /// Returns a mask of those of the 64 rows that hold the symbol with this number.
  [[nodiscard]] std::uint64_t match(const std::uint8_t* words, std::uint64_t number) const {
    std::uint64_t equal = ~std::uint64_t{0};
    for (unsigned bit = 0; bit < layout_.width; ++bit) {
      equal &= load<std::uint64_t>(words + 8 * bit) ^ ((number >> bit & 1) - 1);
    }
    return equal;
  }

  const Frame& frame_;
  PlainLayout layout_;
};

class PlainEncoder final : public FrameEncoder {
 public:
  explicit PlainEncoder(const Alphabet& alphabet) : alphabet_(alphabet), layout_(alphabet) {}

  void encode(std::span<const SymbolRun> runs, BitWriter& out) override {
    std::vector<std::uint64_t> counts(alphabet_.size());
    Row row = 0;
    for (const SymbolRun run : runs) {
      const std::uint64_t number = alphabet_.number_of(run.symbol);
      for (std::uint64_t left = run.length; left > 0;) {
        if (row > 0 && low_bits(row, layout_.block_shift) == 0) {
          for (const std::uint64_t count : counts) out.write(count, kPlainCounterBits);
          out.align(64);
        }
        const auto taken = static_cast<unsigned>(std::min(left, 64 - row % 64));
        const std::uint64_t mask = low_mask(taken) << (row % 64);
        for (unsigned bit = 0; bit < layout_.width; ++bit)
          words_[bit] |= mask * (number >> bit & 1);
        counts[number] += taken;
        left -= taken;
        row += taken;
        if (row % 64 == 0) write_words(out);
      }
    }
    if (row % 64 != 0) write_words(out);
  }

 private:
  void write_words(BitWriter& out) {
    out.append(reinterpret_cast<const std::uint8_t*>(words_.data()), 64 * layout_.width);
    words_.fill(0);
  }

  const Alphabet& alphabet_;
  PlainLayout layout_;
  /// Has one spare word, which BitWriter::append() may load.
  std::array<std::uint64_t, bit_length(kSymbols - 1) + 1> words_{};
};

}  // namespace

std::uint64_t plain_capacity(const Alphabet& alphabet, std::uint64_t bytes) {
  const PlainLayout layout(alphabet);
  const std::uint64_t blocks = (bytes + layout.counter_bytes) / layout.stride;
  const std::uint64_t rest = bytes - std::min(bytes, blocks * layout.stride);
  return (blocks << layout.block_shift) + rest / (8 * layout.width) * 64;
}

constinit const FrameCodec kPlainCodec =
    frame_codec<PlainEncoder, PlainFrame>(kMaxPlainRows, kMaxPlainRows, 1);

}  // namespace psidex::core::counting
