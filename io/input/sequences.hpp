#pragma once

#include <vector>

#include "io/input/byte_stream.hpp"
#include "io/input/diagnostics.hpp"
#include "io/input/document_sink.hpp"
#include "io/input/splits.hpp"

namespace psidex::io {

/// Makes a document of each FASTA or FASTQ record, named by its header's first word. Lines are
/// joined, blanks dropped, and ASCII letters folded to upper case unless `keep_case`. Holds half a
/// window of output, however long a line is.
class SequenceReader {
 public:
  /// `format` is kFasta or kFastq. `stream` and `diagnostics` must outlive this.
  SequenceReader(ByteStream& stream, InputFormat format, bool keep_case,
                 FileDiagnostics& diagnostics);

  /// Gives the sink one record; false at the end. Throws a BadInput that names the line. Never
  /// commits.
  bool next(DocumentSink& sink);
  /// Reads the records of `range`, at whose start the stream must be. Returns the position after.
  RecordPlace read(DocumentSink& sink, const RecordRange& range);
  /// The line of the last record's header.
  [[nodiscard]] std::uint64_t header_line() const { return header_line_; }

 private:
  /// Skips blanks, line ends and comments, and returns whether anything follows.
  bool skip_gap();
  bool skip_line_end();
  void skip_line();
  void read_header();
  void read_sequence_line(DocumentSink& sink);
  void skip_qualities();
  void flush(DocumentSink& sink);

  ByteStream& stream_;
  bool fastq_;
  const std::uint8_t* residues_;
  FileDiagnostics& diagnostics_;
  std::uint64_t line_ = 1;
  std::uint64_t header_line_ = 0;
  std::string name_;
  std::uint64_t length_ = 0;
  std::vector<std::uint8_t> pending_ = std::vector<std::uint8_t>(ByteStream::kWindow / 2);
  std::size_t used_ = 0;
};

/// Returns kFasta or kFastq if decoded text starts like one, and otherwise kText. Mail and Markdown
/// also start with '>', so unless the file is `named` like sequences, later lines are checked too.
[[nodiscard]] InputFormat sequence_format(std::string_view sample, bool named);

}  // namespace psidex::io
