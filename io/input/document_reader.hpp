#pragma once

#include <optional>

#include "io/input/byte_stream.hpp"
#include "io/input/jsonl.hpp"

namespace psidex::io {

/// Parses the decompressed content of a build's files into documents.
class DocumentReader {
 public:
  /// Both references must outlive the reader. See JsonlOptions for `comes_first`.
  DocumentReader(const InputOptions& options, Scratch& scratch, bool comes_first = true)
      : options_(options), scratch_(scratch), comes_first_(comes_first) {}

  /// The content in UTF-8, unless the format is kBytes. `diagnostics` must outlive the result.
  [[nodiscard]] ByteStream decode(ByteStream content, FileDiagnostics& diagnostics) const;

  /// Parses a stream from decode(). `format` is not kAuto. Throws a BadInput if the file is
  /// malformed. Never calls sink.commit().
  void read(ByteStream& stream, InputFormat format, DocumentSink& sink,
            FileDiagnostics& diagnostics);

  /// Like read(), for a range of JSONL, FASTA or FASTQ records. The stream must be at the range's
  /// first record. Returns the position after the last.
  RecordPlace read_records(ByteStream& stream, InputFormat format, DocumentSink& sink,
                           FileDiagnostics& diagnostics, const RecordRange& range);

  /// See JsonlReader::push_seen().
  void push_seen(Message& message) const;
  void add_seen(Message& message);

  /// Empty until JSON has been read.
  [[nodiscard]] const std::optional<JsonlReader>& jsonl() const { return jsonl_; }

 private:
  [[nodiscard]] JsonlReader& started_jsonl();
  void read_text(ByteStream& stream, DocumentSink& sink, FileDiagnostics& diagnostics) const;

  const InputOptions& options_;
  Scratch& scratch_;
  bool comes_first_;
  std::optional<JsonlReader> jsonl_;
};

}  // namespace psidex::io
