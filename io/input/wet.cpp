#include "io/input/wet.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <charconv>
#include <utility>

namespace psidex::io {
namespace {

constexpr std::size_t kMaxWarcHeaderBytes = std::size_t{128} << 10;
/// Short names for the headers that are most often kept.
constexpr std::pair<std::string_view, std::string_view> kWetAliases[] = {
    {"url", "WARC-Target-URI"},
    {"date", "WARC-Date"},
    {"id", "WARC-Record-ID"},
    {"language", "WARC-Identified-Content-Language"}};

class WetParser final : public RowParser {
 public:
  WetParser(ByteStream& stream, const std::vector<WantedField>& fields,
            FileDiagnostics& diagnostics)
      : stream_(stream), fields_(fields), diagnostics_(diagnostics) {}

  bool next(RowWriter& row, RecordLayout& layout) override {
    for (skip_line_ends(); !stream_.peek().empty();) {
      layout.start(stream_.position());
      read_headers();
      const std::string& type = required("WARC-Type");
      if (type == "conversion") {
        read_row(row, layout);
        return true;
      }
      if (type != "warcinfo") diagnostics_.note(Diagnostic::kOtherWarcRecords);
      read_block(kIgnoreChunks);
      if (type == "warcinfo" && layout.record.begin == 0) layout.preamble_end = stream_.position();
    }
    return false;
  }

  void skip_bad_row() override {
    while (!starts_record() && stream_.skip_until("\n", kIgnoreChunks)) skip_line_ends();
  }

 private:
  struct Header {
    std::string name;
    std::string value;
    OffsetRange range;
  };

  [[nodiscard]] bool starts_record() {
    return stream_.peek(kWarcVersion.size()).starts_with(kWarcVersion);
  }

  void skip_line_ends() {
    while (stream_.skip_prefix("\r") || (stream_.skip_prefix("\n") && ++line_ > 0)) {
    }
  }

  void read_headers() {
    record_line_ = line_;
    if (!starts_record()) stream_.fail(line_, "expected a record, which starts with WARC/1.0");
    headers_.clear();
    const std::uint64_t start = stream_.position();
    for (std::string text;; text.clear()) {
      const std::uint64_t begin = stream_.position();
      if (begin > start && starts_record()) stream_.fail(record_line_, "the record is cut short");
      const bool is_whole = stream_.skip_until("\n", [&](std::string_view chunk) {
        text += chunk.substr(0, kMaxWarcHeaderBytes - text.size());
      });
      if (!is_whole) stream_.fail(record_line_, "the file ends within the record's headers");
      stream_.skip(1);
      ++line_;
      if (stream_.position() - start > kMaxWarcHeaderBytes) {
        stream_.fail(record_line_, fmt::format("the headers are longer than the limit of {} bytes",
                                               kMaxWarcHeaderBytes));
      }
      if (without_padding(text).empty()) return;
      if (begin > start) add_header(text, begin);
    }
  }

  void add_header(std::string_view text, std::uint64_t begin) {
    if ((text.front() == ' ' || text.front() == '\t') && !headers_.empty()) {
      headers_.back().value.append(" ").append(without_padding(text));
      return;
    }
    const std::size_t colon = text.find(':');
    if (colon == std::string_view::npos) stream_.fail(line_ - 1, "a header has no ':'");
    const std::string_view value = without_padding(text.substr(colon + 1));
    begin += value.data() - text.data();
    headers_.push_back(
        {std::string(text.substr(0, colon)), std::string(value), {begin, begin + value.size()}});
  }

  [[nodiscard]] const Header* find(std::string_view name) const {
    for (const auto& [alias, meaning] : kWetAliases) {
      if (name == alias) name = meaning;
    }
    const auto found = std::ranges::find_if(
        headers_, [&](const Header& header) { return is_same_name(header.name, name); });
    return found == headers_.end() ? nullptr : &*found;
  }

  [[nodiscard]] const std::string& required(std::string_view name) const {
    const Header* header = find(name);
    if (header == nullptr) stream_.fail(record_line_, fmt::format("the record has no {}", name));
    return header->value;
  }

  /// Returns the block's place, and consumes the line ends after it.
  template <class See>
  OffsetRange read_block(const See& see) {
    const std::string& digits = required("Content-Length");
    std::uint64_t length = 0;
    const auto [end, error] = std::from_chars(digits.data(), digits.data() + digits.size(), length);
    if (error != std::errc() || end != digits.data() + digits.size()) {
      stream_.fail(record_line_, "the record's Content-Length is no number");
    }
    const OffsetRange block{stream_.position(), stream_.position() + length};
    const bool is_whole = stream_.consume(length, [&](std::string_view chunk) {
      line_ += std::ranges::count(chunk, '\n');
      see(chunk);
    });
    if (!is_whole) stream_.fail(record_line_, "the file ends within the record");
    skip_line_ends();
    // What follows may also be the start of a record that is still being written.
    if (!kWarcVersion.starts_with(
            stream_.peek(kWarcVersion.size()).substr(0, kWarcVersion.size()))) {
      stream_.fail(record_line_, "the record does not end where its Content-Length says");
    }
    return block;
  }

  void read_row(RowWriter& row, RecordLayout& layout) {
    const WantedField* block = nullptr;
    std::vector<const Header*> used;
    for (const WantedField& field : fields_) {
      if (field.name == "text") block = &field;
      const Header* header = field.name == "text" ? nullptr : find(field.name);
      if (header == nullptr) continue;
      used.push_back(header);
      if (!field.text) {
        row.add_value(field.name, header->value);
        continue;
      }
      row.begin_text(field.name);
      row.append_text(header->value);
      row.end_text();
      layout.add({header->range, false, *field.text});
    }
    if (std::exchange(is_first_, false)) {
      for (const Header& header : headers_) {
        const bool is_named = std::ranges::count(fields_, header.name, &WantedField::name) > 0;
        if (!is_named && std::ranges::count(used, &header) == 0) row.add_value(header.name, {});
      }
    }
    if (block != nullptr) row.begin_text(block->name);
    const OffsetRange range = read_block([&](std::string_view chunk) {
      if (block != nullptr) row.append_text(chunk);
    });
    if (block != nullptr) row.end_text();
    if (block != nullptr && block->text) layout.add({range, false, *block->text});
    layout.record.end = range.end;
  }

  ByteStream& stream_;
  const std::vector<WantedField>& fields_;
  FileDiagnostics& diagnostics_;
  std::vector<Header> headers_;
  std::uint64_t line_ = 1;
  std::uint64_t record_line_ = 1;
  bool is_first_ = true;
};

}  // namespace

std::unique_ptr<RowParser> parse_wet(ByteStream& stream, const std::vector<WantedField>& fields,
                                     FileDiagnostics& diagnostics) {
  return std::make_unique<WetParser>(stream, fields, diagnostics);
}

}  // namespace psidex::io
