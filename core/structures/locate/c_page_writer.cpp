#include "core/structures/locate/c_page_writer.hpp"

#include <algorithm>
#include <stdexcept>

#include "core/base/cpu.hpp"

namespace psidex::core {
namespace {

/// A page's code is trained on as many symbols as the previous page had, within these limits.
constexpr std::size_t kMinTrainingSymbols = 512;
constexpr std::size_t kMaxTrainingSymbols = 8192;
constexpr std::size_t kPhrasesAtOnce = 4 * kMaxTrainingSymbols;
constexpr std::size_t kRawCellsAtOnce = 4096;
constexpr std::uint64_t kMaxCPageCells = UINT32_MAX - kCBlockCells - kMaxPhrase;

}  // namespace

CPageWriter::CPageWriter(io::PartWriter& part, const ShardShape& shape, ForestSize forest,
                         std::uint64_t max_phrase, CellSource cells, std::uint64_t block_symbols,
                         std::uint64_t rows)
    : part_(part),
      length_(shape.length),
      rows_(rows != 0 ? rows : length_),
      format_(shape, part.payload_size(), forest),
      cells_(std::move(cells)),
      block_symbols_(block_symbols),
      directory_(part, shape.directory),
      page_symbols_(format_.raw_cells) {
  part.set_parameters({forest.rules, forest.roots, max_phrase});
  pending_.reserve(kPhrasesAtOnce + kMaxTrainingSymbols);
}

void CPageWriter::add(std::span<const Phrase> phrases) {
  while (!phrases.empty()) {
    const auto chunk = phrases.first(std::min(phrases.size(), kPhrasesAtOnce));
    phrases = phrases.subspan(chunk.size());
    if (pending_.size() + chunk.size() > kPhrasesAtOnce + kMaxTrainingSymbols) {
      pending_.erase(pending_.begin(), pending_.begin() + static_cast<std::ptrdiff_t>(next_));
      next_ = 0;
    }
    pending_.insert(pending_.end(), chunk.begin(), chunk.end());
    advance(kMaxTrainingSymbols);
  }
}

void CPageWriter::finish() {
  advance(1);
  if (!restarts_.empty()) write_coded_page();
  if (row_ != rows_ || page_row_ != rows_) throw std::logic_error("C does not cover its rows");
  directory_.finish();
}

void CPageWriter::advance(std::size_t reserve) {
  while (pending_.size() - next_ >= reserve) {
    if (row_ < page_row_) {
      skip_phrase();
    } else if (rows_ - page_row_ <= format_.raw_cells) {
      write_raw_page();
    } else {
      if (restarts_.empty()) begin_page();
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
  lengths_ = choose_class_code({counts.data(), format_.classes.size()});
  codes_ = assign_class_codes({lengths_.data(), format_.classes.size()});
  page_symbols_ = 0;
}

bool CPageWriter::add_block() {
  const SymbolClasses& classes = format_.classes;
  const std::uint64_t before = row_ - page_row_;
  const std::uint64_t most_cells = before + kCBlockCells + kMaxPhrase;
  const std::uint64_t used = format_.restarts_bit + blocks_.size() +
                             (restarts_.size() + 1) * format_.restart_bits(most_cells);
  if (used > part_.payload_size() * 8 || before > kMaxCPageCells) return false;
  const std::uint64_t room = part_.payload_size() * 8 - used;

  const Phrase* phrases = &pending_[next_];
  const std::size_t available = pending_.size() - next_;
  std::array<std::uint8_t, kCBlockSymbols> class_of;
  std::size_t count = 0;
  std::uint64_t cells = 0;
  std::uint64_t bits = 0;
  const std::uint64_t block_cells = block_symbols_ * (kCBlockCells / kCBlockSymbols);
  for (; count < std::min(available, block_symbols_) && cells < block_cells; ++count) {
    const unsigned index = classes.class_of(phrases[count].symbol);
    const unsigned width = lengths_[index] + classes.raw_bits(index);
    if (bits + width > room) break;
    bits += width;
    cells += phrases[count].cells;
    class_of[count] = static_cast<std::uint8_t>(index);
    blocks_.write(codes_[index], lengths_[index]);
  }
  for (std::size_t symbol = count; symbol-- > 0;) {
    blocks_.write(phrases[symbol].symbol - classes.base(class_of[symbol]),
                  classes.raw_bits(class_of[symbol]));
  }
  // The block's symbols determine one more cell. If that cell is a whole phrase, the block takes it
  // without a symbol, since the next block's sample makes its difference needless.
  if (count < available && phrases[count].cells == 1) {
    ++count;
    ++cells;
  }
  if (count == 0) return false;

  restarts_.push_back({static_cast<std::uint32_t>(before),
                       static_cast<std::uint32_t>(blocks_.size()), phrases[0].first});
  next_ += count;
  page_symbols_ += count;
  row_ += cells;
  return true;
}

void CPageWriter::end_page() {
  if (row_ - page_row_ > format_.raw_cells) {
    write_coded_page();
  } else {
    write_raw_page();
  }
}

void CPageWriter::write_coded_page() {
  const std::uint64_t cells = row_ - page_row_;
  page_.write_value(CPageHeader{page_row_, static_cast<std::uint32_t>(cells),
                                static_cast<std::uint32_t>(restarts_.size())});
  for (unsigned index = 0; index < format_.classes.size(); ++index) page_.write(lengths_[index], 4);
  for (const Restart& restart : restarts_) {
    page_.write(restart.cell, bit_length(cells));
    page_.write(restart.end_bit, format_.offset_bits);
    page_.write(restart.sample, format_.position_bits);
  }
  page_.append(blocks_);
  append_page(cells);
}

void CPageWriter::write_raw_page() {
  const std::uint64_t cells = std::min(format_.raw_cells, rows_ - page_row_);
  page_.write_value(CPageHeader{page_row_, static_cast<std::uint32_t>(cells), 0});
  std::vector<Position> chunk;
  for (std::uint64_t done = 0; done < cells; done += chunk.size()) {
    chunk.resize(std::min<std::uint64_t>(cells - done, kRawCellsAtOnce));
    cells_(page_row_ + done, chunk);
    for (const Position position : chunk) page_.write(position, format_.position_bits);
  }
  append_page(cells);
}

void CPageWriter::append_page(std::uint64_t cells) {
  part_.append_page(page_.bytes());
  directory_.add_page(cells);
  page_row_ += cells;
  page_.clear();
  blocks_.clear();
  restarts_.clear();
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
