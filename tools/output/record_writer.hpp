#pragma once

#include <cstdint>
#include <string_view>

#include "tools/output/passage.hpp"

namespace psidex::cli {

/// Takes the fields of results, and puts them in one format: JSON, tab-separated columns, or
/// Python's tuples. Only JSON shows the keys. They need no escapes, and are empty inside an array.
class RecordWriter {
 public:
  /// Opens a record.
  virtual RecordWriter& open(std::string_view key = {}) = 0;
  virtual RecordWriter& open_array(std::string_view key) = 0;
  /// Closes the innermost record or array. The outermost ends the line.
  virtual RecordWriter& close() = 0;

  virtual RecordWriter& number(std::string_view key, std::uint64_t value) = 0;
  /// A name or a path, which may hold any bytes.
  virtual RecordWriter& bytes(std::string_view key, std::string_view value) = 0;
  /// A message or a word of psidex's own.
  virtual RecordWriter& text(std::string_view key, std::string_view value) {
    return bytes(key, value);
  }
  virtual RecordWriter& boolean(std::string_view key, bool value) { return number(key, value); }
  /// Indexed text of any length.
  virtual void passage(std::string_view key, Reader& reader, const Passage& passage) = 0;
  virtual void strand(bool reverse) { text("strand", reverse ? "-" : "+"); }
  /// The keys "file" and "fields", where a document has those. Only JSON shows them.
  virtual void provenance(const Provenance& /*provenance*/) {}

 protected:
  ~RecordWriter() = default;
};

}  // namespace psidex::cli
