#pragma once

#include <vector>

#include "core/structures/locate/c_page.hpp"
#include "core/structures/locate/locator.hpp"
#include "core/structures/locate/rule_expansion.hpp"

namespace psidex::core {

/// Decodes C pages for one query, a batch of blocks at a time. For each batch the reader decodes
/// the symbols, expands the rules, and adds up the differences.
class CPageReader {
 public:
  /// `max_phrase` must be at most kMaxPhrase.
  CPageReader(const CPageFormat& format, const Forest& forest, std::uint64_t length,
              std::uint64_t max_phrase, io::PageReader& reader);
  CPageReader(const CPageReader&) = delete;
  CPageReader& operator=(const CPageReader&) = delete;
  ~CPageReader();

  /// Streams the cells from rows.begin, which the page must hold, to the end of the page or of the
  /// rows, and advances rows.begin past those cells. Returns false if the sink returned false.
  bool read(const io::Page& page, RowRange& rows, const PositionSink& sink);

 private:
  /// A block, whose symbols form the linked list that starts at `first_node`.
  struct Block {
    Position sample;
    std::uint32_t first_node;
    std::uint32_t cells;
  };
  struct Space {
    std::vector<std::uint64_t> words;
    std::vector<std::uint32_t> links;
  };
  class Restarts;

  /// A batch takes no further block once it has this many cells.
  static constexpr std::size_t kBatchCells = 1536;
  static constexpr std::size_t kBatchBlocks = 24;
  static constexpr std::size_t kPrefetchBytes = 1024;

  // These two functions stream cells [begin, end) of the page.
  bool read_raw(const io::Page& page, std::uint64_t begin, std::uint64_t end,
                const PositionSink& sink);
  bool read_coded(const io::Page& page, const Restarts& restarts, std::uint64_t begin,
                  std::uint64_t end, const PositionSink& sink);

  /// Appends the symbols in bits [front, back) to the lists, stopping once `cells` are covered.
  void decode_symbols(const std::uint8_t* bytes, std::uint64_t front, std::uint64_t back,
                      std::uint64_t cells);
  /// Turns the blocks' differences into cells.
  void add_up(std::span<const Block> blocks) const;

  /// The arrays of this thread's previous reader. Allocation would cost more than a short locate.
  static thread_local Space idle_space_;

  const CPageFormat& format_;
  const Forest& forest_;
  std::uint64_t length_;
  std::uint64_t max_block_cells_;
  io::PageReader& reader_;
  ClassTable table_;

  Space space_;
  /// These point into space_.
  SymbolLists lists_;
  Position* cells_;
};

}  // namespace psidex::core
