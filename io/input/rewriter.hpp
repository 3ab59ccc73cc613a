#pragma once

#include <functional>
#include <optional>
#include <string_view>
#include <vector>

#include "io/input/document_reader.hpp"

namespace psidex::io {

/// A document of the file that is being rewritten.
struct ParsedDocument {
  std::string_view name;
  /// As DocumentSink::describe() has it.
  std::string_view provenance;
  std::uint64_t length;
  /// The checksum() of its text.
  std::uint64_t hash;
};

/// The ranges to cut out of a document, ascending and apart.
using Cuts = std::vector<OffsetRange>;

/// Writes input files again in their own format and compression, without some of their documents
/// and without parts of the others. Text that was converted from another encoding stays in UTF-8.
class Rewriter {
 public:
  /// Returns nothing for a document that is to be left out.
  using Decide = std::function<std::optional<Cuts>(const ParsedDocument&)>;
  using Write = std::function<void(std::string_view)>;

  /// The references must outlive this. Half of `memory` is for the compressor, and half for a
  /// record that has cuts. A longer such record is a UsageError.
  Rewriter(DocumentReader& reader, Scratch& scratch, std::uint64_t memory);

  /// Parses a file from an Unpacker as DocumentReader::read() does, and passes `write` the new
  /// file. Bad records that are skipped, and a last record that is cut short, are left out. With
  /// kAuto, the file must hold records, whose format is detected.
  void rewrite(ByteStream content, InputFormat format, FileDiagnostics& diagnostics,
               const Decide& decide, const Write& write);

 private:
  DocumentReader& reader_;
  Scratch& scratch_;
  std::uint64_t memory_;
};

}  // namespace psidex::io
