#include "io/input/document_reader.hpp"

#include <algorithm>

#include "io/input/decompress.hpp"
#include "io/input/detect_format.hpp"
#include "io/input/encoding.hpp"
#include "io/input/fasta.hpp"
#include "io/input/utf8.hpp"

namespace psidex::io {
namespace {

/// For all but a decompressor's window: streams, parsers and the list of files.
constexpr std::uint64_t kReaderOverheadBytes = std::uint64_t{2} << 20;
/// bzip2 needs this much at its highest level.
constexpr std::uint64_t kMinWindowBytes = std::uint64_t{4} << 20;

/// Makes one document of a stream, showing `see` each piece.
template <class See>
void copy_document(ByteStream& stream, DocumentSink& sink, const See& see) {
  for (std::string_view piece = stream.peek(); !piece.empty(); piece = stream.peek()) {
    see(piece);
    sink.append(as_bytes(piece));
    stream.skip(piece.size());
  }
  sink.end_document(stream.name());
}

}  // namespace

DocumentReader::DocumentReader(const InputOptions& options, std::uint64_t memory)
    : options_(options),
      window_memory_(std::max(memory, kReaderOverheadBytes + kMinWindowBytes) -
                     kReaderOverheadBytes) {}

ByteStream DocumentReader::decode(ByteStream raw, Findings& findings) const {
  ByteStream stream = decompress(std::move(raw), window_memory_);
  const std::string_view sample = stream.sample();
  return decode_text(std::move(stream), sample, options_.encoding, findings);
}

Findings DocumentReader::read(ByteStream raw, InputFormat format, DocumentSink& sink) {
  Findings findings;
  if (format == InputFormat::kBytes) {
    copy_document(raw, sink, [](std::string_view) {});
    return findings;
  }
  ByteStream stream = decode(std::move(raw), findings);
  if (format == InputFormat::kText) {
    read_text(stream, sink, findings);
  } else if (looks_like_utf16(stream.sample(), false)) {
    stream.fail(
        "this looks like UTF-16 without a byte-order mark; give --encoding UTF-16LE or "
        "UTF-16BE");
  } else if (format == InputFormat::kFasta) {
    read_fasta(stream, options_.keep_case, sink, findings);
  } else {
    if (!jsonl_) jsonl_.emplace(JsonlOptions{options_.text_field, options_.id_field});
    jsonl_->read(stream, sink, findings);
  }
  return findings;
}

void DocumentReader::read_text(ByteStream& stream, DocumentSink& sink, Findings& findings) const {
  const std::string_view sample = stream.sample();
  if (looks_like_utf16(sample, false)) findings.note(Remark::kUnmarkedUtf16);
  if (options_.format == InputFormat::kAuto && !sample.empty() &&
      (format_by_name(stream.name()) != InputFormat::kText || has_jsonl_shape(sample))) {
    findings.note(Remark::kRecordsAsText);
  }
  Utf8Check utf8;
  bool binary = findings.has(Remark::kFalseMark);
  copy_document(stream, sink, [&](std::string_view piece) {
    binary = binary || piece.find('\0') != std::string_view::npos;
    if (!binary) utf8.feed(piece);
  });
  if (!binary && !utf8.valid()) findings.note(Remark::kNotUtf8);
}

}  // namespace psidex::io
