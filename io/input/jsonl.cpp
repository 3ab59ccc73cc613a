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
    : plan_(plan_of(options)),
      max_record_bytes_(options.max_record_bytes),
      pool_(scratch, kFieldBlockBytes),
      short_fields_(plan_.paths.size()),
      comes_first_(options.comes_first),
      is_guessed_(options.is_guessed),
      found_(plan_.texts) {
  if (!options.keep_fields.empty()) kept_.emplace(options.keep_fields);
  if (options.simd && !kept_) simd_.emplace(plan_.texts);
}

RecordPlace JsonlReader::read(ByteStream& stream, DocumentSink& sink, Findings& findings,
                              const RecordRange& range) {
  Place place{stream, sink, findings, range.first.line, range.first.records};
  while (skip_gap(place) && range.first.offset + stream.position() < range.end) {
    if (stream.skip_prefix("[")) {
      read_array(place);
    } else {
      read_record(place);
    }
    place.starts_line = false;
  }
  if (place.has_other_fields && is_guessed_ && !has_json_name(stream.name())) {
    findings.note(Remark::kOtherFields);
  }
  return {range.first.offset + stream.position(), place.line, place.records};
}

void JsonlReader::push_seen(Message& parcel) const {
  parcel.push(records_);
  parcel.push(fieldless_);
  parcel.push_text(first_place_);
  first_keys_.push_to(parcel);
  left_out_.push_to(parcel);
  parcel.push_flags(found_);
  if (kept_) kept_->push_found(parcel);
}

void JsonlReader::add_seen(Message& parcel) {
  const auto records = parcel.pop<std::uint64_t>();
  const auto fieldless = parcel.pop<std::uint64_t>();
  auto first =
      std::tuple{parcel.pop_text(), FieldList::pop_from(parcel), FieldList::pop_from(parcel)};
  if (records_ == 0) std::tie(first_place_, first_keys_, left_out_) = std::move(first);
  if (!found_any_field() && records_ + fieldless >= kMaxRecordsBeforeText) {
    records_ = kMaxRecordsBeforeText;
    throw InputError(missing_field());
  }
  records_ += records;
  parcel.merge_flags(found_);
  if (kept_) kept_->add_found(parcel);
}

void JsonlReader::read_array(Place& place) {
  const auto accept = [&](std::string_view token) {
    if (!skip_gap(place)) place.stream.fail(place.line, "the file ends within an array of records");
    return place.stream.skip_prefix(token);
  };
  place.in_array = true;
  for (bool more = !accept("]"); more; more = !accept("]")) {
    read_record(place);
    if (accept("]")) break;
    if (!accept(","))
      place.stream.fail(place.line, "invalid JSON: expected ',' or ']' after a record");
  }
  place.in_array = false;
}

/// CR ends a line only where no LF is near.
bool JsonlReader::skip_gap(Place& place) {
  ByteStream& stream = place.stream;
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
  place.line += line_feeds > 0 ? line_feeds : returns;
  place.starts_line = place.starts_line || line_feeds > 0;
  return !stream.peek().empty();
}

void JsonlReader::read_record(Place& place) {
  const std::uint64_t line = place.line;
  const std::optional<bool> short_text = read_short_record(place);
  if (!(short_text ? *short_text : read_any_record(place))) {
    place.findings.count_record_without_text(line);
  }
  ++place.records;
  if (plan_.paths.size() == plan_.texts) {
    name_.assign(place.stream.name()).append("#");
    name_ += std::to_string(place.in_array ? place.records : line);
  }
  if (kept_) place.sink.describe(place.stream.name() + '\0' + kept_->take());
  place.sink.end_document(name_);
  if (records_++ != fieldless_ || found_any_field()) return;
  if (++fieldless_ == kMaxRecordsBeforeText && comes_first_) throw InputError(missing_field());
}

std::optional<bool> JsonlReader::read_short_record(Place& place) {
  if (!simd_ || records_ == 0 || !place.starts_line || place.in_array) return std::nullopt;
  std::string_view line = place.stream.peek();
  std::size_t length = line.find('\n');
  if (length == std::string_view::npos) {
    line = place.stream.peek(ByteStream::kWindow);
    length = std::min(line.find('\n'), line.size());
  }
  line = line.substr(0, length);
  if (length >= std::min<std::uint64_t>(ByteStream::kWindow, max_record_bytes_) ||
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
      if (std::exchange(has_text, true)) place.sink.append(as_bytes("\n"));
      place.sink.append(as_bytes(text));
      if (has_colour_code(text)) place.findings.note(Remark::kColourCodes);
    }
  }
  place.has_other_fields = place.has_other_fields || simd_->keys() > 1;
  found_text_ = found_text_ || has_text;
  place.stream.skip(line.rfind('}') + 1);
  return has_text;
}

bool JsonlReader::read_any_record(Place& place) {
  if (records_ == 0) left_out_ = {};
  if (kept_) kept_->clear();
  ScannedRecord record({place.stream, max_record_bytes_, kept_ ? &*kept_ : nullptr}, plan_, pool_,
                       place.sink, place.findings, records_ == 0 ? &left_out_ : nullptr);
  const auto has_text = [&] {
    return std::ranges::any_of(std::span(record.fields()).first(plan_.texts),
                               [](const auto& field) { return field.strings > 0; });
  };
  try {
    record.read();
  } catch (const JsonScanner::Fault& fault) {
    found_text_ = found_text_ || has_text();
    const std::string where =
        record.lines() == 0 ? "" : fmt::format("on line {}, ", place.line + record.lines());
    place.stream.fail(place.line,
                      fmt::format("{}{} ({})", where, fault.cause, fields_found(record.keys())));
  }
  for (std::size_t field = 0; field < plan_.texts; ++field) {
    if (record.fields()[field].present) found_[field] = true;
  }
  if (records_ == 0) {
    first_place_ = fmt::format("{}, line {}", place.stream.name(), place.line);
    first_keys_ = record.keys();
  }
  found_text_ = found_text_ || has_text();
  place.has_other_fields = place.has_other_fields || record.keys().size() > 1;
  name_ = record.id();
  place.line += record.lines();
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
      is_guessed_ ? "--format text indexes every line as it is, as suits a log, or " : "",
      likely.empty() ? "" : fmt::format(", such as --text-field '{}'", likely),
      fields_found(first_keys_));
}

}  // namespace psidex::io
