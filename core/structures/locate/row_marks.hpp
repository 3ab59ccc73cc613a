#pragma once

#include <vector>

#include "core/base/bits.hpp"
#include "core/base/types.hpp"
#include "io/page_reader.hpp"
#include "io/part_writer.hpp"

// The row marks are a bit vector with rank over the rows, stored on the last data pages of a part.
// A page is cut into lines, each of which starts with the count of all earlier marks.

namespace psidex::core {

inline constexpr std::size_t kMarkLineBytes = 128;
inline constexpr std::size_t kMarkCountBytes = 6;
inline constexpr std::uint64_t kMarkLineRows = 8 * (kMarkLineBytes - kMarkCountBytes);

/// Keeps the lines in scratch space until the part's other pages are written.
class RowMarkWriter {
 public:
  explicit RowMarkWriter(io::PartWriter& part);

  /// Rows must be marked in ascending order.
  void mark(Row row) {
    while (row >= line_end_) end_line();
    const std::uint64_t bit = 8 * kMarkLineBytes - (line_end_ - row);
    line_[bit / 8] |= static_cast<std::uint8_t>(1U << bit % 8);
    ++marks_;
  }
  void finish(std::uint64_t rows);

 private:
  void end_line();

  io::PartWriter& part_;
  io::SpoolPool pool_;
  io::Spool lines_;
  std::vector<std::uint8_t> line_;
  Row line_end_ = kMarkLineRows;
  std::uint64_t marks_ = 0;
};

/// Looks up rows for one query, and keeps the last page read. The constructor reads nothing.
class RowMarks {
 public:
  struct Mark {
    std::uint64_t before;
    bool is_set;
  };

  /// `marks` of the `rows` rows are marked. A rank above `marks` is reported as damage.
  RowMarks(const io::PartFile& part, std::uint64_t rows, std::uint64_t marks,
           io::PageReader& reader);

  [[nodiscard]] Mark at(Row row);
  /// Returns the ranks of the marks at both ends of `rows`. Reads at most two pages.
  [[nodiscard]] RowRange within(RowRange rows);
  void request(Row row) { reader_.request(part_, first_page_ + row / page_rows_); }

 private:
  const io::PartFile& part_;
  io::PageReader& reader_;
  std::uint64_t marks_;
  std::uint64_t page_rows_;
  std::uint64_t first_page_;
  io::PageRef page_;
  Row page_begin_ = 0;
};

}  // namespace psidex::core
