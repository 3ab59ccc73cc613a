#pragma once

#include <optional>
#include <vector>

#include "io/input/byte_stream.hpp"
#include "io/input/jsonl.hpp"
#include "io/input/rows.hpp"
#include "io/input/table_decoder.hpp"

namespace psidex::io {

struct ReadMode {
  /// The file may still be growing, so a last record that is cut short is dropped with a warning.
  bool may_grow = false;
  /// If set, it is filled in for each record.
  RecordLayout* layout = nullptr;
};

/// Parses the decompressed content of a build's files into documents.
class DocumentReader {
 public:
  /// Both references must outlive the reader. See JsonlOptions for `comes_first`, and DecoderBudget
  /// for `memory` and `origin`.
  DocumentReader(const InputOptions& options, Scratch& scratch, bool comes_first = true,
                 std::uint64_t memory = 0,
                 DecoderBudget::Origin origin = DecoderBudget::Origin::kBuild);

  /// The content in UTF-8, unless the format is kBytes. `diagnostics` must outlive the result.
  [[nodiscard]] ByteStream decode(ByteStream content, FileDiagnostics& diagnostics) const;

  /// The format that a stream from decode() looks like, or kAuto if it is blank. Without
  /// `by_name`, only the content counts.
  [[nodiscard]] InputFormat detect(ByteStream& stream, bool by_name = true) const;
  /// The format in which to parse one file of a build whose format is `format`. Unless the options
  /// name a format, the files may be in any that are_compatible().
  [[nodiscard]] InputFormat format_of(ByteStream& stream, InputFormat format) const;

  /// Parses a stream from decode(). `format` is the file's own, and not kAuto. Throws a BadInput if
  /// the file is malformed. Never calls sink.commit().
  void parse(ByteStream& stream, InputFormat format, DocumentSink& sink,
             FileDiagnostics& diagnostics, const ReadMode& mode = {});
  /// Like parse(), given the build's format.
  void read(ByteStream& stream, InputFormat format, DocumentSink& sink,
            FileDiagnostics& diagnostics, const ReadMode& mode = {}) {
    parse(stream, format_of(stream, format), sink, diagnostics, mode);
  }

  /// Like parse(), for a range of JSONL, FASTA or FASTQ records. The stream must be at the range's
  /// first record. Returns the position after the last.
  RecordPlace read_records(ByteStream& stream, InputFormat format, DocumentSink& sink,
                           FileDiagnostics& diagnostics, const RecordRange& range,
                           RecordLayout* layout = nullptr);

  /// See JsonlReader::push_seen().
  void push_seen(Message& message) const;
  void add_seen(Message& message);

  /// Empty until records with fields have been read.
  [[nodiscard]] const std::optional<JsonlReader>& jsonl() const { return jsonl_; }
  /// The format of the first file that had records with fields, or kAuto.
  [[nodiscard]] InputFormat first_format() const { return first_format_; }
  /// The Unpacker that feeds this reader must share its budget.
  [[nodiscard]] DecoderBudget& budget() { return budget_; }
  [[nodiscard]] TableDecoder& tables() { return tables_; }

 private:
  [[nodiscard]] JsonlReader& started_jsonl();
  void read_text(ByteStream& stream, DocumentSink& sink, FileDiagnostics& diagnostics) const;
  void read_rows(ByteStream& stream, InputFormat format, DocumentSink& sink,
                 FileDiagnostics& diagnostics, RecordLayout& layout);

  const InputOptions& options_;
  Scratch& scratch_;
  bool comes_first_;
  bool names_fields_;
  std::vector<WantedField> fields_;
  std::optional<JsonlReader> jsonl_;
  InputFormat first_format_ = InputFormat::kAuto;
  DecoderBudget budget_;
  TableDecoder tables_;
};

}  // namespace psidex::io
