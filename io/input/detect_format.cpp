#include "io/input/detect_format.hpp"

#include <algorithm>

#include "io/input/archive.hpp"
#include "io/input/csv.hpp"
#include "io/input/encoding.hpp"
#include "io/input/file_names.hpp"
#include "io/input/sequences.hpp"
#include "io/input/wet.hpp"

namespace psidex::io {
namespace {

using std::string_view_literals::operator""sv;

constexpr int kSampledLines = 4;
constexpr std::size_t kShapeBytes = 4096;

// clang-format off
constexpr std::pair<std::string_view, Diagnostic> kOpaqueMagics[] = {
    {"7z\xbc\xaf\x27\x1c", Diagnostic::kOtherArchive},
    {"Rar!\x1a\x07", Diagnostic::kOtherArchive},
    {"MSCF\0\0\0\0"sv, Diagnostic::kOtherArchive},
    {"!<arch>\ndebian", Diagnostic::kOtherArchive},
    {"\xed\xab\xee\xdb", Diagnostic::kOtherArchive},          // RPM
    {"hsqs", Diagnostic::kOtherArchive},                      // SquashFS
    {"\x1f\x9d\x90", Diagnostic::kOtherCompression},          // compress
    {"LZIP\x01", Diagnostic::kOtherCompression},
    {"\x89LZO\0"sv, Diagnostic::kOtherCompression},
    {"LRZI\0"sv, Diagnostic::kOtherCompression},
    {"BZ3v1", Diagnostic::kOtherCompression},
    {"\x02\x21\x4c\x18", Diagnostic::kOtherCompression},      // lz4 -l
    {"\xff\x06\0\0sNaPpY"sv, Diagnostic::kOtherCompression},
    {"\x82SNAPPY\0"sv, Diagnostic::kOtherCompression},
    {"Obj\x01", Diagnostic::kOtherTable},                     // Avro
    {"BAM\x01", Diagnostic::kBinarySequences},
    {"CRAM\x03", Diagnostic::kBinarySequences},
    {"\x43\x27\x41\x1a", Diagnostic::kBinarySequences},       // 2bit
    {"NCBI.sra", Diagnostic::kBinarySequences},
    {"%PDF-", Diagnostic::kPdf},
};
/// For forms that have no magic number, or many.
constexpr std::pair<std::string_view, Diagnostic> kOpaqueEndings[] = {
    {".br", Diagnostic::kOtherCompression}, {".Z", Diagnostic::kOtherCompression},
    {".zz", Diagnostic::kOtherCompression}, {".zlib", Diagnostic::kOtherCompression},
    {".deflate", Diagnostic::kOtherCompression}, {".snappy", Diagnostic::kOtherCompression},
    {".zip", Diagnostic::kOtherArchive},
    {".arrow", Diagnostic::kTable}, {".orc", Diagnostic::kOtherTable}, {".cram", Diagnostic::kBinarySequences},
};
// clang-format on

/// The number of records in `text`, or 0 if none has a string in `fields`. If `text` is `cut` from
/// a longer file, an incomplete last record counts.
std::uint64_t count_records(std::string_view text, bool cut, const std::vector<std::string>& fields,
                            Scratch& scratch) {
  JsonlReader reader({.text_fields = fields, .simd = false}, scratch);
  ByteStream stream(as_bytes(text), {});
  CountingSink probe;
  FileDiagnostics diagnostics;
  try {
    reader.read(stream, probe, diagnostics);
  } catch (const BadInput&) {
    if (cut && stream.peek(16).size() < 16) ++probe.documents;
  }
  return reader.found_text() ? probe.documents : 0;
}

}  // namespace

bool has_jsonl_shape(std::string_view sample) {
  const std::size_t start = sample.find_first_not_of(" \t\r\n");
  if (start == std::string_view::npos ||
      std::string_view("{[`/#").find(sample[start]) == std::string_view::npos) {
    return false;
  }
  // Records that are wrapped in an array, or laid out over several lines.
  const std::string_view prefix = sample.substr(start, kShapeBytes);
  const bool is_json = (prefix.front() == '[' || prefix.front() == '{') &&
                       prefix.substr(std::min(prefix.find_first_not_of("[{ \t\r\n"), prefix.size()))
                           .starts_with('"');
  if (is_json && prefix.find("\"text\":") != std::string_view::npos) return true;
  // Records without the field, or behind a comment or a Markdown fence.
  int records = 0;
  for (int count = 0; count < kSampledLines; ++count) {
    const std::string_view line = take_line(sample);
    records += line.starts_with("{\"") && line.ends_with('}') ? 1 : 0;
  }
  return records >= 2;
}

InputFormat table_format(std::string_view sample) {
  if (sample.starts_with("PAR1") && sample.find('\0') != std::string_view::npos) {
    return InputFormat::kParquet;
  }
  // A stream starts with a marker, its schema's length, and the offset of the schema's root.
  const bool is_stream = sample.starts_with("\xff\xff\xff\xff") && sample.size() >= 16 &&
                         byte_at(sample, 4) % 8 == 0 && sample[7] == 0 && sample[8] != 0 &&
                         byte_at(sample, 8) % 4 == 0 && sample.substr(9, 3) == "\0\0\0"sv;
  return is_stream || sample.starts_with("ARROW1\0\0"sv) ? InputFormat::kArrow : InputFormat::kAuto;
}

InputFormat detect_rows(std::string_view name, std::string_view sample,
                        const std::vector<WantedField>* fields) {
  if (const InputFormat table = table_format(sample); table != InputFormat::kAuto) return table;
  const InputFormat named = row_format_by_name(name);
  if (sample.starts_with(kWarcVersion)) {
    // A WARC file of whole responses has no such records.
    const bool has_text = sample.find("\nWARC-Type: conversion") != std::string_view::npos;
    return has_text || named == InputFormat::kWet ? InputFormat::kWet : InputFormat::kAuto;
  }
  // A damaged table should be an error, and not plain text.
  if (is_table(named)) return named;
  if (fields == nullptr) return InputFormat::kAuto;
  // A title or a column's name may stand in brackets too.
  const std::size_t first = sample.find_first_not_of("[ \t\r\n");
  if ((first != std::string_view::npos && sample[first] == '{') || has_json_name(name)) {
    return InputFormat::kAuto;
  }
  return named != InputFormat::kAuto ? named : csv_format(sample, *fields);
}

std::optional<Diagnostic> opaque_kind(std::string_view name, std::string_view sample) {
  if (starts_like_archive(name, sample)) return Diagnostic::kPacked;
  if (table_format(sample) != InputFormat::kAuto) return Diagnostic::kTable;
  // Plain text may begin with the same letters as a magic number.
  const auto is_binary = [&] {
    return sample.find('\0') != std::string_view::npos || has_many_controls(sample);
  };
  for (const auto& [magic, diagnostic] : kOpaqueMagics) {
    if (sample.starts_with(magic) && (diagnostic == Diagnostic::kPdf || is_binary()))
      return diagnostic;
  }
  for (const auto& [ending, diagnostic] : kOpaqueEndings) {
    if (name.ends_with(ending) && is_binary()) return diagnostic;
  }
  return std::nullopt;
}

InputFormat detect_format(InputFormat named, std::string_view sample,
                          const std::vector<std::string>& text_fields, Scratch& scratch) {
  if (named == InputFormat::kJsonl) return named;
  const bool cut = sample.size() == ByteStream::kWindow;
  std::string_view rest = sample;
  std::string_view line = take_line(rest);
  if (line.empty()) return cut ? InputFormat::kText : InputFormat::kAuto;
  // One object over several lines is more likely some program's settings than a record.
  if (const bool is_array = line.starts_with('[');
      (is_array || line.starts_with('{')) &&
      count_records(sample, cut, text_fields, scratch) > (is_array ? 0U : 1U)) {
    return InputFormat::kJsonl;
  }
  // A bad first record among good ones should be an error, and not make the file plain text.
  for (int count = 0; count < kSampledLines && line.starts_with('{') && line.size() > 1; ++count) {
    if (count_records(line, cut && rest.empty(), text_fields, scratch) > 0)
      return InputFormat::kJsonl;
    line = take_line(rest);
  }
  return sequence_format(sample, named != InputFormat::kText);
}

}  // namespace psidex::io
