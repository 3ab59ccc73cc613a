#include "io/input/jsonl.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <charconv>
#include <utility>

#include "io/input/json_scanner.hpp"
#include "io/input/utf8.hpp"

namespace psidex::io {
namespace {

/// The names of a record's fields, for an error message.
class FieldList {
 public:
  static constexpr std::size_t kMaxKeyBytes = 60;

  void add(std::string_view key) {
    if (++count_ > kMaxFields) return;
    text_ += count_ == 1 ? "\"" : ", \"";
    for (const char byte : key.substr(0, kMaxKeyBytes)) {
      text_ += static_cast<std::uint8_t>(byte) < ' ' || byte == 0x7f ? '?' : byte;
    }
    text_ += '"';
  }

  [[nodiscard]] std::string text() const {
    if (count_ == 0) return "no fields found";
    if (count_ <= kMaxFields) return "fields found: " + text_;
    return fmt::format("fields found: {} and {} more", text_, count_ - kMaxFields);
  }

 private:
  static constexpr std::uint64_t kMaxFields = 30;

  std::string text_;
  std::uint64_t count_ = 0;
};

/// One record on its way through a JsonScanner.
class ScannedRecord {
 public:
  ScannedRecord(ByteStream& stream, const JsonlOptions& options, DocumentSink& sink,
                Findings& findings, std::string& id)
      : scanner_(stream, options.max_record_bytes),
        options_(options),
        sink_(sink),
        findings_(findings),
        id_(id) {}

  [[nodiscard]] const FieldList& fields() const { return fields_; }

  /// Throws a JsonScanner::Fault.
  void read() {
    if (scanner_.peek() == '[') {
      refuse("this is a JSON array, but JSONL has one object a line; `jq -c '.[]'` converts it");
    }
    const std::size_t longest = std::max(
        {options_.text_field.size() + 1, options_.id_field.size() + 1, FieldList::kMaxKeyBytes});
    scanner_.read_object(longest, [&](std::string_view key) { read_member(key); });
    if (!wrong_.empty()) refuse(wrong_);
    if (!has_text_) {
      refuse(fmt::format("the record has no field \"{}\"; name the right one with --text-field",
                         options_.text_field));
    }
    if (!has_id_ && !options_.id_field.empty()) {
      refuse(fmt::format("the record has no field \"{}\"; name the right one with --id-field",
                         options_.id_field));
    }
    if (!utf8_.valid()) findings_.note(Remark::kNotUtf8);
  }

 private:
  [[noreturn]] static void refuse(std::string cause) { throw JsonScanner::Fault{std::move(cause)}; }

  void read_member(std::string_view key) {
    const bool is_text = key == options_.text_field;
    const bool is_id = key == options_.id_field && !key.empty();
    fields_.add(key);
    if (!is_text && !is_id) return scanner_.skip_value(1);
    if ((is_text && std::exchange(has_text_, true)) || (is_id && std::exchange(has_id_, true))) {
      refuse(fmt::format("the record has the field \"{}\" twice", key));
    }

    const auto take = [&](std::string_view piece) {
      if (is_id) append_id(piece);
      if (!is_text) return;
      utf8_.feed(piece);
      sink_.append(as_bytes(piece));
    };
    const char first = scanner_.peek();
    if (first == '"') {
      for (std::uint64_t lone = scanner_.read_string(take); lone > 0; --lone) {
        findings_.count_lone_surrogate();
      }
    } else if (!is_text && (first == '-' || (first >= '0' && first <= '9'))) {
      scanner_.read_number(take);
    } else {
      wrong_ = fmt::format("the field \"{}\" holds {}, not a string", key, scanner_.next_kind());
      scanner_.skip_value(1);
    }
  }

  void append_id(std::string_view piece) {
    if (id_.size() + piece.size() > kMaxNameBytes) {
      refuse(fmt::format("the field \"{}\" is longer than the limit of {} bytes for a name",
                         options_.id_field, kMaxNameBytes));
    }
    id_ += piece;
  }

  JsonScanner scanner_;
  const JsonlOptions& options_;
  DocumentSink& sink_;
  Findings& findings_;
  std::string& id_;
  FieldList fields_;
  Utf8Check utf8_;
  /// A fault that waits until all fields have been seen.
  std::string wrong_;
  bool has_text_ = false;
  bool has_id_ = false;
};

/// Skips blanks and line ends, and the marks of files that were joined, and returns the number of
/// lines ended. CR ends a line only where no LF is near.
std::uint64_t skip_record_gap(ByteStream& stream) {
  std::uint64_t line_feeds = 0;
  std::uint64_t returns = 0;
  for (std::string_view ahead = stream.peek(); !ahead.empty(); ahead = stream.peek()) {
    const char byte = ahead.front();
    if (byte == '\n' || byte == '\r' || byte == ' ' || byte == '\t') {
      line_feeds += byte == '\n' ? 1 : 0;
      returns += byte == '\r' ? 1 : 0;
      stream.skip(1);
    } else if (byte != kUtf8Mark.front() || !stream.skip_prefix(kUtf8Mark)) {
      break;
    }
  }
  return line_feeds > 0 ? line_feeds : returns;
}

}  // namespace

JsonlReader::JsonlReader(JsonlOptions options) : options_(std::move(options)) {
  if (options_.simd) simd_.emplace(options_.text_field, options_.id_field);
}

void JsonlReader::read(ByteStream& stream, DocumentSink& sink, Findings& findings) {
  std::string name = stream.name() + '#';
  const std::size_t stem = name.size();
  for (std::uint64_t line = 1 + skip_record_gap(stream); !stream.peek().empty();) {
    if (!read_short_record(stream, sink)) read_any_record(stream, line, sink, findings);
    if (options_.id_field.empty()) {
      char digits[20];
      name.resize(stem);
      name.append(digits, std::to_chars(std::begin(digits), std::end(digits), line).ptr - digits);
    }
    sink.end_document(options_.id_field.empty() ? name : id_);
    const std::uint64_t ended = skip_record_gap(stream);
    if (ended == 0 && !stream.peek().empty()) {
      stream.fail(line, "more follows the record on its line, but JSONL has one object a line");
    }
    line += ended;
  }
}

bool JsonlReader::read_short_record(ByteStream& stream, DocumentSink& sink) {
  if (!simd_) return false;
  std::string_view line = stream.peek();
  std::size_t length = line.find('\n');
  if (length == std::string_view::npos) {
    line = stream.peek(ByteStream::kWindow);
    length = std::min(line.find('\n'), line.size());
  }
  if (length >= std::min<std::uint64_t>(ByteStream::kWindow, options_.max_record_bytes)) {
    return false;
  }
  line = line.substr(0, length);
  std::string_view text;
  std::string_view id;
  if (!simd_->parse(line, text, id)) return false;
  sink.append(as_bytes(text));
  id_ = id;
  stream.skip(line.rfind('}') + 1);
  return true;
}

void JsonlReader::read_any_record(ByteStream& stream, std::uint64_t line, DocumentSink& sink,
                                  Findings& findings) {
  id_.clear();
  ScannedRecord record(stream, options_, sink, findings, id_);
  try {
    record.read();
  } catch (const JsonScanner::Fault& fault) {
    stream.fail(line, fmt::format("{} ({})", fault.cause, record.fields().text()));
  }
}

}  // namespace psidex::io
