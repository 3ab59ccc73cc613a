#include "core/structures/locate/row_marks.hpp"

#include <algorithm>

#include "core/base/cpu.hpp"

namespace psidex::core {
namespace {

constexpr std::size_t kMarkSpoolBlockBytes = std::size_t{64} << 10;

}  // namespace

RowMarkWriter::RowMarkWriter(io::PartWriter& part)
    : part_(part),
      pool_(part.scratch(), kMarkSpoolBlockBytes),
      lines_(pool_),
      line_(kMarkLineBytes) {}

void RowMarkWriter::end_line() {
  lines_.write(line_);
  std::ranges::fill(line_, 0);
  store(line_.data(), marks_);
  line_end_ += kMarkLineRows;
}

void RowMarkWriter::finish(std::uint64_t rows) {
  while (line_end_ - kMarkLineRows < rows) end_line();
  std::vector<std::uint8_t> page(part_.payload_size() / kMarkLineBytes * kMarkLineBytes);
  while (!lines_.empty()) {
    page.resize(std::min<std::uint64_t>(page.size(), lines_.size()));
    lines_.read(page);
    part_.append_page(page);
  }
}

RowMarks::RowMarks(const io::PartFile& part, std::uint64_t rows, std::uint64_t marks,
                   io::PageReader& reader)
    : part_(part),
      reader_(reader),
      marks_(marks),
      page_rows_(part.payload_size() / kMarkLineBytes * kMarkLineRows),
      first_page_(part.data_pages() - divide_up(rows, page_rows_)) {
  part.require(first_page_ < part.data_pages(), "it has too few pages for its marks");
}

RowMarks::Mark RowMarks::at(Row row) {
  if (!page_ || row - page_begin_ >= page_rows_) {
    page_ = reader_.get(part_, first_page_ + row / page_rows_);
    page_begin_ = row - row % page_rows_;
  }
  const std::uint8_t* line =
      &page_->payload()[(row - page_begin_) / kMarkLineRows * kMarkLineBytes];
  const std::uint8_t* bits = line + kMarkCountBytes;
  const std::uint64_t offset = (row - page_begin_) % kMarkLineRows;
  const Mark mark{load_bits(line, 0, 8 * kMarkCountBytes) +
                      with_best_instructions([&] { return ones_before(bits, offset); }),
                  bit_at(bits, offset)};
  page_->require(mark.before + (mark.is_set ? 1 : 0) <= marks_, "it has more marks than cells");
  return mark;
}

RowRange RowMarks::within(RowRange rows) {
  const Mark first = at(rows.begin);
  const Mark last = rows.size() == 1 ? first : at(rows.end - 1);
  const RowRange marks{first.before, last.before + (last.is_set ? 1 : 0)};
  page_->require(marks.size() <= rows.size(), "its counts of marks disagree");
  return marks;
}

}  // namespace psidex::core
