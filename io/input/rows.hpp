#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "io/input/byte_stream.hpp"
#include "io/input/record_layout.hpp"
#include "io/spool.hpp"
#include "psidex/input.hpp"

// CSV and WET hold flat records, or rows. Their parsers translate each row into a JSON object, so
// that JsonlReader applies the field options to every format.

namespace psidex::io {

/// A field that the options name.
struct WantedField {
  std::string name;
  /// Its number among the text fields, if it is one.
  std::optional<std::size_t> text;
};

/// The text fields, the id field and the kept fields, each once.
[[nodiscard]] std::vector<WantedField> wanted_fields(const InputOptions& options);

/// Whether two names differ at most in ASCII case and in the blanks around them.
[[nodiscard]] bool is_same_name(std::string_view left, std::string_view right);

/// Writes one row as a line of JSON. A long row waits in scratch space.
class RowWriter {
 public:
  explicit RowWriter(Scratch& scratch) : pool_(scratch, ByteStream::kWindow) {}

  /// A string that comes in chunks.
  void begin_text(std::string_view key);
  void append_text(std::string_view chunk);
  void end_text() { json_.write(as_bytes("\"")); }
  /// A short value: null if it is empty, a number if it reads as one, and otherwise a string.
  void add_value(std::string_view key, std::string_view value);

  /// Ends the row. The result must be read to its end, or discard() called, before the next row.
  [[nodiscard]] std::unique_ptr<ByteSource> take();
  void discard() { drain(json_, json_.size(), kIgnoreChunks); }

 private:
  void write_key(std::string_view key);

  SpoolPool pool_;
  Spool json_{pool_};
  std::string escaped_;
};

class RowParser {
 public:
  virtual ~RowParser() = default;

  /// Writes the wanted fields of the next row, and for a file's first row the other fields as
  /// nulls. Returns false at the end. After a BadRecord, skip_bad_row() may be called to go on.
  virtual bool next(RowWriter& row, RecordLayout& layout) = 0;
  /// Moves to where the next row starts.
  virtual void skip_bad_row() = 0;
};

}  // namespace psidex::io
