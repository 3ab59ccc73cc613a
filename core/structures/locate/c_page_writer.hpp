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
/// not depend on how the phrases are divided among the calls. Uses three pages and 1 MiB a thread.
///
/// Every page but the last must hold B cells, so the borders are chosen one after another, from the
/// sizes of the codes alone. The pages between them are then coded independently.
class CPageWriter {
 public:
  /// Fills the span with the suffix array's cells from a row on, for writing raw pages. Must be
  /// thread-safe.
  using CellSource = std::function<void(Row, std::span<Position>)>;

  /// The array has `rows` cells, which lie below shape.length. A smaller `block_symbols` takes more
  /// space, and speeds up locating short ranges.
  CPageWriter(io::PartWriter& part, const ShardShape& shape, std::uint64_t rows, ForestSize forest,
              std::uint64_t max_phrase, std::uint64_t block_symbols, CellSource cells);

  /// A call with fewer phrases for each thread leaves some threads idle.
  static constexpr std::size_t kPhrasesPerThread = 32768;

  void add(std::span<const Phrase> phrases, unsigned threads = 1);
  /// Call this after the phrases of all rows have been added.
  void finish();

 private:
  struct Restart {
    std::uint32_t cell;
    std::uint32_t end_bit;
    Position sample;
  };

  /// The phrases of pending_ whose symbols a block holds.
  struct Block {
    std::size_t first;
    std::size_t symbols;
  };

  /// A page that is not in the part yet. A raw page has no restarts.
  struct Draft {
    Row row = 0;
    /// 0 while the page is open.
    std::uint64_t cells = 0;
    ClassCodeLengths lengths{};
    std::vector<Restart> restarts;
    std::vector<Block> uncoded;
    /// The coded blocks, and at last the whole page.
    BitWriter bits;
  };

  /// Assigns pending phrases to pages while at least `reserve` of them are left.
  void advance(std::size_t reserve);
  void begin_page();
  /// Returns false if the page is full.
  bool add_block();
  /// Makes the open page a raw one, unless it holds more cells coded.
  void end_page();
  /// Codes all blocks, and appends the pages that have ended.
  void write_drafts(unsigned threads);
  void code_blocks(Draft& page) const;
  void assemble(Draft& page) const;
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
  /// The class of each symbol in pending_ that a block holds.
  std::vector<std::uint8_t> classes_;
  std::size_t next_ = 0;
  /// The first row of pending_[next_].
  Row row_ = 0;
  /// The first row that no finished page holds.
  Row page_row_ = 0;
  std::size_t page_symbols_;

  /// The last is the open page.
  std::vector<Draft> drafts_{1};
};

}  // namespace psidex::core
