#include "core/locate/c_page_reader.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <utility>

#include "core/cpu.hpp"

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
      // A tree has fewer than twice as many nodes as cells.
      capacity_(2 * (kBatchCells + max_block_cells_) + kBatchBlocks * kCBlockSymbols) {
  const std::size_t padded = capacity_ + Forest::kLeafBatch;
  space_ = std::move(idle_space_);
  space_.words.resize(padded + kBatchCells + max_block_cells_);
  space_.links.resize(3 * padded);
  symbols_ = space_.words.data();
  cells_ = symbols_ + padded;
  next_ = space_.links.data();
  rules_ = next_ + padded;
  leaf_counts_ = rules_ + padded;
  // A list that ends too early goes on in steps of 1.
  symbols_[0] = 1;
  next_[0] = 0;
}

CPageReader::~CPageReader() { idle_space_ = std::move(space_); }

bool CPageReader::read(const io::Page& page, RowRange& rows, const PositionSink& sink) {
  page_ = &page;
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
    __builtin_prefetch(page.payload().data() + byte);  // The restart points.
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
  // The processor does not foresee reads that run both ways.
  std::uint64_t prefetched = restarts.first_bit(block) / 8;
  const std::uint64_t last_byte = std::min<std::uint64_t>(
      restarts.first_bit(restarts.block_of(end - 1) + 1) / 8, page.payload().size());
  while (cell < end) {
    const std::uint64_t first = cell;
    with_best_instructions([&] {
      std::array<Block, kBatchBlocks> batch;
      std::size_t blocks = 0;
      nodes_ = 1;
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
        const auto head = static_cast<std::uint32_t>(nodes_);
        decode_symbols(page.payload().data(), restarts.first_bit(block), back, wanted);
        batch[blocks++] = {sample, nodes_ == head ? 0 : head, wanted};
        cell += wanted;
      }
      forest_.wholly_loaded() ? expand_rules<true>() : expand_rules<false>();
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
  std::uint64_t* const symbols = symbols_;
  std::uint32_t* const next = next_;
  const std::size_t first = nodes_;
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
      back -= raw_bits;  // Stays within the page, whose header is longer than any field.
      symbols[node] = classes.base(index) + load_bits(bytes, back, raw_bits);
      next[node] = static_cast<std::uint32_t>(node + 1);
      if (++node == limit || front >= back) break;
    }
  }
  if (node > first) next[node - 1] = 0;
  nodes_ = node;
}

template <bool kLoaded>
void CPageReader::expand_rules() {
  const Forest forest = forest_;
  const std::uint64_t length = length_;
  const std::size_t capacity = capacity_;
  std::uint64_t* const symbols = symbols_;
  std::uint32_t* const next = next_;
  std::uint32_t* const rules = rules_;
  std::uint32_t* const leaf_counts = leaf_counts_;
  std::size_t count = 0;
  // Appends to `rules` those of `total` nodes that are rules. A mask spares a branch for each.
  const auto select = [&](std::size_t total, const auto& node_at) {
    for (std::size_t first = 0; first < total; first += 64) {
      std::uint64_t mask = 0;
      for (std::size_t bit = 0; bit < std::min<std::size_t>(64, total - first); ++bit) {
        mask |= ((length - 1 - symbols[node_at(first + bit)]) >> 63) << bit;
      }
      for (; mask != 0; mask &= mask - 1) {
        const std::size_t index = first + static_cast<unsigned>(std::countr_zero(mask));
        rules[count++] = static_cast<std::uint32_t>(node_at(index));
      }
    }
  };
  for (std::size_t level = 1, nodes = nodes_; level < nodes;) {
    // A first leaf lies in its parent's node, and may be a rule too.
    select(std::exchange(count, 0), [&](std::size_t index) { return rules[index]; });
    select(nodes - level, [&](std::size_t index) { return level + index; });
    level = nodes;
    for (std::size_t rule = 0; rule < count; ++rule) {
      forest.prefetch_rule<kLoaded>(reader_, symbols[rules[rule]] - length);
    }
    for (std::size_t rule = 0; rule < count; ++rule) {
      const Forest::Leaves leaves = forest.find<kLoaded>(reader_, symbols[rules[rule]] - length);
      forest.prefetch_leaves<kLoaded>(reader_, leaves.first_bit);
      symbols[rules[rule]] = leaves.first_bit;
      leaf_counts[rule] = static_cast<std::uint32_t>(leaves.count);
    }
    for (std::size_t rule = 0; rule < count; ++rule) {
      const std::uint32_t parent = rules[rule];
      const std::size_t end = nodes + leaf_counts[rule];
      // A cycle in the dictionary ends here too.
      if (end > capacity) page_->fail("a rule expands past the longest phrase");
      std::uint64_t bit = symbols[parent];
      const std::size_t first = nodes;
      do {
        bit = forest.read_leaves<kLoaded>(reader_, bit, symbols + nodes);
        for (std::uint32_t leaf = 0; leaf < Forest::kLeafBatch; ++leaf) {
          next[nodes + leaf] = static_cast<std::uint32_t>(nodes) + leaf + 1;
        }
        nodes += Forest::kLeafBatch;
      } while (nodes < end);
      next[end - 1] = next[parent];
      next[parent] = next[first];
      symbols[parent] = std::exchange(symbols[first], 0);
      nodes = end;
    }
  }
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
    return {block.head, block.sample, std::exchange(cells, cells + block.cells) + 1,
            block.cells - 1};
  };
  const auto advance = [length = length_, symbols = symbols_, next = next_](Walk& walk) {
    const std::uint64_t step = symbols[walk.node];
    walk.node = next[walk.node];
    walk.position = std::min(walk.position + step, walk.position + step - length);
    *walk.out++ = walk.position;
  };
  const auto advance_together = [&](auto&... walks) {
    const std::size_t steps = std::min({walks.left...});
    for (std::size_t step = 0; step < steps; ++step) (advance(walks), ...);
    ((walks.left -= steps), ...);
  };

  // Three lists at a time, since each step waits for the link before it.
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
