#include "core/structures/locate/c_page_reader.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <utility>

#include "core/base/cpu.hpp"

namespace psidex::core {

/// The restart points of a coded page.
class CPageReader::Restarts {
 public:
  Restarts(const io::Page& page, const CPageHeader& header, const CPageFormat& format)
      : bytes_(page.payload().data()),
        header_(header),
        format_(format),
        cell_bits_(bit_length(header.cells)),
        width_(format.restart_bits(header.cells)) {
    page.require(at(header.blocks) <= page.payload().size() * 8, "it has too many restart points");
  }

  [[nodiscard]] std::uint64_t first_cell(std::uint64_t block) const {
    return block < header_.blocks ? load_bits(bytes_, at(block), cell_bits_) : header_.cells;
  }
  [[nodiscard]] std::uint64_t first_bit(std::uint64_t block) const {
    return at(header_.blocks) +
           (block == 0 ? 0 : load_bits(bytes_, at(block - 1) + cell_bits_, format_.offset_bits));
  }
  [[nodiscard]] Position sample(std::uint64_t block) const {
    return load_bits(bytes_, at(block) + cell_bits_ + format_.offset_bits, format_.position_bits);
  }

  [[nodiscard]] std::uint64_t block_of(std::uint64_t cell) const {
    return last_up_to(cell, header_.blocks, [&](std::uint64_t block) { return first_cell(block); });
  }

 private:
  [[nodiscard]] std::uint64_t at(std::uint64_t block) const {
    return format_.restarts_bit + block * width_;
  }

  const std::uint8_t* bytes_;
  CPageHeader header_;
  const CPageFormat& format_;
  unsigned cell_bits_;
  unsigned width_;
};

thread_local CPageReader::Space CPageReader::idle_space_;

CPageReader::CPageReader(const CPageFormat& format, const Forest& forest, std::uint64_t length,
                         std::uint64_t max_phrase, io::PageReader& reader)
    : format_(format),
      forest_(forest),
      length_(length),
      max_block_cells_(kCBlockCells + max_phrase),
      reader_(reader),
      space_(std::move(idle_space_)) {
  // A tree has fewer than twice as many nodes as cells.
  const std::size_t capacity = 2 * (kBatchCells + max_block_cells_) + kBatchBlocks * kCBlockSymbols;
  const std::size_t padded = capacity + Forest::kLeafBatch;
  space_.words.resize(padded + kBatchCells + max_block_cells_);
  space_.links.resize(3 * padded);
  std::uint32_t* const links = space_.links.data();
  lists_ = {space_.words.data(), links, capacity, 0, links + padded, links + 2 * padded};
  cells_ = lists_.symbols + padded;
  // In a damaged page a list may end early. Node 0 then repeats the difference 1.
  lists_.symbols[0] = 1;
  lists_.next[0] = 0;
}

CPageReader::~CPageReader() { idle_space_ = std::move(space_); }

bool CPageReader::read(const io::Page& page, RowRange& rows, const PositionSink& sink) {
  const auto header = load<CPageHeader>(page.payload().data());
  const std::uint64_t begin = rows.begin - header.first_row;
  page.require(header.first_row <= rows.begin && begin < header.cells,
               "it does not hold the rows that it should");
  const std::uint64_t end = std::min<std::uint64_t>(header.cells, begin + rows.size());
  rows.begin += end - begin;
  if (header.blocks == 0) {
    page.require(header.cells <= format_.raw_cells, "it claims too many cells");
    return read_raw(page, begin, end, sink);
  }

  for (std::size_t byte = 64; byte < std::min<std::size_t>(8 * header.blocks + 64, 1024);
       byte += 64) {
    __builtin_prefetch(page.payload().data() + byte);  // This fetches the restart points.
  }
  ClassCodeLengths lengths;
  const std::uint8_t* nibbles = page.payload().data() + sizeof(CPageHeader);
  for (unsigned index = 0; index < format_.classes.size(); index += 2) {
    lengths[index] = nibbles[index / 2] & 15;
    lengths[index + 1] = nibbles[index / 2] >> 4;
  }
  page.require(length_ > 1 && table_.build({lengths.data(), format_.classes.size()}),
               "its code is not complete");
  return read_coded(page, Restarts(page, header, format_), begin, end, sink);
}

bool CPageReader::read_raw(const io::Page& page, std::uint64_t begin, std::uint64_t end,
                           const PositionSink& sink) {
  const std::uint8_t* bytes = page.payload().data() + sizeof(CPageHeader);
  const unsigned width = format_.position_bits;
  Position* const cells = cells_;
  while (begin < end) {
    const std::size_t count = std::min(end - begin, std::uint64_t{kBatchCells});
    Position largest = 0;
    for (std::size_t cell = 0; cell < count; ++cell) {
      cells[cell] = load_bits(bytes, (begin + cell) * width, width);
      largest = std::max(largest, cells[cell]);
    }
    page.require(largest < length_, "a cell lies past the text");
    if (!sink({cells, count})) return false;
    begin += count;
  }
  return true;
}

bool CPageReader::read_coded(const io::Page& page, const Restarts& restarts, std::uint64_t begin,
                             std::uint64_t end, const PositionSink& sink) {
  std::uint64_t block = restarts.block_of(begin);
  std::uint64_t cell = restarts.first_cell(block);
  page.require(cell <= begin, "its restart points are out of order");
  // The hardware prefetcher does not predict reads that run both forward and backward.
  std::uint64_t prefetched = restarts.first_bit(block) / 8;
  const std::uint64_t last_byte = std::min<std::uint64_t>(
      restarts.first_bit(restarts.block_of(end - 1) + 1) / 8, page.payload().size());
  while (cell < end) {
    const std::uint64_t first = cell;
    with_best_instructions([&] {
      std::array<Block, kBatchBlocks> batch;
      std::size_t blocks = 0;
      lists_.nodes = 1;
      for (; cell < end && cell - first < kBatchCells && blocks < kBatchBlocks; ++block) {
        const std::uint64_t cells = restarts.first_cell(block + 1) - cell;
        const std::uint64_t back = restarts.first_bit(block + 1);
        const Position sample = restarts.sample(block);
        if (cells - 1 >= max_block_cells_ || back > page.payload().size() * 8 ||
            sample >= length_) {
          page.fail("a restart point is wrong");
        }
        for (; prefetched < std::min(back / 8 + kPrefetchBytes, last_byte) + 63; prefetched += 64) {
          __builtin_prefetch(page.payload().data() + prefetched);
        }
        const auto wanted = static_cast<std::uint32_t>(std::min(cells, end - cell));
        const auto first_node = static_cast<std::uint32_t>(lists_.nodes);
        decode_symbols(page.payload().data(), restarts.first_bit(block), back, wanted);
        batch[blocks++] = {sample, lists_.nodes == first_node ? 0 : first_node, wanted};
        cell += wanted;
      }
      if (forest_.wholly_loaded()) {
        RuleExpansion<true>(lists_, forest_, length_, reader_, page).run();
      } else {
        RuleExpansion<false>(lists_, forest_, length_, reader_, page).run();
      }
      add_up({batch.data(), blocks});
    });
    const std::uint64_t skipped = std::max(begin, first) - first;
    page.require(skipped < cell - first, "its restart points are out of order");
    if (!sink({cells_ + skipped, cells_ + (cell - first)})) return false;
  }
  return true;
}

// The classes' codes run forward from the block's start and the raw bits backward from its end, so
// that finding the next code never waits for raw bits.
void CPageReader::decode_symbols(const std::uint8_t* bytes, std::uint64_t front, std::uint64_t back,
                                 std::uint64_t cells) {
  constexpr unsigned kCodesInWord = kMaxFieldBits / kMaxClassCodeBits;
  const SymbolClasses& classes = format_.classes;
  std::uint64_t* const symbols = lists_.symbols;
  std::uint32_t* const next = lists_.next;
  const std::size_t first = lists_.nodes;
  const std::size_t limit = first + std::min(cells - 1, kCBlockSymbols);
  std::size_t node = first;
  while (front < back && node < limit) {
    std::uint64_t codes = load<std::uint64_t>(bytes + (front >> 3)) >> (front & 7);
#pragma GCC unroll 5
    for (unsigned code = 0; code < kCodesInWord; ++code) {
      const ClassTable::Entry& entry = table_.at(codes);
      const unsigned index = entry.index;
      const unsigned raw_bits = classes.raw_bits(index);
      codes >>= entry.code_bits;
      front += entry.code_bits;
      back -= raw_bits;  // `back` stays in the page, whose header is longer than any field.
      symbols[node] = classes.base(index) + load_bits(bytes, back, raw_bits);
      next[node] = static_cast<std::uint32_t>(node + 1);
      if (++node == limit || front >= back) break;
    }
  }
  if (node > first) next[node - 1] = 0;
  lists_.nodes = node;
}

void CPageReader::add_up(std::span<const Block> blocks) const {
  struct Walk {
    std::size_t node = 0;
    Position position = 0;
    Position* out = nullptr;
    std::size_t left = 0;
  };
  Position* cells = cells_;
  const auto take_block = [&]() -> Walk {
    if (blocks.empty()) return {};
    const Block block = blocks.front();
    blocks = blocks.subspan(1);
    *cells = block.sample;
    return {block.first_node, block.sample, std::exchange(cells, cells + block.cells) + 1,
            block.cells - 1};
  };
  const auto advance = [length = length_, symbols = lists_.symbols,
                        next = lists_.next](Walk& walk) {
    const std::uint64_t diff = symbols[walk.node];
    walk.node = next[walk.node];
    walk.position = std::min(walk.position + diff, walk.position + diff - length);
    *walk.out++ = walk.position;
  };
  const auto advance_together = [&](auto&... walks) {
    const std::size_t steps = std::min({walks.left...});
    for (std::size_t step = 0; step < steps; ++step) (advance(walks), ...);
    ((walks.left -= steps), ...);
  };

  // Three lists are walked at a time, since each step of a list waits for the previous link.
  Walk first;
  Walk second;
  Walk third;
  while (!blocks.empty()) {
    if (first.left == 0) first = take_block();
    if (second.left == 0) second = take_block();
    if (third.left == 0) third = take_block();
    advance_together(first, second, third);
  }
  if (first.left == 0) first = std::exchange(third, {});
  if (second.left == 0) second = third;
  advance_together(first, second);
  advance_together(first);
  advance_together(second);
}

}  // namespace psidex::core
