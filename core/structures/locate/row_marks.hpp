#pragma once

#include <memory>

#include "core/base/types.hpp"
#include "io/page_reader.hpp"
#include "io/part_writer.hpp"

// The row marks are a bit vector with rank over the rows, stored on the last data pages of a part.
// A page is cut into lines, each of which starts with the count of all earlier marks. A stride's
// marks fall at random and are stored as plain bits. Anchors form long runs, which are γ-coded.

namespace psidex::core {

/// Keeps the lines in scratch space until the part's other pages are written.
class RowMarkWriter {
 public:
  explicit RowMarkWriter(io::PartWriter& part) : part_(part) {}
  virtual ~RowMarkWriter() = default;

  /// Rows must be marked in ascending order.
  virtual void mark(Row row) = 0;
  virtual void finish(std::uint64_t rows) = 0;

 protected:
  io::PartWriter& part_;
  io::SpoolPool pool_{part_.scratch(), std::size_t{64} << 10};
  io::Spool lines_{pool_};
};

/// Looks up rows for one query, and keeps the last page read. Ascending rows are the quickest.
class RowMarks {
 public:
  struct Mark {
    std::uint64_t before;
    bool is_set;
  };

  virtual ~RowMarks() = default;

  /// Reads at most one page.
  [[nodiscard]] virtual Mark at(Row row) = 0;
  virtual void request(Row row) = 0;

  /// Returns the ranks of the marks at both ends of the non-empty `rows`. Reads at most two pages.
  [[nodiscard]] RowRange within(RowRange rows) {
    const Mark first = at(rows.begin);
    const Mark last = rows.size() == 1 ? first : at(rows.end - 1);
    const RowRange marks{first.before, last.before + (last.is_set ? 1 : 0)};
    page_->require(marks.size() <= rows.size(), "its counts of marks disagree");
    return marks;
  }

 protected:
  io::PageRef page_;
};

[[nodiscard]] std::unique_ptr<RowMarkWriter> write_plain_marks(io::PartWriter& part);
[[nodiscard]] std::unique_ptr<RowMarkWriter> write_run_marks(io::PartWriter& part);

/// `marks` of the `rows` rows are marked. A rank above `marks` is reported as damage. Opening reads
/// nothing.
[[nodiscard]] std::unique_ptr<RowMarks> open_plain_marks(const io::PartFile& part,
                                                         std::uint64_t rows, std::uint64_t marks,
                                                         io::PageReader& reader);
[[nodiscard]] std::unique_ptr<RowMarks> open_run_marks(const io::PartFile& part,
                                                       io::PageReader& reader);

}  // namespace psidex::core
