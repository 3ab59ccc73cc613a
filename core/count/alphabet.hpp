#pragma once

#include <array>

#include "core/types.hpp"
#include "io/page_reader.hpp"
#include "io/part_writer.hpp"

namespace psidex::core::counting {

/// The resident sections of a count part.
inline constexpr io::SectionTag kFirstRowsSection = 0;
inline constexpr io::SectionTag kGroupCountsSection = 1;
inline constexpr io::SectionTag kPsiKeysSection = 2;

/// The symbols that occur in a shard, numbered in order from 0.
class Alphabet {
 public:
  explicit Alphabet(const Histogram& histogram);
  /// From the part's parameters.
  explicit Alphabet(const io::PartFile& part);

  /// The papers' σ.
  [[nodiscard]] unsigned size() const { return numbers_[kSymbols]; }
  [[nodiscard]] bool contains(Symbol symbol) const {
    return numbers_[symbol] != numbers_[symbol + 1];
  }
  /// How many smaller symbols occur.
  [[nodiscard]] unsigned number_of(Symbol symbol) const { return numbers_[symbol]; }
  /// `number` < size().
  [[nodiscard]] Symbol symbol_at(unsigned number) const { return symbols_[number]; }

 private:
  void add(std::size_t symbol, bool occurs);

  std::array<std::uint16_t, kSymbols + 1> numbers_{};
  std::array<Symbol, kSymbols> symbols_{};
};

/// The first row that starts with each symbol (the papers' C). Thread-safe.
class FirstRows {
 public:
  FirstRows(const io::PartFile& part, const ShardShape& shape);

  [[nodiscard]] const Alphabet& alphabet() const { return alphabet_; }
  [[nodiscard]] RowRange rows_of(io::PageReader& reader, Symbol symbol) const;

 private:
  const io::PartFile& part_;
  std::uint64_t length_;
  Alphabet alphabet_;
  io::Section rows_;
};

/// Writes the parameters and the section that Alphabet and FirstRows read.
void write_first_rows(io::PartWriter& part, const ShardShape& shape, const Histogram& histogram);

}  // namespace psidex::core::counting
