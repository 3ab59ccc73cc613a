#include <algorithm>
#include <array>
#include <vector>

#include "core/base/bits.hpp"
#include "core/base/cpu.hpp"
#include "core/structures/locate/row_marks.hpp"

namespace psidex::core {
namespace {

constexpr std::size_t kMarkLineBytes = 128;
constexpr std::size_t kMarkCountBytes = 6;
constexpr std::uint64_t kMarkLineRows = 8 * (kMarkLineBytes - kMarkCountBytes);

class PlainMarkWriter final : public RowMarkWriter {
 public:
  using RowMarkWriter::RowMarkWriter;

  void mark(Row row) override {
    while (row >= line_end_) end_line();
    const std::uint64_t bit = 8 * kMarkLineBytes - (line_end_ - row);
    line_[bit / 8] |= static_cast<std::uint8_t>(1U << bit % 8);
    ++marks_;
  }

  void finish(std::uint64_t rows) override {
    while (line_end_ - kMarkLineRows < rows) end_line();
    std::vector<std::uint8_t> page(part_.payload_size() / kMarkLineBytes * kMarkLineBytes);
    while (!lines_.empty()) {
      page.resize(std::min<std::uint64_t>(page.size(), lines_.size()));
      lines_.read(page);
      part_.append_page(page);
    }
  }

 private:
  void end_line() {
    lines_.write(line_);
    std::ranges::fill(line_, 0);
    store(line_.data(), marks_);
    line_end_ += kMarkLineRows;
  }

  std::array<std::uint8_t, kMarkLineBytes> line_{};
  Row line_end_ = kMarkLineRows;
  std::uint64_t marks_ = 0;
};

class PlainMarks final : public RowMarks {
 public:
  PlainMarks(const io::PartFile& part, std::uint64_t rows, std::uint64_t marks,
             io::PageReader& reader)
      : part_(part),
        reader_(reader),
        marks_(marks),
        page_rows_(part.payload_size() / kMarkLineBytes * kMarkLineRows),
        first_page_(part.data_pages() - divide_up(rows, page_rows_)) {
    part.require(first_page_ < part.data_pages(), "it has too few pages for its marks");
  }

  Mark at(Row row) override {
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

  void request(Row row) override { reader_.request(part_, first_page_ + row / page_rows_); }

 private:
  const io::PartFile& part_;
  io::PageReader& reader_;
  std::uint64_t marks_;
  std::uint64_t page_rows_;
  std::uint64_t first_page_;
  Row page_begin_ = 0;
};

}  // namespace

std::unique_ptr<RowMarkWriter> write_plain_marks(io::PartWriter& part) {
  return std::make_unique<PlainMarkWriter>(part);
}

std::unique_ptr<RowMarks> open_plain_marks(const io::PartFile& part, std::uint64_t rows,
                                           std::uint64_t marks, io::PageReader& reader) {
  return std::make_unique<PlainMarks>(part, rows, marks, reader);
}

}  // namespace psidex::core
