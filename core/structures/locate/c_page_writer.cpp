#include "core/structures/locate/c_page_writer.hpp"

#include <algorithm>
#include <stdexcept>
#include <utility>

#include "core/base/cpu.hpp"
#include "io/parallel.hpp"

namespace psidex::core {
namespace {

/// A page's code is trained on as many symbols as the previous page had, within these limits.
constexpr std::size_t kMinTrainingSymbols = 512;
constexpr std::size_t kMaxTrainingSymbols = 8192;
constexpr std::size_t kRawCellsAtOnce = 4096;
constexpr std::uint64_t kMaxCPageCells = UINT32_MAX - kCBlockCells - kMaxPhrase;

}  // namespace

CPageWriter::CPageWriter(io::PartWriter& part, const ShardShape& shape, std::uint64_t rows,
                         ForestSize forest, std::uint64_t max_phrase, std::uint64_t block_symbols,
                         CellSource cells)
    : part_(part),
      length_(shape.length),
      rows_(rows),
      format_(shape, part.payload_size(), forest),
      cells_(std::move(cells)),
      block_symbols_(block_symbols),
      directory_(part, shape.directory),
      page_symbols_(format_.raw_cells) {
  part.set_parameters({forest.rules, forest.roots, max_phrase});
}

void CPageWriter::add(std::span<const Phrase> phrases, unsigned threads) {
  pending_.reserve(threads * kPhrasesPerThread + kMaxTrainingSymbols + kMaxPhrase);
  while (!phrases.empty()) {
    const auto chunk = phrases.first(std::min(phrases.size(), threads * kPhrasesPerThread));
    phrases = phrases.subspan(chunk.size());
    if (pending_.size() + chunk.size() + kMaxPhrase > pending_.capacity()) {
      pending_.erase(pending_.begin(), pending_.begin() + static_cast<std::ptrdiff_t>(next_));
      next_ = 0;
    }
    pending_.insert(pending_.end(), chunk.begin(), chunk.end());
    advance(kMaxTrainingSymbols);
    write_drafts(threads);
  }
}

void CPageWriter::finish() {
  advance(1);
  if (!drafts_.back().restarts.empty()) end_page();
  if (row_ != rows_ || page_row_ != rows_) throw std::logic_error("C does not cover its rows");
  write_drafts(1);
  directory_.finish();
}

void CPageWriter::advance(std::size_t reserve) {
  while (pending_.size() - next_ >= reserve) {
    if (row_ < page_row_) {
      skip_phrase();
    } else if (rows_ - page_row_ <= format_.raw_cells) {
      end_page();
    } else {
      if (drafts_.back().restarts.empty()) begin_page();
      if (!with_best_instructions([&] { return add_block(); })) end_page();
    }
  }
}

void CPageWriter::begin_page() {
  const std::size_t wanted = std::clamp(page_symbols_, kMinTrainingSymbols, kMaxTrainingSymbols);
  const auto ahead = std::span(pending_).subspan(next_, std::min(wanted, pending_.size() - next_));
  std::array<std::uint32_t, SymbolClasses::kMaxClasses> counts{};
  with_best_instructions([&] {
    for (const Phrase& phrase : ahead) ++counts[format_.classes.class_of(phrase.symbol)];
  });
  drafts_.back().lengths = choose_class_code({counts.data(), format_.classes.size()});
  page_symbols_ = 0;
}

bool CPageWriter::add_block() {
  Draft& page = drafts_.back();
  const SymbolClasses& classes = format_.classes;
  const std::uint64_t before = row_ - page_row_;
  const std::uint64_t most_cells = before + kCBlockCells + kMaxPhrase;
  const std::uint64_t first_bit = page.restarts.empty() ? 0 : page.restarts.back().end_bit;
  const std::uint64_t used = format_.restarts_bit + first_bit +
                             (page.restarts.size() + 1) * format_.restart_bits(most_cells);
  if (used > part_.payload_size() * 8 || before > kMaxCPageCells) return false;
  const std::uint64_t room = part_.payload_size() * 8 - used;

  classes_.resize(pending_.capacity());
  const Phrase* phrases = &pending_[next_];
  std::uint8_t* class_of = &classes_[next_];
  const std::size_t available = pending_.size() - next_;
  const std::size_t most_symbols = std::min(available, block_symbols_);
  std::size_t count = 0;
  std::uint64_t cells = 0;
  std::uint64_t bits = 0;
  const std::uint64_t block_cells = block_symbols_ * (kCBlockCells / kCBlockSymbols);
  for (; count < most_symbols && cells < block_cells; ++count) {
    const unsigned index = classes.class_of(phrases[count].symbol);
    const unsigned width = page.lengths[index] + classes.raw_bits(index);
    if (bits + width > room) break;
    bits += width;
    cells += phrases[count].cells;
    class_of[count] = static_cast<std::uint8_t>(index);
  }
  page.uncoded.push_back({next_, count});
  // The block's symbols determine one more cell. If that cell is a whole phrase, the block takes it
  // without a symbol, since the next block's sample makes its difference needless.
  if (count < available && phrases[count].cells == 1) {
    ++count;
    ++cells;
  }
  if (count == 0) return false;

  page.restarts.push_back({static_cast<std::uint32_t>(before),
                           static_cast<std::uint32_t>(first_bit + bits), phrases[0].first});
  next_ += count;
  page_symbols_ += count;
  row_ += cells;
  return true;
}

void CPageWriter::end_page() {
  Draft& page = drafts_.back();
  page.cells = row_ - page_row_;
  if (page.cells <= format_.raw_cells) {
    page = {.cells = std::min(format_.raw_cells, rows_ - page_row_)};
  }
  page.row = page_row_;
  page_row_ += page.cells;
  drafts_.emplace_back();
}

void CPageWriter::write_drafts(unsigned threads) {
  io::parallel_for(drafts_.size(), threads, [&](std::size_t number) {
    Draft& page = drafts_[number];
    if (!page.uncoded.empty()) with_best_instructions([&] { code_blocks(page); });
    if (page.cells > 0) assemble(page);
  });
  for (const Draft& page : std::span(drafts_).first(drafts_.size() - 1)) {
    part_.append_page(page.bits.bytes());
    directory_.add_page(page.cells);
  }
  drafts_.erase(drafts_.begin(), drafts_.end() - 1);
}

void CPageWriter::code_blocks(Draft& page) const {
  const SymbolClasses& classes = format_.classes;
  const ClassCodes codes = assign_class_codes({page.lengths.data(), classes.size()});
  for (const Block block : std::exchange(page.uncoded, {})) {
    const Phrase* phrases = &pending_[block.first];
    const std::uint8_t* class_of = &classes_[block.first];
    for (std::size_t symbol = 0; symbol < block.symbols; ++symbol) {
      page.bits.write(codes[class_of[symbol]], page.lengths[class_of[symbol]]);
    }
    for (std::size_t symbol = block.symbols; symbol-- > 0;) {
      page.bits.write(phrases[symbol].symbol - classes.base(class_of[symbol]),
                      classes.raw_bits(class_of[symbol]));
    }
  }
}

void CPageWriter::assemble(Draft& page) const {
  const BitWriter blocks = std::exchange(page.bits, {});
  page.bits.write_value(CPageHeader{page.row, static_cast<std::uint32_t>(page.cells),
                                    static_cast<std::uint32_t>(page.restarts.size())});
  if (page.restarts.empty()) {
    std::vector<Position> chunk;
    for (std::uint64_t done = 0; done < page.cells; done += chunk.size()) {
      chunk.resize(std::min<std::uint64_t>(page.cells - done, kRawCellsAtOnce));
      cells_(page.row + done, chunk);
      for (const Position position : chunk) page.bits.write(position, format_.position_bits);
    }
    return;
  }
  for (unsigned index = 0; index < format_.classes.size(); ++index) {
    page.bits.write(page.lengths[index], 4);
  }
  for (const Restart& restart : page.restarts) {
    page.bits.write(restart.cell, bit_length(page.cells));
    page.bits.write(restart.end_bit, format_.offset_bits);
    page.bits.write(restart.sample, format_.position_bits);
  }
  page.bits.append(blocks);
}

void CPageWriter::skip_phrase() {
  const Row end = row_ + pending_[next_++].cells;
  row_ = std::min(end, page_row_);
  if (end == row_) return;

  // The rest of the rule becomes single differences.
  std::vector<Position> cells(end - row_ + 1);
  cells_(row_, cells);
  std::vector<Phrase> differences;
  for (std::size_t cell = 0; cell + 1 < cells.size(); ++cell) {
    differences.push_back({cells[cell], 1, difference_of(cells[cell], cells[cell + 1], length_)});
  }
  pending_.insert(pending_.begin() + static_cast<std::ptrdiff_t>(next_), differences.begin(),
                  differences.end());
}

}  // namespace psidex::core
