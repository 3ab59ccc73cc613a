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

  /// Begins the layout of the next record.
  void start(std::uint64_t offset) {
    record = {offset, UINT64_MAX};
    texts.clear();
    has_all_texts = true;
  }
  void add(const Text& text) {
    texts.size() < max_texts ? texts.push_back(text) : void(has_all_texts = false);
  }

  /// After a BadRecord in CSV, `end` is UINT64_MAX unless the row has its line end.
  OffsetRange record;
  /// Those of one field are in the stream's order. Empty for FASTA and FASTQ.
  std::vector<Text> texts;
  /// The caller's limit on `texts`, and whether the record is within it.
  std::size_t max_texts = SIZE_MAX;
  bool has_all_texts = true;
  /// In WET, the end of the warcinfo record that starts the file, or 0.
  std::uint64_t preamble_end = 0;
};

}  // namespace psidex::io
