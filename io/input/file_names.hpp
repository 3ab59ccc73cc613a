#pragma once

#include <string_view>

#include "psidex/input.hpp"

// The families of formats, and what a file's name says of its format and its role.

namespace psidex::io {

[[nodiscard]] inline bool holds_sequences(InputFormat format) {
  return format == InputFormat::kFasta || format == InputFormat::kFastq;
}
[[nodiscard]] inline bool is_delimited(InputFormat format) {
  return format == InputFormat::kCsv || format == InputFormat::kTsv;
}
[[nodiscard]] inline bool is_table(InputFormat format) {
  return format == InputFormat::kParquet || format == InputFormat::kArrow;
}
[[nodiscard]] inline bool holds_token_ids(InputFormat format) {
  return format == InputFormat::kU16 || format == InputFormat::kU32;
}
/// Whether the field options apply to the format.
[[nodiscard]] inline bool has_fields(InputFormat format) {
  return format == InputFormat::kJsonl || format == InputFormat::kWet || is_delimited(format) ||
         is_table(format);
}
[[nodiscard]] inline bool holds_records(InputFormat format) {
  return has_fields(format) || holds_sequences(format);
}
/// Whether files of the two formats can be records of one index.
[[nodiscard]] inline bool are_compatible(InputFormat a, InputFormat b) {
  return a == b || (holds_sequences(a) && holds_sequences(b)) || (has_fields(a) && has_fields(b));
}

/// kCsv, kTsv, kWet, kParquet or kArrow for a name such as a.csv.gz, and otherwise kAuto.
[[nodiscard]] InputFormat row_format_by_name(std::string_view name);

/// kJsonl, kFasta or kFastq for a name such as a.jsonl.gz or b.fna, and otherwise kText.
[[nodiscard]] InputFormat format_by_name(std::string_view name);

/// Whether a name ends as a.gz or a.parquet does. Such a file's text is guessed to be
/// kGuessedCompressionRatio times its size.
[[nodiscard]] bool has_compressed_name(std::string_view name);
inline constexpr std::uint64_t kGuessedCompressionRatio = 4;

/// Whether a name ends in .json, .jsonl or .ndjson, before any suffix such as .gz.
[[nodiscard]] bool has_json_name(std::string_view name);

/// Whether a name ends like an archive's, as a.tar.gz and b.zip do.
[[nodiscard]] bool has_archive_name(std::string_view name);

/// Whether a file accompanies a data set without being its data: an index, checksum, README,
/// licence, description or hidden file. `path` is relative to the input that the user named.
[[nodiscard]] bool is_side_file(std::string_view path);

}  // namespace psidex::io
