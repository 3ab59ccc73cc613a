#pragma once

#include <optional>

#include "io/input/byte_stream.hpp"
#include "io/input/jsonl.hpp"

namespace psidex::io {

/// Turns the decompressed content of one file after another into documents.
class DocumentReader {
 public:
  /// Both must outlive this. `comes_first` is as in JsonlOptions.
  DocumentReader(const InputOptions& options, Scratch& scratch, bool comes_first = true)
      : options_(options), scratch_(scratch), comes_first_(comes_first) {}

  /// The content in UTF-8, unless the format is kBytes. `findings` must outlive the result.
  [[nodiscard]] ByteStream decode(ByteStream content, Findings& findings) const;

  /// Reads what decode() gave. `format` is not kAuto. Throws a BadInput if the file is at fault.
  /// Never commits.
  void read(ByteStream& stream, InputFormat format, DocumentSink& sink, Findings& findings);

  /// The same for some records of a file in JSONL, FASTA or FASTQ. The stream stands at the first.
  /// Returns the place after them.
  RecordPlace read_records(ByteStream& stream, InputFormat format, DocumentSink& sink,
                           Findings& findings, const RecordRange& range);

  /// As JsonlReader's.
  void push_seen(Message& parcel) const;
  void add_seen(Message& parcel);

  /// Empty until JSON has been read.
  [[nodiscard]] const std::optional<JsonlReader>& jsonl() const { return jsonl_; }

 private:
  [[nodiscard]] JsonlReader& started_jsonl();
  void read_text(ByteStream& stream, DocumentSink& sink, Findings& findings) const;

  const InputOptions& options_;
  Scratch& scratch_;
  bool comes_first_;
  std::optional<JsonlReader> jsonl_;
};

}  // namespace psidex::io
