#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "io/input/byte_stream.hpp"
#include "io/input/findings.hpp"
#include "io/input/inputs.hpp"
#include "io/input/simd_json.hpp"

namespace psidex::io {

/// The longest JSONL record. Records are streamed, so their length costs no memory.
inline constexpr std::uint64_t kMaxRecordBytes = std::uint64_t{1} << 30;

struct JsonlOptions {
  std::string text_field = "text";
  /// Empty: records are named NAME#LINE.
  std::string id_field;
  std::uint64_t max_record_bytes = kMaxRecordBytes;
  /// Try simdjson first on each short record. The results are the same either way.
  bool simd = true;
};

/// Makes a document of each record. One reader serves any number of files.
class JsonlReader {
 public:
  explicit JsonlReader(JsonlOptions options);

  /// `stream` is UTF-8. A bad record throws a BadInput that names the line and the fields found,
  /// perhaps after part of its text has been appended. Never commits.
  void read(ByteStream& stream, DocumentSink& sink, Findings& findings);

 private:
  /// Each appends one record's text, and leaves its id in id_. The first may decline.
  bool read_short_record(ByteStream& stream, DocumentSink& sink);
  void read_any_record(ByteStream& stream, std::uint64_t line, DocumentSink& sink,
                       Findings& findings);

  JsonlOptions options_;
  std::optional<SimdRecordParser> simd_;
  std::string id_;
};

}  // namespace psidex::io
