#include "core/structures/trie/fork_codes.hpp"

#include "core/base/huffman.hpp"

namespace psidex::core {
namespace {

/// A table holds the number of codes of each length from 0 up, and then the symbols in code order.
constexpr unsigned kForkCodeLengths = 16;
constexpr unsigned kForkEscape = kForkSymbols;
constexpr unsigned kEscapedForkBits = bit_length(kForkSymbols);
/// A rarer symbol is escaped, since an entry in the table would cost more than it saves.
constexpr std::uint32_t kLeastForkCount = 3;

std::uint32_t first_bit_lowest(std::uint32_t code, unsigned length) {
  std::uint32_t reversed = 0;
  for (; length > 0; --length, code >>= 1) reversed = reversed << 1 | (code & 1);
  return reversed;
}

}  // namespace

std::vector<std::uint16_t> ForkCodeBook::choose_code(std::span<std::uint32_t> entries) {
  std::vector<std::pair<std::uint64_t, unsigned>> listed = {{1, kForkEscape}};
  for (unsigned symbol = 0; symbol < kForkSymbols; ++symbol) {
    if (entries[symbol] >= kLeastForkCount) {
      listed.emplace_back(entries[symbol], symbol);
    } else {
      listed.front().first += entries[symbol];
    }
  }
  std::ranges::sort(listed);
  std::vector<std::uint64_t> weights;
  weights.reserve(listed.size());
  for (const auto& [weight, symbol] : listed) weights.push_back(weight);
  const std::vector<std::uint8_t> lengths = huffman_lengths(weights, kForkCodeLengths - 1);

  std::vector<std::uint16_t> table(kForkCodeLengths);
  std::vector<Code> codes(kForkEscape + 1, {0, kForkCodeLengths});
  std::uint32_t next = 0;
  for (std::size_t rank = listed.size(); rank-- > 0;) {
    const unsigned length = lengths[rank];
    const unsigned spare = kForkCodeLengths - length;
    codes[listed[rank].second] = {first_bit_lowest(next >> spare, length), length};
    next += 1U << spare;
    ++table[length];
    table.push_back(static_cast<std::uint16_t>(listed[rank].second));
  }
  const Code escape = codes[kForkEscape];
  for (unsigned symbol = 0; symbol < kForkSymbols; ++symbol) {
    Code code = codes[symbol];
    if (code.length == kForkCodeLengths) {
      code = {escape.bits | symbol << escape.length, escape.length + kEscapedForkBits};
    }
    entries[symbol] = code.bits << kLengthBits | code.length;
  }
  return table;
}

void ForkCodeBook::choose(io::Spool& section) {
  std::vector<std::uint32_t> offsets;
  std::vector<std::uint16_t> tables;
  std::vector<std::uint16_t> last;
  for (std::size_t context = 0; context < Subtrie::kContexts; ++context) {
    const std::vector<std::uint16_t> table =
        choose_code(std::span(entries_).subspan(context * kForkSymbols, kForkSymbols));
    // Most contexts of a short text have the same code, which is the escape alone.
    if (table != last) tables.insert(tables.end(), table.begin(), table.end());
    offsets.push_back(static_cast<std::uint32_t>(Subtrie::kContexts * sizeof(std::uint32_t) +
                                                 2 * (tables.size() - table.size())));
    last = table;
  }
  section.write(io::bytes_of(offsets));
  section.write(io::bytes_of(tables));
}

unsigned read_fork_symbol(io::Bytes codes, unsigned context, BitReader& in, const io::Page& page) {
  const std::uint64_t table = read_field(codes, std::uint64_t{32} * context, 32);
  const auto word = [&](std::uint64_t index) {
    return static_cast<unsigned>(read_field(codes, 8 * table + 16 * index, 16));
  };
  std::uint64_t bits = in.peek();
  // `rank` is the code read so far, counted from the first code of its length.
  std::uint64_t rank = 0;
  std::uint64_t shorter = 0;
  for (unsigned length = 0; length < kForkCodeLengths; ++length, bits >>= 1) {
    const unsigned count = word(length);
    if (rank < count) {
      in.skip(length);
      unsigned symbol = word(kForkCodeLengths + shorter + rank);
      if (symbol == kForkEscape) symbol = static_cast<unsigned>(in.read(kEscapedForkBits));
      if (symbol >= kForkSymbols) break;
      return symbol;
    }
    shorter += count;
    rank = 2 * (rank - count) + (bits & 1);
  }
  page.fail("a trie has an unknown code");
}

}  // namespace psidex::core
