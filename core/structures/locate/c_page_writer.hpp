#pragma once

#include <functional>
#include <span>
#include <vector>

#include "core/format/page_directory.hpp"
#include "core/structures/locate/c_page.hpp"

namespace psidex::core {

/// One symbol of C, which leads from the cell `first` to the cell `cells` rows further on.
struct Phrase {
  Position first : 48;
  std::uint64_t cells : 16;
  /// A difference or a rule, as in forest.hpp. The last row has no successor, and takes 1.
  std::uint64_t symbol;
};

/// Returns the symbol of a phrase of one cell: the difference to the next cell, modulo `length`.
[[nodiscard]] inline std::uint64_t difference_of(Position from, Position to, std::uint64_t length) {
  return to - from + (length & (0 - static_cast<std::uint64_t>(to < from)));
}

/// Cuts C into pages, and writes the pages, their directory and the part's parameters. The pages do
/// not depend on how the phrases are divided among the calls. Uses two pages and 1 MiB.
class CPageWriter {
 public:
  /// Fills the span with the suffix array's cells from a row on, for writing raw pages.
  using CellSource = std::function<void(Row, std::span<Position>)>;

  /// A smaller `block_symbols` takes more space, and speeds up locating short ranges. The
  /// cells lie below shape.length, and are as many unless `rows` says otherwise.
  CPageWriter(io::PartWriter& part, const ShardShape& shape, ForestSize forest,
              std::uint64_t max_phrase, CellSource cells,
              std::uint64_t block_symbols = kCBlockSymbols, std::uint64_t rows = 0);

  void add(std::span<const Phrase> phrases);
  /// Call this after the phrases of all rows have been added.
  void finish();

 private:
  struct Restart {
    std::uint32_t cell;
    std::uint32_t end_bit;
    Position sample;
  };

  /// Codes pending phrases while at least `reserve` of them are left.
  void advance(std::size_t reserve);
  void begin_page();
  /// Returns false if the page is full.
  bool add_block();
  void end_page();
  void write_coded_page();
  void write_raw_page();
  void append_page(std::uint64_t cells);
  /// Drops the next phrase, or the prefix of it that a raw page has covered.
  void skip_phrase();

  io::PartWriter& part_;
  std::uint64_t length_;
  std::uint64_t rows_;
  CPageFormat format_;
  CellSource cells_;
  std::uint64_t block_symbols_;
  PageDirectoryWriter directory_;

  std::vector<Phrase> pending_;
  std::size_t next_ = 0;
  /// The first row of pending_[next_].
  Row row_ = 0;
  /// The first row that no finished page holds.
  Row page_row_ = 0;
  std::size_t page_symbols_;

  ClassCodeLengths lengths_{};
  ClassCodes codes_{};
  std::vector<Restart> restarts_;
  BitWriter blocks_;
  BitWriter page_;
};

}  // namespace psidex::core
