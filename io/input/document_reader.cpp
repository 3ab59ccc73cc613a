#include "io/input/document_reader.hpp"

#include <fmt/format.h>

#include "io/input/detect_format.hpp"
#include "io/input/encoding.hpp"
#include "io/input/file_names.hpp"
#include "io/input/input_options.hpp"
#include "io/input/sequences.hpp"
#include "io/utf8.hpp"

namespace psidex::io {
namespace {

/// Copies a stream into one document, and calls `see` with each chunk.
template <class See>
void copy_document(ByteStream& stream, DocumentSink& sink, const See& see) {
  for (std::string_view chunk = stream.peek(); !chunk.empty(); chunk = stream.peek()) {
    see(chunk);
    sink.append(as_bytes(chunk));
    stream.skip(chunk.size());
  }
  sink.end_document(stream.name());
}

}  // namespace

ByteStream DocumentReader::decode(ByteStream content, FileDiagnostics& diagnostics) const {
  if (options_.format == InputFormat::kBytes) return content;
  const std::string_view sample = content.sample();
  if (const std::optional<Diagnostic> kind = opaque_kind(content.name(), sample)) {
    diagnostics.note(*kind);
    return content;
  }
  return decode_text(std::move(content), sample, options_.encoding, diagnostics);
}

void DocumentReader::read(ByteStream& stream, InputFormat format, DocumentSink& sink,
                          FileDiagnostics& diagnostics) {
  const bool is_whole = format == InputFormat::kBytes || format == InputFormat::kText;
  if (is_whole) sink.describe("");
  if (format == InputFormat::kBytes) return copy_document(stream, sink, [](std::string_view) {});
  if (format == InputFormat::kText) return read_text(stream, sink, diagnostics);

  if (const std::optional<Diagnostic> kind = opaque_kind(stream.name(), stream.sample())) {
    const std::string_view words = diagnostic_text(*kind);
    stream.fail(fmt::format("it {}, not records{}", words.substr(0, words.find(", indexed")),
                            words.substr(words.find(';'))));
  }
  if (looks_like_utf16(stream.sample(), false)) {
    stream.fail(
        "this looks like UTF-16 without a byte-order mark; give --encoding UTF-16LE or UTF-16BE");
  }
  if (format == InputFormat::kJsonl) {
    if (stream.skip_nuls()) diagnostics.note(Diagnostic::kLeadingNuls);
  } else if (options_.format == InputFormat::kAuto) {
    // Without an explicit format, FASTA and FASTQ files may be mixed.
    const InputFormat own = sequence_format(stream.sample(), true);
    if (own != InputFormat::kText) format = own;
  }
  read_records(stream, format, sink, diagnostics, {});
}

RecordPlace DocumentReader::read_records(ByteStream& stream, InputFormat format, DocumentSink& sink,
                                         FileDiagnostics& diagnostics, const RecordRange& range) {
  sink.describe(stream.name());
  if (format == InputFormat::kJsonl) return started_jsonl().read(stream, sink, diagnostics, range);
  return SequenceReader(stream, format, options_.keep_case, diagnostics).read(sink, range);
}

JsonlReader& DocumentReader::started_jsonl() {
  if (jsonl_) return *jsonl_;
  return jsonl_.emplace(JsonlOptions{.text_fields = text_fields_of(options_),
                                     .id_field = options_.id_field,
                                     .keep_fields = options_.keep_fields,
                                     .comes_first = comes_first_,
                                     .is_guessed = options_.format == InputFormat::kAuto &&
                                                   !names_json_fields(to_remember(options_))},
                        scratch_);
}

void DocumentReader::push_seen(Message& message) const {
  message.push(jsonl_.has_value());
  if (jsonl_) jsonl_->push_seen(message);
}

void DocumentReader::add_seen(Message& message) {
  if (message.pop<bool>()) started_jsonl().add_seen(message);
}

void DocumentReader::read_text(ByteStream& stream, DocumentSink& sink,
                               FileDiagnostics& diagnostics) const {
  const std::string_view sample = stream.sample();
  const bool opaque = opaque_kind(stream.name(), sample).has_value();
  if (!opaque && looks_like_utf16(sample, false)) diagnostics.note(Diagnostic::kUnmarkedUtf16);
  if (options_.format == InputFormat::kAuto && !sample.empty() &&
      (format_by_name(stream.name()) != InputFormat::kText || has_jsonl_shape(sample) ||
       sequence_format(sample, false) != InputFormat::kText)) {
    diagnostics.note(Diagnostic::kRecordsAsText);
  }
  Utf8Check utf8;
  bool coloured = false;
  bool binary = opaque || diagnostics.has(Diagnostic::kFalseMark) ||
                has_many_controls(sample.substr(0, 1024));
  copy_document(stream, sink, [&](std::string_view chunk) {
    diagnostics.text_bytes += chunk.size();
    binary = binary || chunk.find('\0') != std::string_view::npos;
    if (binary) return;
    utf8.feed(chunk);
    coloured = coloured || has_colour_code(chunk);
  });
  if (!binary && coloured) diagnostics.note(Diagnostic::kColourCodes);
  if (!binary && !utf8.valid()) diagnostics.note(Diagnostic::kNotUtf8);
}

}  // namespace psidex::io
