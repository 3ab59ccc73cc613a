#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

namespace psidex::io {

/// Bytes [begin, end) of a stream or of a document.
struct OffsetRange {
  std::uint64_t begin = 0;
  std::uint64_t end = 0;

  [[nodiscard]] std::uint64_t size() const { return end - begin; }
};

/// Where a record lies in the stream that is being parsed. A parser that is given one fills it in
/// before it ends or drops the record's document.
struct RecordLayout {
  /// One of the values that the document joins by newlines, as it is written in the stream.
  struct Text {
    OffsetRange range;
    /// Whether the range starts and ends with the quotes of a JSON string or a CSV cell.
    bool quoted = false;
    /// The number of its text field.
    std::size_t field = 0;
  };

  /// After a BadRecord in CSV, `end` is UINT64_MAX unless the row has its line end.
  OffsetRange record;
  /// Those of one field are in the stream's order. Empty for FASTA and FASTQ.
  std::vector<Text> texts;
};

}  // namespace psidex::io
