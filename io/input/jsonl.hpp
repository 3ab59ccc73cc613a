#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "io/input/json_record.hpp"
#include "io/input/record_place.hpp"
#include "io/input/simd_json.hpp"

namespace psidex::io {

/// The longest JSON record. Records are streamed, so their length costs no memory.
inline constexpr std::uint64_t kMaxRecordBytes = std::uint64_t{1} << 30;
/// If this many records pass before the first with a text field, the fields are taken to be wrong.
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
  /// False if earlier records go to another reader, which alone applies kMaxRecordsBeforeText.
  bool comes_first = true;
  /// No option asked for records, so the user may want the files as plain text.
  bool is_guessed = false;
};

/// Makes a document of each JSON object, be they one a line, laid out over several lines, or the
/// elements of arrays. One reader serves all files of a build.
class JsonlReader {
 public:
  /// Long fields that come out of order wait in `scratch`.
  JsonlReader(const JsonlOptions& options, Scratch& scratch);

  /// `stream` is UTF-8. A bad record throws a BadInput that names the line and the fields found,
  /// perhaps after part of its text has been appended. Never commits. The stream stands at the
  /// start of `range`, and the place after that is returned.
  RecordPlace read(ByteStream& stream, DocumentSink& sink, Findings& findings,
                   const RecordRange& range = {});

  /// What this has seen, for a reader with the same options. That one goes on as if it had read
  /// these records after its own, and throws if it would have given up on them.
  void push_seen(Message& parcel) const;
  void add_seen(Message& parcel);

  /// Whether any text field has held a string so far, be it in a record that was then refused.
  [[nodiscard]] bool found_text() const { return found_text_; }
  [[nodiscard]] bool found_any_field() const;
  /// A sentence on the first text field that no record had. Empty if there is none, or no record.
  [[nodiscard]] std::string missing_field() const;
  /// The first kept field that no record had. Null if there is none, or no record.
  [[nodiscard]] const std::string* missing_kept_field() const {
    return kept_ && records_ > 0 ? kept_->never_found() : nullptr;
  }
  /// The fields of the first record that were left out.
  [[nodiscard]] const FieldList& left_out() const { return left_out_; }

 private:
  /// Where a file has come to.
  struct Place {
    ByteStream& stream;
    DocumentSink& sink;
    Findings& findings;
    std::uint64_t line = 1;
    std::uint64_t records = 0;
    bool starts_line = true;
    bool in_array = false;
    /// Whether any record has had more than one key.
    bool has_other_fields = false;
  };

  void read_array(Place& place);
  void read_record(Place& place);
  /// Each appends one record's text, leaves its id in name_, and returns whether it had any text.
  /// The first may decline.
  std::optional<bool> read_short_record(Place& place);
  bool read_any_record(Place& place);
  /// Skips blanks and line ends, and the marks of files that were joined. False at the end.
  static bool skip_gap(Place& place);

  RecordPlan plan_;
  std::uint64_t max_record_bytes_;
  SpoolPool pool_;
  std::optional<SimdRecordParser> simd_;
  std::vector<SimdRecordParser::Field> short_fields_;
  std::optional<KeptFields> kept_;
  std::string name_;

  bool comes_first_;
  bool is_guessed_;
  std::uint64_t records_ = 0;
  /// Those before the first that has a text field.
  std::uint64_t fieldless_ = 0;
  std::vector<bool> found_;
  bool found_text_ = false;
  /// Of the first record.
  std::string first_place_;
  FieldList first_keys_;
  FieldList left_out_;
};

}  // namespace psidex::io
