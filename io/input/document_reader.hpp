#pragma once

#include <optional>

#include "io/input/byte_stream.hpp"
#include "io/input/jsonl.hpp"

namespace psidex::io {

/// Turns the decompressed content of one file after another into documents.
class DocumentReader {
 public:
  /// Both must outlive this.
  DocumentReader(const InputOptions& options, Scratch& scratch)
      : options_(options), scratch_(scratch) {}

  /// The content in UTF-8, unless the format is kBytes. `findings` must outlive the result.
  [[nodiscard]] ByteStream decode(ByteStream content, Findings& findings) const;

  /// Reads what decode() gave. `format` is not kAuto. Throws a BadInput if the file is at fault.
  /// Never commits.
  void read(ByteStream& stream, InputFormat format, DocumentSink& sink, Findings& findings);

  /// Empty until JSON has been read.
  [[nodiscard]] const std::optional<JsonlReader>& jsonl() const { return jsonl_; }

 private:
  void read_text(ByteStream& stream, DocumentSink& sink, Findings& findings) const;

  const InputOptions& options_;
  Scratch& scratch_;
  std::optional<JsonlReader> jsonl_;
};

}  // namespace psidex::io
