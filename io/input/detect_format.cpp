#include "io/input/detect_format.hpp"

#include <algorithm>

#include "io/input/archive.hpp"
#include "io/input/encoding.hpp"
#include "io/input/sequences.hpp"

namespace psidex::io {
namespace {

using std::string_view_literals::operator""sv;

constexpr int kJudgedLines = 4;
constexpr std::size_t kShapeBytes = 4096;

// clang-format off
constexpr std::pair<std::string_view, Remark> kOpaqueMagics[] = {
    {"7z\xbc\xaf\x27\x1c", Remark::kOtherArchive},
    {"Rar!\x1a\x07", Remark::kOtherArchive},
    {"MSCF\0\0\0\0"sv, Remark::kOtherArchive},
    {"!<arch>\ndebian", Remark::kOtherArchive},
    {"\xed\xab\xee\xdb", Remark::kOtherArchive},          // RPM
    {"hsqs", Remark::kOtherArchive},                      // SquashFS
    {"\x1f\x9d\x90", Remark::kOtherCompression},          // compress
    {"LZIP\x01", Remark::kOtherCompression},
    {"\x89LZO\0"sv, Remark::kOtherCompression},
    {"LRZI\0"sv, Remark::kOtherCompression},
    {"BZ3v1", Remark::kOtherCompression},
    {"\x02\x21\x4c\x18", Remark::kOtherCompression},      // lz4 -l
    {"\xff\x06\0\0sNaPpY"sv, Remark::kOtherCompression},
    {"\x82SNAPPY\0"sv, Remark::kOtherCompression},
    {"PAR1", Remark::kTable},
    {"ARROW1\0\0"sv, Remark::kTable},
    {"Obj\x01", Remark::kTable},                          // Avro
    {"BAM\x01", Remark::kBinarySequences},
    {"CRAM\x03", Remark::kBinarySequences},
    {"\x43\x27\x41\x1a", Remark::kBinarySequences},       // 2bit
    {"NCBI.sra", Remark::kBinarySequences},
    {"%PDF-", Remark::kPdf},
};
/// For forms that have no magic number, or many.
constexpr std::pair<std::string_view, Remark> kOpaqueEndings[] = {
    {".br", Remark::kOtherCompression}, {".Z", Remark::kOtherCompression},
    {".zz", Remark::kOtherCompression}, {".zlib", Remark::kOtherCompression},
    {".deflate", Remark::kOtherCompression}, {".snappy", Remark::kOtherCompression},
    {".zip", Remark::kOtherArchive},
    {".arrow", Remark::kTable}, {".orc", Remark::kTable}, {".cram", Remark::kBinarySequences},
};
// clang-format on

/// How many records `text` has, if one of them has a text. One that is `cut` short counts.
std::uint64_t count_records(std::string_view text, bool cut, const std::vector<std::string>& fields,
                            Scratch& scratch) {
  JsonlReader reader({.text_fields = fields, .simd = false}, scratch);
  ByteStream stream(as_bytes(text), {});
  CountingSink probe;
  Findings findings;
  try {
    reader.read(stream, probe, findings);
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
  const std::string_view head = sample.substr(start, kShapeBytes);
  const bool is_json =
      (head.front() == '[' || head.front() == '{') &&
      head.substr(std::min(head.find_first_not_of("[{ \t\r\n"), head.size())).starts_with('"');
  if (is_json && head.find("\"text\":") != std::string_view::npos) return true;
  // Records without the field, or behind a comment or a Markdown fence.
  int records = 0;
  for (int count = 0; count < kJudgedLines; ++count) {
    const std::string_view line = take_line(sample);
    records += line.starts_with("{\"") && line.ends_with('}') ? 1 : 0;
  }
  return records >= 2;
}

std::optional<Remark> opaque_kind(std::string_view name, std::string_view sample) {
  if (starts_like_archive(name, sample)) return Remark::kPacked;
  // Text may begin with the same letters.
  const auto is_binary = [&] {
    return sample.find('\0') != std::string_view::npos || has_many_controls(sample);
  };
  for (const auto& [magic, remark] : kOpaqueMagics) {
    if (sample.starts_with(magic) && (remark == Remark::kPdf || is_binary())) return remark;
  }
  for (const auto& [ending, remark] : kOpaqueEndings) {
    if (name.ends_with(ending) && is_binary()) return remark;
  }
  return std::nullopt;
}

std::optional<InputFormat> detect_format(InputFormat named, std::string_view sample,
                                         const std::vector<std::string>& text_fields,
                                         Scratch& scratch) {
  if (named == InputFormat::kJsonl) return named;
  const bool cut = sample.size() == ByteStream::kWindow;
  std::string_view rest = sample;
  std::string_view line = take_line(rest);
  if (line.empty()) return cut ? std::optional(InputFormat::kText) : std::nullopt;
  // One object over several lines is more likely some program's settings than a record.
  if (const bool is_array = line.starts_with('[');
      (is_array || line.starts_with('{')) &&
      count_records(sample, cut, text_fields, scratch) > (is_array ? 0U : 1U)) {
    return InputFormat::kJsonl;
  }
  // A bad first record among good ones deserves an error, not to turn the file into text.
  for (int count = 0; count < kJudgedLines && line.starts_with('{') && line.size() > 1; ++count) {
    if (count_records(line, cut && rest.empty(), text_fields, scratch) > 0)
      return InputFormat::kJsonl;
    line = take_line(rest);
  }
  return sequence_format(sample, named != InputFormat::kText);
}

}  // namespace psidex::io
