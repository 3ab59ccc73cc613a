#pragma once

#include <vector>

#include "core/structures/locate/c_page.hpp"
#include "core/structures/locate/locator.hpp"
#include "core/structures/locate/rule_expansion.hpp"

namespace psidex::core {

/// Decodes C pages for one query, a batch of blocks at a time: it reads their symbols, expands the
/// rules among them, and adds up the steps.
class CPageReader {
 public:
  /// `max_phrase` ≤ kMaxPhrase.
  CPageReader(const CPageFormat& format, const Forest& forest, std::uint64_t length,
              std::uint64_t max_phrase, io::PageReader& reader);
  CPageReader(const CPageReader&) = delete;
  CPageReader& operator=(const CPageReader&) = delete;
  ~CPageReader();

  /// Streams the cells from rows.begin, which the page must hold, to the end of the page or of the
  /// rows, and moves rows.begin past them. Returns false if the sink stopped it.
  bool read(const io::Page& page, RowRange& rows, const PositionSink& sink);

 private:
  /// A block's symbols, which are linked from `head` on.
  struct Block {
    Position sample;
    std::uint32_t head;
    std::uint32_t cells;
  };
  struct Space {
    std::vector<std::uint64_t> words;
    std::vector<std::uint32_t> links;
  };
  class Restarts;

  /// The cells after which a batch takes no further block.
  static constexpr std::size_t kBatchCells = 1536;
  static constexpr std::size_t kBatchBlocks = 24;
  static constexpr std::size_t kPrefetchBytes = 1024;

  // These take cells [begin, end) of the page.
  bool read_raw(const io::Page& page, std::uint64_t begin, std::uint64_t end,
                const PositionSink& sink);
  bool read_coded(const io::Page& page, const Restarts& restarts, std::uint64_t begin,
                  std::uint64_t end, const PositionSink& sink);

  /// Appends as nodes the symbols in bits [front, back), as far as `cells` cells can need them.
  void decode_symbols(const std::uint8_t* bytes, std::uint64_t front, std::uint64_t back,
                      std::uint64_t cells);
  /// Turns the blocks' steps into cells.
  void add_up(std::span<const Block> blocks) const;

  /// The arrays of this thread's last reader. Allocating them would cost more than a short range.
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
