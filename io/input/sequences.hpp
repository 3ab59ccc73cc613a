#pragma once

#include <vector>

#include "io/input/byte_stream.hpp"
#include "io/input/diagnostics.hpp"
#include "io/input/document_sink.hpp"
#include "io/input/record_layout.hpp"
#include "io/input/splits.hpp"

namespace psidex::io {

/// Makes a document of each FASTA or FASTQ record, named by its header's first word. Lines are
/// joined, blanks dropped, and ASCII letters folded to upper case unless `keep_case`. Holds half a
/// window of output, however long a line is.
class SequenceReader {
 public:
  /// `format` is kFasta or kFastq. `stream` and `diagnostics` must outlive this.
  SequenceReader(ByteStream& stream, InputFormat format, bool keep_case,
                 FileDiagnostics& diagnostics, bool skip_bad_records = false);

  /// Gives the sink one record; false at the end. Throws a BadRecord that names the line, or under
  /// `skip_bad_records` counts the record and drops its document. Never commits.
  bool next(DocumentSink& sink, RecordLayout* layout = nullptr);
  /// Reads the records of `range`, at whose start the stream must be. Returns the position after.
  RecordPlace read(DocumentSink& sink, const RecordRange& range, RecordLayout* layout = nullptr);
  /// The line of the last record's header.
  [[nodiscard]] std::uint64_t header_line() const { return header_line_; }

 private:
  /// Skips blanks, line ends and comments, and returns whether anything follows.
  bool skip_gap();
  bool skip_line_end();
  void read_record(DocumentSink& sink);
  void skip_bad_record(std::uint64_t start);
  /// Whether a line that starts here is a header, and not a line of qualities.
  [[nodiscard]] bool is_at_header();
  void read_header();
  /// The file's name, and the rest of a FASTA header as the kept field "description".
  [[nodiscard]] std::string provenance() const;
  void read_sequence_line(DocumentSink& sink);
  void skip_qualities();
  void flush(DocumentSink& sink);

  ByteStream& stream_;
  bool fastq_;
  const std::uint8_t* residues_;
  FileDiagnostics& diagnostics_;
  bool skip_bad_records_;
  std::uint64_t line_ = 1;
  std::uint64_t header_line_ = 0;
  std::string name_;
  std::string description_;
  std::uint64_t length_ = 0;
  std::vector<std::uint8_t> pending_ = std::vector<std::uint8_t>(ByteStream::kWindow / 2);
  std::size_t used_ = 0;
};

/// Returns kFasta or kFastq if decoded text starts like one, and otherwise kText. Mail and Markdown
/// also start with '>', so unless the file is `named` like sequences, later lines are checked too.
[[nodiscard]] InputFormat sequence_format(std::string_view sample, bool named);

}  // namespace psidex::io
