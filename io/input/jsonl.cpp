#include "io/input/jsonl.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <tuple>
#include <utility>

#include "io/input/encoding.hpp"
#include "io/input/file_names.hpp"
#include "io/utf8.hpp"

namespace psidex::io {
namespace {

constexpr std::size_t kFieldBlockBytes = std::size_t{8} << 10;

RecordPlan plan_of(const JsonlOptions& options) {
  std::vector<std::string> paths = options.text_fields;
  if (!options.id_field.empty()) paths.push_back(options.id_field);
  return {paths, options.text_fields.size()};
}

std::string fields_found(const FieldList& keys) {
  return keys.empty() ? "no fields found" : "fields found: " + keys.text();
}

}  // namespace

JsonlReader::JsonlReader(const JsonlOptions& options, Scratch& scratch)
    : options_(options),
      plan_(plan_of(options)),
      pool_(scratch, kFieldBlockBytes),
      short_fields_(plan_.paths.size()),
      found_(plan_.texts) {
  if (!options.keep_fields.empty()) kept_.emplace(options.keep_fields);
  if (options.simd && !kept_) simd_.emplace(plan_.texts);
}

RecordPlace JsonlReader::read(ByteStream& stream, DocumentSink& sink, FileDiagnostics& diagnostics,
                              const RecordRange& range, RecordLayout* layout) {
  Cursor cursor{stream, sink, diagnostics, layout, range.first.line, range.first.records};
  while (skip_gap(cursor) && range.first.offset + stream.position() < range.end) {
    if (skip_array_start(cursor)) {
      read_array(cursor);
    } else {
      read_record(cursor);
    }
    cursor.starts_line = false;
  }
  if (cursor.has_other_fields && options_.is_guessed && stream.unit() == ByteStream::Unit::kLine &&
      !has_json_name(stream.name())) {
    diagnostics.note(Diagnostic::kOtherFields);
  }
  return {range.first.offset + stream.position(), cursor.line, cursor.records};
}

void JsonlReader::push_seen(Message& message) const {
  message.push(records_);
  message.push(fieldless_);
  message.push_text(first_place_);
  first_keys_.push_to(message);
  left_out_.push_to(message);
  message.push_flags(found_);
  if (kept_) kept_->push_found(message);
}

void JsonlReader::add_seen(Message& message) {
  const auto records = message.pop<std::uint64_t>();
  const auto fieldless = message.pop<std::uint64_t>();
  auto first =
      std::tuple{message.pop_text(), FieldList::pop_from(message), FieldList::pop_from(message)};
  if (records_ == 0) std::tie(first_place_, first_keys_, left_out_) = std::move(first);
  if (!found_any_field() && records_ + fieldless >= kMaxRecordsBeforeText) {
    records_ = kMaxRecordsBeforeText;
    throw InputError(missing_field());
  }
  records_ += records;
  message.merge_flags(found_);
  if (kept_) kept_->add_found(message);
}

bool JsonlReader::skip_array_start(Cursor& cursor) const {
  if (options_.skip_bad_records && cursor.stream.peek().starts_with('[')) {
    // A line such as "[INFO] started" is one bad record.
    std::string_view rest = cursor.stream.sample().substr(1);
    if (take_line(rest).find_first_of("{]") != 0) return false;
  }
  return cursor.stream.skip_prefix("[");
}

void JsonlReader::read_array(Cursor& cursor) {
  const auto accept = [&](std::string_view token) {
    if (!skip_gap(cursor))
      cursor.stream.fail(cursor.line, "the file ends within an array of records");
    return cursor.stream.skip_prefix(token);
  };
  cursor.in_array = true;
  for (bool more = !accept("]"); more; more = !accept("]")) {
    read_record(cursor);
    if (accept("]")) break;
    if (!accept(","))
      cursor.stream.fail(cursor.line, "invalid JSON: expected ',' or ']' after a record");
  }
  cursor.in_array = false;
}

/// A CR counts as a line end only in a gap that has no LF.
bool JsonlReader::skip_gap(Cursor& cursor) {
  ByteStream& stream = cursor.stream;
  std::uint64_t line_feeds = 0;
  std::uint64_t returns = 0;
  while (!stream.peek().empty()) {
    const char byte = stream.peek().front();
    if (byte == '\n' || byte == '\r' || byte == ' ' || byte == '\t') {
      line_feeds += byte == '\n' ? 1 : 0;
      returns += byte == '\r' ? 1 : 0;
      stream.skip(1);
    } else if (byte != kUtf8Mark.front() || !stream.skip_prefix(kUtf8Mark)) {
      break;
    }
  }
  cursor.line += line_feeds > 0 ? line_feeds : returns;
  cursor.starts_line = cursor.starts_line || line_feeds > 0;
  return !stream.peek().empty();
}

void JsonlReader::read_record(Cursor& cursor) {
  const std::uint64_t line = cursor.line;
  if (cursor.layout != nullptr) cursor.layout->start(cursor.stream.position());
  std::optional<bool> has_text = read_short_record(cursor);
  if (!has_text.has_value()) has_text = read_any_record(cursor);
  if (cursor.layout != nullptr) cursor.layout->record.end = cursor.stream.position();
  ++cursor.records;
  if (!has_text.has_value()) return cursor.sink.drop_document();
  if (!*has_text) cursor.diagnostics.count_record_without_text(cursor.stream, line);
  if (plan_.paths.size() == plan_.texts) {
    name_.assign(cursor.stream.name()).append("#");
    name_ += std::to_string(cursor.in_array ? cursor.records : line);
  }
  if (kept_) cursor.sink.describe(cursor.stream.name() + '\0' + kept_->take());
  cursor.sink.end_document(name_);
  if (records_++ != fieldless_ || found_any_field()) return;
  if (++fieldless_ == kMaxRecordsBeforeText && options_.comes_first)
    throw InputError(missing_field());
}

std::optional<bool> JsonlReader::read_short_record(Cursor& cursor) {
  if (!simd_ || records_ == 0 || !cursor.starts_line || cursor.in_array ||
      cursor.layout != nullptr) {
    return std::nullopt;
  }
  std::string_view line = cursor.stream.peek();
  std::size_t length = line.find('\n');
  if (length == std::string_view::npos) {
    line = cursor.stream.peek(ByteStream::kWindow);
    length = std::min(line.find('\n'), line.size());
  }
  line = line.substr(0, length);
  if (length >= std::min<std::uint64_t>(ByteStream::kWindow, options_.max_record_bytes) ||
      !simd_->parse(line, plan_.root, short_fields_)) {
    return std::nullopt;
  }
  if (short_fields_.size() > plan_.texts) {
    if (short_fields_.back().strings.size() != 1) return std::nullopt;
    name_ = short_fields_.back().strings.front();
  }
  bool has_text = false;
  for (std::size_t field = 0; field < plan_.texts; ++field) {
    if (short_fields_[field].present) found_[field] = true;
    for (const std::string_view text : short_fields_[field].strings) {
      if (std::exchange(has_text, true)) cursor.sink.append(as_bytes("\n"));
      cursor.sink.append(as_bytes(text));
      if (has_colour_code(text)) cursor.diagnostics.note(Diagnostic::kColourCodes);
    }
  }
  cursor.has_other_fields = cursor.has_other_fields || simd_->keys() > 1;
  found_text_ = found_text_ || has_text;
  cursor.stream.skip(line.rfind('}') + 1);
  return has_text;
}

void JsonlReader::refuse_or_skip(Cursor& cursor, const ScannedRecord& record,
                                 std::string_view cause) const {
  ByteStream& stream = cursor.stream;
  const std::string where =
      record.lines() == 0 ? "" : fmt::format("on line {}, ", cursor.line + record.lines());
  const std::string fault = fmt::format("{}{} ({})", where, cause, fields_found(record.keys()));
  if (!options_.skip_bad_records || (cursor.in_array && !record.is_closed())) {
    stream.fail(cursor.line, fault);
  }
  cursor.diagnostics.count_bad_record(stream.place(cursor.line) + ": " + fault, stream.name());
  cursor.line += record.lines();
  if (record.is_closed()) return;
  // A record on one line ends with it, and one over several lines before the next unindented '{'.
  stream.skip_line();
  while (record.lines() > 0 && stream.skip_until("\n", kIgnoreChunks) &&
         !stream.peek(2).starts_with("\n{")) {
    stream.skip(1);
    ++cursor.line;
  }
}

std::optional<bool> JsonlReader::read_any_record(Cursor& cursor) {
  if (records_ == 0) left_out_ = {};
  if (kept_) kept_->clear();
  JsonScanner scanner(cursor.stream, options_.max_record_bytes, kept_ ? &*kept_ : nullptr);
  if (options_.skip_bad_records && !cursor.in_array) scanner.end_before_next_record();
  ScannedRecord record(std::move(scanner), plan_, pool_, cursor.sink, cursor.diagnostics,
                       records_ == 0 ? &left_out_ : nullptr, cursor.layout);
  const auto has_text = [&] {
    return std::ranges::any_of(std::span(record.fields()).first(plan_.texts),
                               [](const auto& field) { return field.strings > 0; });
  };
  try {
    record.read();
  } catch (const JsonScanner::Fault& fault) {
    found_text_ = found_text_ || has_text();
    refuse_or_skip(cursor, record, fault.cause);
    return std::nullopt;
  }
  for (std::size_t field = 0; field < plan_.texts; ++field) {
    if (record.fields()[field].present) found_[field] = true;
  }
  if (records_ == 0) {
    first_place_ = cursor.stream.place(cursor.line);
    first_keys_ = record.keys();
  }
  found_text_ = found_text_ || has_text();
  cursor.has_other_fields = cursor.has_other_fields || record.keys().size() > 1;
  name_ = record.id();
  cursor.line += record.lines();
  return has_text();
}

bool JsonlReader::found_any_field() const {
  return std::count(found_.begin(), found_.end(), true) > 0;
}

std::string JsonlReader::missing_field() const {
  const auto missing = std::find(found_.begin(), found_.end(), false);
  if (records_ == 0 || missing == found_.end()) return {};
  const std::string likely = left_out_.largest();
  return fmt::format(
      "{}: the record has no field \"{}\", nor has any {}; {}name the right one with "
      "--text-field{} "
      "({})",
      first_place_, plan_.paths[missing - found_.begin()],
      records_ == kMaxRecordsBeforeText ? fmt::format("of the first {}", records_) : "other",
      options_.is_guessed ? "--format text takes every line as it is, as suits a log, or " : "",
      likely.empty() ? "" : fmt::format(", such as --text-field '{}'", likely),
      fields_found(first_keys_));
}

std::string JsonlReader::missing_kept_field() const {
  const std::string* missing = kept_ && records_ > 0 ? kept_->never_found() : nullptr;
  if (missing == nullptr) return {};
  return fmt::format("no record has the field \"{}\"; check --keep-field", *missing);
}

}  // namespace psidex::io
