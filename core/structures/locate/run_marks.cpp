#include <algorithm>
#include <vector>

#include "core/base/bits.hpp"
#include "core/structures/locate/row_marks.hpp"

// A line holds its first row, the count of earlier marks, whether its first row is marked, and then
// the lengths of runs of marked and unmarked rows in turn.

namespace psidex::core {
namespace {

/// The first row of each page, in 8 bytes.
constexpr io::SectionTag kRunPagesSection = 4;
constexpr std::size_t kRunLineBytes = 64;
constexpr unsigned kRunFieldBits = 48;
/// The first row of the lines that the last page does not use.
constexpr Row kNoRunLine = low_mask(kRunFieldBits);

class RunMarkWriter final : public RowMarkWriter {
 public:
  using RowMarkWriter::RowMarkWriter;

  void mark(Row row) override {
    if (row != marked_end_) end_runs(row);
    marked_end_ = row + 1;
  }

  void finish(std::uint64_t rows) override {
    end_runs(rows);
    end_line();
    std::vector<std::uint8_t> page(part_.payload_size() / kRunLineBytes * kRunLineBytes);
    while (!lines_.empty()) {
      std::ranges::fill(page, 0xff);
      lines_.read(std::span(page).first(std::min<std::uint64_t>(page.size(), lines_.size())));
      part_.section(kRunPagesSection).push(load_bits(page.data(), 0, kRunFieldBits));
      part_.append_page(page);
    }
  }

 private:
  /// Writes the open run of marks, and then the unmarked rows before `end`.
  void end_runs(Row end) {
    add_run(marked_end_ - written_, true);
    add_run(end - written_, false);
  }

  void add_run(std::uint64_t length, bool is_set) {
    if (length == 0) return;
    if (line_.size() + gamma_bits(length) > 8 * kRunLineBytes) end_line();
    if (line_.size() == 0) {
      line_.write(written_, kRunFieldBits);
      line_.write(marks_, kRunFieldBits);
      line_.write(is_set ? 1 : 0, 1);
    }
    line_.write_gamma(length);
    written_ += length;
    marks_ += is_set ? length : 0;
  }

  void end_line() {
    line_.align(8 * kRunLineBytes);
    line_.drain_to(lines_);
  }

  BitWriter line_;
  /// The rows in [written_, marked_end_) are marked, and are not in a line yet.
  Row written_ = 0;
  Row marked_end_ = 0;
  std::uint64_t marks_ = 0;
};

class RunMarks final : public RowMarks {
 public:
  RunMarks(const io::PartFile& part, io::PageReader& reader)
      : part_(part),
        reader_(reader),
        first_rows_(part.section(kRunPagesSection)),
        pages_(first_rows_.size() / sizeof(Row)),
        first_page_(part.data_pages() - pages_) {
    part.require(first_page_ < part.data_pages(), "it has too few pages for its marks");
  }

  Mark at(Row row) override {
    if (row < run_.begin || row >= line_end_) find_line(row);
    // The loop runs on a copy, which stays in registers.
    Run run = run_;
    while (row >= run.end && !run.rest.overrun()) {
      run.before += (run.end - run.begin) * run.is_set;
      run.is_set ^= 1;
      run.begin = std::exchange(run.end, run.end + run.rest.read_gamma());
    }
    page_->require(!run.rest.overrun(), "a line of its marks ends early");
    run_ = run;
    return {run.before + (row - run.begin) * run.is_set, run.is_set != 0};
  }

  void request(Row row) override { reader_.request(part_, first_page_ + page_of(row)); }

 private:
  /// Rows [begin, end), with the count of marks before them, and the rest of their line.
  struct Run {
    Row begin = 0;
    Row end = 0;
    std::uint64_t before = 0;
    std::uint64_t is_set = 0;
    BitReader rest{{}};
  };

  [[nodiscard]] Row first_row(std::uint64_t page) const {
    return page < pages_ ? first_rows_.get<Row>(reader_, page) : kNoRunLine;
  }
  [[nodiscard]] std::uint64_t page_of(Row row) const {
    return last_up_to(row, pages_, [&](std::uint64_t page) { return first_row(page); });
  }

  /// Moves to an empty run before the first run of the line that holds `row`.
  void find_line(Row row) {
    if (row < page_rows_.begin || row >= page_rows_.end) {
      const std::uint64_t page = page_of(row);
      page_ = reader_.get(part_, first_page_ + page);
      page_rows_ = {first_row(page), first_row(page + 1)};
    }
    const io::Bytes payload = page_->payload();
    const std::uint64_t lines = payload.size() / kRunLineBytes;
    const auto line_begin = [&](std::uint64_t line) {
      return load_bits(&payload[line * kRunLineBytes], 0, kRunFieldBits);
    };
    const std::uint64_t line = last_up_to(row, lines, line_begin);
    line_end_ = line + 1 < lines ? line_begin(line + 1) : page_rows_.end;
    run_.rest = BitReader(payload.subspan(line * kRunLineBytes, kRunLineBytes));
    run_.begin = run_.end = run_.rest.read(kRunFieldBits);
    run_.before = run_.rest.read(kRunFieldBits);
    run_.is_set = 1 - run_.rest.read(1);
    page_->require(run_.begin <= row, "it does not hold the marks that it should");
  }

  const io::PartFile& part_;
  io::PageReader& reader_;
  io::Section first_rows_;
  std::uint64_t pages_;
  std::uint64_t first_page_;

  RowRange page_rows_;
  Row line_end_ = 0;
  /// The run that was read last.
  Run run_;
};

}  // namespace

std::unique_ptr<RowMarkWriter> write_run_marks(io::PartWriter& part) {
  return std::make_unique<RunMarkWriter>(part);
}

std::unique_ptr<RowMarks> open_run_marks(const io::PartFile& part, io::PageReader& reader) {
  return std::make_unique<RunMarks>(part, reader);
}

}  // namespace psidex::core
