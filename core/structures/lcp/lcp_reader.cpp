#include "core/structures/lcp/lcp_reader.hpp"

#include <algorithm>

namespace psidex::core {
namespace {

/// The number of decoded blocks that are kept. A deep verification advances through the rows of all
/// symbols at once, and so needs a block for each symbol.
constexpr std::size_t kDecodedLcpBlocks = kSymbols;

}  // namespace

LcpReader::LcpReader(const io::PartFile& part, const ShardShape& shape, bool has_counter,
                     io::PageReader& reader)
    : part_(part),
      reader_(reader),
      rows_(shape.length),
      floor_(part_.parameter(kLcpFloorParameter)),
      directory_(part_, shape.directory),
      minima_{part_.section(0)},
      decoded_(kDecodedLcpBlocks) {
  part_.require(floor_ == 1 || (floor_ > 1 && floor_ <= kMaxSampleRate && has_counter),
                "its floor is out of range");
  part_.require(size_of(kPages) > 0 && size_of(kPages) <= part_.data_pages(),
                "its minima do not match its pages");
  for (std::uint64_t size = size_of(kPages); size > kLcpMinimaFan;) {
    size = divide_up(size, kLcpMinimaFan);
    minima_.push_back(part_.section(static_cast<io::SectionTag>(minima_.size())));
    part_.require(minima_.back().size() == 8 * size, "its minima do not match its pages");
  }
}

void LcpReader::open_page(std::uint64_t number, io::Reuse reuse) {
  if (page_ && page_->number() == number) return;
  io::PageRef page = reader_.get(part_, number, reuse);
  const auto header = load<LcpPageHeader>(page->payload().data());
  page->require(number < size_of(kPages) && header.first_block < size_of(kBlocks) &&
                    header.blocks > 0 && header.blocks <= size_of(kBlocks) - header.first_block &&
                    header.blocks <= part_.payload_size() &&
                    header.minimum_bits <= LcpClasses::kValueBits,
                "its header is out of range");
  page_ = std::move(page);
  header_ = header;
  table_.reset();
}

void LcpReader::open_page_of(std::uint64_t block) {
  const auto holds = [&] { return header_.first_block <= block && block < blocks_end(); };
  if (holds()) return;
  open_page(directory_.find(reader_, block * kLcpBlockRows).page);
  page_->require(holds(), "it does not hold the rows that the directory says");
}

BitReader LcpReader::entry_of(std::uint64_t block) const {
  const unsigned entry_bits = lcp_offset_bits(part_.payload_size()) + header_.minimum_bits;
  return BitReader(page_->payload(),
                   8 * sizeof(LcpPageHeader) + (block - header_.first_block) * entry_bits);
}

void LcpReader::decode(std::uint64_t block, std::vector<std::uint64_t>& values) {
  if (!table_) {
    std::array<std::uint8_t, LcpClasses::kCount> lengths{};
    for (unsigned index = 0; index < lengths.size(); ++index) {
      lengths[index] = header_.code_lengths[index / 2] >> index % 2 * 4 & 15;
    }
    ClassTable table;
    page_->require(table.build(lengths), "its code is not complete");
    table_ = table;
  }
  BitReader header = entry_of(block);
  BitReader in = entry_of(blocks_end());
  in.skip(header.read(lcp_offset_bits(part_.payload_size())));
  const std::uint64_t least = header.read(header_.minimum_bits);

  const std::size_t rows = std::min<std::uint64_t>(kLcpBlockRows, rows_ - block * kLcpBlockRows);
  // A token fills four places whatever its run, so that most take no branch.
  std::array<std::uint64_t, 2 * kLcpBlockRows> out;
  std::size_t row = 0;
  for (std::uint64_t value = 0; row < rows;) {
    const std::uint64_t bits = in.peek();
    const auto [code_bits, index] = table_->at(bits);
    const unsigned raw_bits = kLcpClasses.raw_bits[index];
    const std::uint64_t number = kLcpClasses.base[index] + low_bits(bits >> code_bits, raw_bits);
    in.skip(code_bits + raw_bits);
    const std::uint64_t is_run = 0 - static_cast<std::uint64_t>(index < LcpClasses::kFirstValue);
    const std::uint64_t is_step = 0 - static_cast<std::uint64_t>(index >= LcpClasses::kFirstDiff);
    const std::uint64_t step = number >> 1 ^ (0 - (number & 1));
    value = (value & (is_run | is_step)) + (step & is_step) + (number & ~(is_run | is_step));
    const std::uint64_t run = 1 + ((number - 1) & is_run);
    std::fill_n(&out[row], 4, value);
    if (run > 4) std::fill_n(&out[row], run, value);
    row += run;
  }
  values.resize(rows);
  std::uint64_t all = 0;
  for (std::size_t each = 0; each < rows; ++each) {
    all |= out[each];
    values[each] = length_of(least + out[each]);
  }
  page_->require(row == rows && !in.overrun() && all < kMaxShardLength,
                 "a block's tokens are out of range");
}

std::span<const std::uint64_t> LcpReader::block(std::uint64_t number) {
  Decoded& decoded = decoded_[number % decoded_.size()];
  if (decoded.number != number) {
    decoded.number = UINT64_MAX;
    open_page_of(number);
    decode(number, decoded.values);
    decoded.number = number;
  }
  return decoded.values;
}

std::uint64_t LcpReader::size_of(std::size_t level) const {
  if (level >= kPages) return minima_[level - kPages].size() / 8;
  return level == kRows ? rows_ : divide_up(rows_, kLcpBlockRows);
}

std::uint64_t LcpReader::entry(std::size_t level, std::uint64_t index) {
  if (level >= kPages) return length_of(minima_[level - kPages].get<std::uint64_t>(reader_, index));
  if (level == kRows) return block(index / kLcpBlockRows)[index % kLcpBlockRows];
  open_page_of(index);
  BitReader in = entry_of(index);
  in.skip(lcp_offset_bits(part_.payload_size()));
  return length_of(in.read(header_.minimum_bits));
}

LcpReader::Group LcpReader::group_of(std::size_t level, std::uint64_t index) {
  if (level != kBlocks) {
    return children_of(level + 1, index / (level == kRows ? kLcpBlockRows : kLcpMinimaFan));
  }
  open_page_of(index);
  return children_of(kPages, page_->number());
}

LcpReader::Group LcpReader::children_of(std::size_t level, std::uint64_t index) {
  if (level == kPages) {
    open_page(index);
    return {index, header_.first_block, blocks_end()};
  }
  const std::uint64_t fan = level == kBlocks ? kLcpBlockRows : kLcpMinimaFan;
  return {index, index * fan, std::min((index + 1) * fan, size_of(level - 1))};
}

std::uint64_t LcpReader::least_in(std::size_t level, std::uint64_t begin, std::uint64_t end) {
  if (level == kRows && begin < end) {
    return std::ranges::min(
        block(begin / kLcpBlockRows).subspan(begin % kLcpBlockRows, end - begin));
  }
  std::uint64_t least = UINT64_MAX;
  for (; begin < end && least > 0; ++begin) least = std::min(least, entry(level, begin));
  return least;
}

std::uint64_t LcpReader::minimum(RowRange rows) {
  std::uint64_t least = UINT64_MAX;
  std::uint64_t begin = rows.begin;
  std::uint64_t end = rows.end;
  for (std::size_t level = kRows; begin < end && least > 0; ++level) {
    const Group first = group_of(level, begin);
    least = std::min(least, least_in(level, begin, std::min(end, first.end)));
    if (end <= first.end) break;
    const Group last = group_of(level, end - 1);
    least = std::min(least, least_in(level, last.begin, end));
    begin = first.parent + 1;
    end = last.parent;
  }
  return least;
}

std::optional<std::uint64_t> LcpReader::find_in(std::size_t level, std::uint64_t begin,
                                                std::uint64_t end, std::uint64_t bound,
                                                bool forward) {
  while (begin < end) {
    const std::uint64_t index = forward ? begin++ : --end;
    if (entry(level, index) < bound) return index;
  }
  return std::nullopt;
}

std::optional<Row> LcpReader::find(Row row, std::uint64_t bound, bool forward) {
  std::size_t level = kRows;
  std::optional<std::uint64_t> found;
  for (std::uint64_t index = row;; ++level) {
    if (level == kPages + minima_.size()) return std::nullopt;
    const Group group = group_of(level, index);
    // Above the rows, the entry that leads here has been looked at.
    const std::uint64_t own = level == kRows ? 1 : 0;
    found = forward ? find_in(level, index + 1 - own, group.end, bound, forward)
                    : find_in(level, group.begin, index + own, bound, forward);
    if (found) break;
    index = group.parent;
  }
  for (; level > kRows; --level) {
    const Group group = children_of(level, *found);
    found = find_in(level - 1, group.begin, group.end, bound, forward);
    if (!found) part_.fail("its minima disagree with its values");
  }
  part_.require(forward ? *found >= row : *found <= row, "its pages are out of order");
  return found;
}

Row LcpReader::last_below(Row row, std::uint64_t bound) {
  return find(row, bound, false).value_or(0);
}

Row LcpReader::first_below(Row row, std::uint64_t bound) {
  return row < rows_ ? find(row, bound, true).value_or(rows_) : rows_;
}

void LcpReader::scan(const std::function<void(Row, std::span<const std::uint64_t>)>& visit) {
  std::vector<std::uint64_t> values;
  std::uint64_t next = 0;
  directory_.visit_pages(reader_, 0, rows_, [&](std::uint64_t page, std::uint64_t) {
    open_page(page, io::Reuse::kUnlikely);
    page_->require(header_.first_block == next, "it does not follow the page before");
    for (const std::uint64_t end = blocks_end(); next < end; ++next) {
      open_page(page);
      decode(next, values);
      visit(next * kLcpBlockRows, values);
    }
    return next < size_of(kBlocks);
  });
}

void LcpReader::check() {
  for (std::size_t level = kBlocks; level < kPages + minima_.size(); ++level) {
    std::uint64_t next = 0;
    for (std::uint64_t index = 0; index < size_of(level); ++index) {
      reader_.check_stop();
      const Group group = children_of(level, index);
      part_.require(std::exchange(next, group.end) == group.begin &&
                        least_in(level - 1, group.begin, group.end) == entry(level, index),
                    "its minima disagree with its values");
      if (level != kPages) continue;
      const PageSpan span = directory_.find(reader_, group.begin * kLcpBlockRows);
      part_.require(span.page == index && span.end == std::min(group.end * kLcpBlockRows, rows_),
                    "its directory disagrees with its pages");
    }
    part_.require(next == size_of(level - 1), "its pages do not cover the rows");
  }
}

}  // namespace psidex::core
