#pragma once

#include <array>

#include "core/format/page_directory.hpp"
#include "core/structures/count/counter.hpp"

namespace psidex::core::counting {

/// The resident sections of a count part.
inline constexpr io::SectionTag kFirstRowsSection = 0;
inline constexpr io::SectionTag kGroupCountsSection = 1;
inline constexpr io::SectionTag kPsiKeysSection = 2;

/// The symbols that occur in a shard, numbered in order from 0.
class Alphabet {
 public:
  explicit Alphabet(const Histogram& histogram);
  /// Reads the alphabet from the part's parameters.
  explicit Alphabet(const io::PartFile& part);

  /// The number of symbols that occur (the papers' σ).
  [[nodiscard]] unsigned size() const { return numbers_[kSymbols]; }
  [[nodiscard]] bool contains(Symbol symbol) const {
    return numbers_[symbol] != numbers_[symbol + 1];
  }
  /// Returns how many smaller symbols occur in the shard.
  [[nodiscard]] unsigned number_of(Symbol symbol) const { return numbers_[symbol]; }
  /// The inverse of number_of(). `number` must be below size().
  [[nodiscard]] Symbol symbol_at(unsigned number) const { return symbols_[number]; }

 private:
  void add(std::size_t symbol, bool occurs);

  std::array<std::uint16_t, kSymbols + 1> numbers_{};
  std::array<Symbol, kSymbols> symbols_{};
};

/// The base of every counting structure. Holds the first row that starts with each symbol (the
/// papers' C) and the directory from rows to pages.
class PagedCounter : public Counter {
 public:
  PagedCounter(const io::PartFile& part, const ShardShape& shape);

  [[nodiscard]] RowRange rows_of(io::PageReader& reader, Symbol symbol) const final;
  void request_step(io::PageReader& reader, Row row) const final {
    directory_.request(reader, row);
  }

 protected:
  const io::PartFile& part_;
  ShardShape shape_;
  Alphabet alphabet_;
  PageDirectory directory_;

 private:
  io::Section first_rows_;
};

/// Writes the parameters and the section that Alphabet and PagedCounter read.
void write_first_rows(io::PartWriter& part, const ShardShape& shape, const Histogram& histogram);

}  // namespace psidex::core::counting
