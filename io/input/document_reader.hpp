#pragma once

#include <cstdint>
#include <optional>

#include "io/input/byte_stream.hpp"
#include "io/input/findings.hpp"
#include "io/input/inputs.hpp"
#include "io/input/jsonl.hpp"

namespace psidex::io {

/// Turns the bytes of one input after another into documents.
class DocumentReader {
 public:
  /// `options` must outlive this. All decoders together hold at most `memory` bytes, or 6 MiB if
  /// that is more.
  DocumentReader(const InputOptions& options, std::uint64_t memory);

  /// The input decompressed and in UTF-8. `findings` must outlive the result.
  [[nodiscard]] ByteStream decode(ByteStream raw, Findings& findings) const;

  /// `format` is not kAuto. Throws a BadInput if the input is at fault. Never commits.
  [[nodiscard]] Findings read(ByteStream raw, InputFormat format, DocumentSink& sink);

 private:
  void read_text(ByteStream& stream, DocumentSink& sink, Findings& findings) const;

  const InputOptions& options_;
  std::uint64_t window_memory_;
  std::optional<JsonlReader> jsonl_;
};

}  // namespace psidex::io
