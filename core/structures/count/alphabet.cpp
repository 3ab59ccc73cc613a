#include "core/structures/count/alphabet.hpp"

#include "core/base/bits.hpp"

namespace psidex::core::counting {

Alphabet::Alphabet(const Histogram& histogram) {
  for (std::size_t symbol = 0; symbol < kSymbols; ++symbol) add(symbol, histogram[symbol] > 0);
}

Alphabet::Alphabet(const io::PartFile& part) {
  for (std::size_t symbol = 0; symbol < kSymbols; ++symbol) {
    add(symbol, (part.parameter(symbol / 64) >> (symbol % 64) & 1) != 0);
  }
  part.require(contains(kSeparator), "its alphabet lacks the separator");
}

void Alphabet::add(std::size_t symbol, bool occurs) {
  if (occurs) symbols_[numbers_[symbol]] = static_cast<Symbol>(symbol);
  numbers_[symbol + 1] = static_cast<std::uint16_t>(numbers_[symbol] + (occurs ? 1 : 0));
}

PagedCounter::PagedCounter(const io::PartFile& part, const ShardShape& shape)
    : part_(part),
      shape_(shape),
      alphabet_(part),
      directory_(part, shape.directory),
      first_rows_(part.section(kFirstRowsSection)) {}

RowRange PagedCounter::rows_of(io::PageReader& reader, Symbol symbol) const {
  const unsigned width = bit_length(shape_.length);
  const std::uint64_t offset = std::uint64_t{alphabet_.number_of(symbol)} * width;
  const Row begin = first_rows_.bits(reader, offset, width);
  const Row end =
      alphabet_.contains(symbol) ? first_rows_.bits(reader, offset + width, width) : begin;
  part_.require(begin <= end && end <= shape_.length, "a symbol's rows lie outside the shard");
  return {begin, end};
}

void write_first_rows(io::PartWriter& part, const ShardShape& shape, const Histogram& histogram) {
  std::vector<std::uint64_t> occurs(divide_up(kSymbols, 64));
  const unsigned width = bit_length(shape.length);
  BitWriter rows;
  Row row = 0;
  rows.write(row, width);
  for (std::size_t symbol = 0; symbol < kSymbols; ++symbol) {
    if (histogram[symbol] == 0) continue;
    occurs[symbol / 64] |= std::uint64_t{1} << (symbol % 64);
    row += histogram[symbol];
    rows.write(row, width);
  }
  part.set_parameters(std::move(occurs));
  part.section(kFirstRowsSection).write(rows.bytes());
}

}  // namespace psidex::core::counting
