#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "io/input/json_record.hpp"
#include "io/input/simd_json.hpp"
#include "io/input/splits.hpp"

namespace psidex::io {

/// The longest JSON record. Records are streamed, so their length costs no memory.
inline constexpr std::uint64_t kMaxRecordBytes = std::uint64_t{1} << 30;
/// If this many records come before the first with a text field, the field's name is an error.
inline constexpr std::uint64_t kMaxRecordsBeforeText = 100'000;

struct JsonlOptions {
  /// Keys or paths. Not empty.
  std::vector<std::string> text_fields = {"text"};
  /// Empty: records are named NAME#LINE, and within arrays by their number.
  std::string id_field;
  std::uint64_t max_record_bytes = kMaxRecordBytes;
  /// Try simdjson first on each short record. The results are the same either way.
  bool simd = true;
  std::vector<std::string> keep_fields;
  /// False if another reader has the first records. Only that one applies kMaxRecordsBeforeText.
  bool comes_first = true;
  /// No option asked for records, so the user may want the files as plain text.
  bool is_guessed = false;
  /// Count a bad record, drop its document, and go on. Invalid JSON within an array still throws.
  bool skip_bad_records = false;
};

/// Makes a document of each JSON object, whether objects stand one per line, span lines, or are
/// elements of arrays. One reader serves all files of a build.
class JsonlReader {
 public:
  /// Long fields that come out of order wait in `scratch`.
  JsonlReader(const JsonlOptions& options, Scratch& scratch);

  /// `stream` is UTF-8, and at the start of `range`. Returns the position after the range. A bad
  /// record throws a BadRecord, possibly after part of its text has been appended. Never commits.
  RecordPlace read(ByteStream& stream, DocumentSink& sink, FileDiagnostics& diagnostics,
                   const RecordRange& range = {}, RecordLayout* layout = nullptr);

  /// Pass this reader's statistics to a reader with the same options on another rank. add_seen()
  /// treats them as later records, and throws if kMaxRecordsBeforeText is reached.
  void push_seen(Message& message) const;
  void add_seen(Message& message);

  /// Whether any text field has held a string so far, even in a malformed record.
  [[nodiscard]] bool found_text() const { return found_text_; }
  [[nodiscard]] bool found_any_field() const;
  /// A message about the first text field that no record had. Empty if none, or without records.
  [[nodiscard]] std::string missing_field() const;
  /// The same about the kept fields.
  [[nodiscard]] std::string missing_kept_field() const;
  /// The fields of the first record that were left out.
  [[nodiscard]] const FieldList& left_out() const { return left_out_; }

 private:
  /// The reader's state within one file.
  struct Cursor {
    ByteStream& stream;
    DocumentSink& sink;
    FileDiagnostics& diagnostics;
    RecordLayout* layout;
    std::uint64_t line = 1;
    std::uint64_t records = 0;
    bool starts_line = true;
    bool in_array = false;
    /// Whether any record has had more than one key.
    bool has_other_fields = false;
  };

  [[nodiscard]] bool skip_array_start(Cursor& cursor) const;
  void read_array(Cursor& cursor);
  void read_record(Cursor& cursor);
  /// Each appends one record's text, stores its id in name_, and returns whether it had text.
  /// read_short_record() returns nothing, and consumes nothing, if simdjson cannot take the record.
  std::optional<bool> read_short_record(Cursor& cursor);
  /// read_any_record() returns nothing for a bad record that it has skipped.
  std::optional<bool> read_any_record(Cursor& cursor);
  /// Throws a BadRecord, or under skip_bad_records moves past the record.
  void refuse_or_skip(Cursor& cursor, const ScannedRecord& record, std::string_view cause) const;
  /// Skips white space, and the byte-order marks of concatenated files. Returns false at the end.
  static bool skip_gap(Cursor& cursor);

  JsonlOptions options_;
  RecordPlan plan_;
  SpoolPool pool_;
  std::optional<SimdRecordParser> simd_;
  std::vector<SimdRecordParser::Field> short_fields_;
  std::optional<KeptFields> kept_;
  std::string name_;
  std::uint64_t records_ = 0;
  /// The number of records before the first that has a text field.
  std::uint64_t fieldless_ = 0;
  std::vector<bool> found_;
  bool found_text_ = false;
  /// The location, keys and unused fields of the first record, for messages.
  std::string first_place_;
  FieldList first_keys_;
  FieldList left_out_;
};

}  // namespace psidex::io
