#include "io/input/document_reader.hpp"

#include "io/input/csv.hpp"
#include "io/input/detect_format.hpp"
#include "io/input/encoding.hpp"
#include "io/input/file_names.hpp"
#include "io/input/input_options.hpp"
#include "io/input/sequences.hpp"
#include "io/input/token_files.hpp"
#include "io/input/wet.hpp"
#include "io/utf8.hpp"

namespace psidex::io {
namespace {

/// Copies a stream into one document, and calls `see` with each chunk.
template <class See>
void copy_document(ByteStream& stream, DocumentSink& sink, const See& see) {
  stream.consume_all([&](std::string_view chunk) {
    see(chunk);
    sink.append(as_bytes(chunk));
  });
  sink.end_document(stream.name());
}

/// Holds back each document until it ends, so that any sink can do without a dropped one.
class WholeDocumentSink final : public DocumentSink {
 public:
  WholeDocumentSink(DocumentSink& sink, Scratch& scratch)
      : sink_(sink), pool_(scratch, ByteStream::kWindow) {}

  void append(Bytes bytes) override { held_.write(bytes); }
  void describe(std::string_view provenance) override { sink_.describe(provenance); }
  void end_document(std::string_view name) override {
    drain(held_, held_.size(), [&](std::string_view chunk) { sink_.append(as_bytes(chunk)); });
    sink_.end_document(name);
  }
  void drop_document() override {
    drain(held_, held_.size(), kIgnoreChunks);
    sink_.drop_document();
  }

 private:
  DocumentSink& sink_;
  SpoolPool pool_;
  Spool held_{pool_};
};

void require_text_of_records(ByteStream& stream) {
  if (const std::optional<Diagnostic> kind = opaque_kind(stream.name(), stream.sample())) {
    stream.fail(not_records_cause(*kind));
  }
  if (looks_like_utf16(stream.sample(), false)) {
    stream.fail(
        "this looks like UTF-16 without a byte-order mark; give --encoding UTF-16LE or UTF-16BE");
  }
}

/// Whether a parser that has failed here ran into the end of an unfinished last line.
bool is_cut_short(ByteStream& stream, InputFormat format, const RecordLayout& layout) {
  // The parser stops before an incomplete token, of which a surrogate pair is the longest.
  constexpr std::size_t kLongestToken = 12;
  const std::string_view rest = stream.peek(kLongestToken);
  if (is_delimited(format)) return rest.empty() && layout.record.end == UINT64_MAX;
  return rest.size() < kLongestToken && rest.find('\n') == std::string_view::npos;
}

}  // namespace

DocumentReader::DocumentReader(const InputOptions& options, Scratch& scratch, bool comes_first,
                               std::uint64_t memory, DecoderBudget::Origin origin)
    : options_(options),
      scratch_(scratch),
      comes_first_(comes_first),
      names_fields_(names_fields(to_remember(options))),
      fields_(wanted_fields(options)),
      budget_(memory, origin),
      tables_(options, scratch, budget_) {}

ByteStream DocumentReader::decode(ByteStream content, FileDiagnostics& diagnostics) const {
  if (options_.format == InputFormat::kBytes || holds_token_ids(options_.format)) return content;
  const std::string_view sample = content.sample();
  if (opaque_kind(content.name(), sample)) return content;
  return decode_text(std::move(content), sample, options_.encoding, diagnostics);
}

InputFormat DocumentReader::detect(ByteStream& stream, bool by_name) const {
  const std::string_view name = by_name ? std::string_view(stream.name()) : "";
  const bool may_be_csv = names_fields_ || is_delimited(options_.format);
  const InputFormat rows = detect_rows(name, stream.sample(), may_be_csv ? &fields_ : nullptr);
  if (rows != InputFormat::kAuto) return rows;
  return detect_format(format_by_name(name), stream.sample(), text_fields_of(options_), scratch_);
}

InputFormat DocumentReader::format_of(ByteStream& stream, InputFormat format) const {
  if (options_.format != InputFormat::kAuto || !holds_records(format)) return format;
  if (holds_sequences(format)) {
    const InputFormat own = sequence_format(stream.sample(), true);
    return own != InputFormat::kText ? own : format;
  }
  const InputFormat rows =
      detect_rows(stream.name(), stream.sample(), names_fields_ ? &fields_ : nullptr);
  return rows != InputFormat::kAuto ? rows : InputFormat::kJsonl;
}

void DocumentReader::parse(ByteStream& stream, InputFormat format, DocumentSink& sink,
                           FileDiagnostics& diagnostics, const ReadMode& mode) {
  if (holds_token_ids(format)) return read_token_file(stream, options_, sink);
  if (!holds_records(format)) sink.describe("");
  if (format == InputFormat::kBytes) return copy_document(stream, sink, kIgnoreChunks);
  if (format == InputFormat::kText) return read_text(stream, sink, diagnostics);

  if (has_fields(format) && first_format_ == InputFormat::kAuto) first_format_ = format;
  if (!is_table(format)) require_text_of_records(stream);
  if (format == InputFormat::kJsonl && stream.skip_nuls()) {
    diagnostics.note(Diagnostic::kLeadingNuls);
  }
  std::optional<WholeDocumentSink> whole;
  DocumentSink& target = options_.skip_bad_records ? whole.emplace(sink, scratch_) : sink;
  RecordLayout unused;
  RecordLayout& layout = mode.layout != nullptr ? *mode.layout : unused;
  try {
    if (is_table(format)) {
      TableFile table(stream, format, tables_);
      ByteStream rows = table.rows();
      read_records(rows, InputFormat::kJsonl, target, diagnostics, {});
    } else if (is_delimited(format) || format == InputFormat::kWet) {
      read_rows(stream, format, target, diagnostics, layout);
    } else {
      read_records(stream, format, target, diagnostics, {}, mode.layout);
    }
  } catch (const BadRecord&) {
    if (!mode.may_grow || is_table(format) || !is_cut_short(stream, format, layout)) throw;
    layout.record.end = UINT64_MAX;
    target.drop_document();
    diagnostics.note(Diagnostic::kCutRecord);
  }
}

RecordPlace DocumentReader::read_records(ByteStream& stream, InputFormat format, DocumentSink& sink,
                                         FileDiagnostics& diagnostics, const RecordRange& range,
                                         RecordLayout* layout) {
  sink.describe(stream.name());
  if (format == InputFormat::kJsonl) {
    return started_jsonl().read(stream, sink, diagnostics, range, layout);
  }
  return SequenceReader(stream, format, options_.keep_case, diagnostics, options_.skip_bad_records)
      .read(sink, range, layout);
}

void DocumentReader::read_rows(ByteStream& stream, InputFormat format, DocumentSink& sink,
                               FileDiagnostics& diagnostics, RecordLayout& layout) {
  const std::unique_ptr<RowParser> parser = format == InputFormat::kWet
                                                ? parse_wet(stream, fields_, diagnostics)
                                                : parse_csv(stream, format, fields_, diagnostics);
  RowWriter row(scratch_);
  sink.describe(stream.name());
  for (std::uint64_t number = 1;; ++number) {
    try {
      if (!parser->next(row, layout)) return;
    } catch (const BadRecord& fault) {
      if (!options_.skip_bad_records) throw;
      row.discard();
      parser->skip_bad_row();
      layout.record.end = stream.position();
      diagnostics.count_bad_record(fault.what(), stream.name());
      sink.drop_document();
      continue;
    }
    ByteStream json(row.take(), stream.name(), ByteStream::Unit::kRow);
    started_jsonl().read(json, sink, diagnostics, {{0, number, number - 1}});
  }
}

JsonlReader& DocumentReader::started_jsonl() {
  if (jsonl_) return *jsonl_;
  return jsonl_.emplace(
      JsonlOptions{.text_fields = text_fields_of(options_),
                   .id_field = options_.id_field,
                   .keep_fields = options_.keep_fields,
                   .comes_first = comes_first_,
                   .is_guessed = options_.format == InputFormat::kAuto && !names_fields_,
                   .skip_bad_records = options_.skip_bad_records},
      scratch_);
}

void DocumentReader::push_seen(Message& message) const {
  message.push(first_format_);
  message.push(jsonl_.has_value());
  if (jsonl_) jsonl_->push_seen(message);
}

void DocumentReader::add_seen(Message& message) {
  const auto format = message.pop<InputFormat>();
  if (first_format_ == InputFormat::kAuto) first_format_ = format;
  if (message.pop<bool>()) started_jsonl().add_seen(message);
}

void DocumentReader::read_text(ByteStream& stream, DocumentSink& sink,
                               FileDiagnostics& diagnostics) const {
  const std::string_view sample = stream.sample();
  const std::optional<Diagnostic> opaque = opaque_kind(stream.name(), sample);
  if (opaque) diagnostics.note(*opaque);
  if (!opaque && looks_like_utf16(sample, false)) diagnostics.note(Diagnostic::kUnmarkedUtf16);
  if (options_.format == InputFormat::kAuto && !sample.empty()) {
    if (format_by_name(stream.name()) != InputFormat::kText || has_jsonl_shape(sample) ||
        sequence_format(sample, false) != InputFormat::kText) {
      diagnostics.note(Diagnostic::kRecordsAsText);
    } else if (!opaque && (is_delimited(row_format_by_name(stream.name())) ||
                           sample.starts_with(kWarcVersion))) {
      diagnostics.note(Diagnostic::kRowsAsText);
    }
  }
  Utf8Check utf8;
  bool coloured = false;
  bool binary = opaque.has_value() || diagnostics.has(Diagnostic::kFalseMark) ||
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
