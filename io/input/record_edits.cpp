#include "io/input/record_edits.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <utility>
#include <vector>

#include "io/input/json_fields.hpp"
#include "io/input/json_scanner.hpp"
#include "io/input/rows.hpp"
#include "io/utf8.hpp"

namespace psidex::io {
namespace {

std::string unescaped(std::string_view written, bool quoted, InputFormat format) {
  std::string text;
  if (format == InputFormat::kJsonl) {
    ByteStream stream(as_bytes(written), {});
    JsonScanner(stream, UINT64_MAX).read_string([&](std::string_view chunk) { text += chunk; });
  } else if (!quoted) {
    text = written;
  } else {
    for (std::size_t at = 1; at + 1 < written.size(); at += written[at] == '"' ? 2 : 1) {
      text += written[at];
    }
  }
  return text;
}

void append_escaped(std::string& out, std::string_view text, bool quoted, InputFormat format) {
  if (!quoted) {
    out += text;
    return;
  }
  out += '"';
  if (format == InputFormat::kJsonl) {
    append_json_escaped(out, text);
  } else {
    for (const char byte : text) out.append(byte == '"' ? 2 : 1, byte);
  }
  out += '"';
}

/// Whether a cell that had no quotes would now be misread without them.
bool needs_quotes(std::string_view before, std::string_view after, bool is_whole_row) {
  return (without_padding(after).starts_with('"') && !without_padding(before).starts_with('"')) ||
         (is_whole_row && without_padding(after).empty());
}

/// Corrects a WARC record's Content-Length, and drops its digests.
std::string with_true_length(std::string_view record) {
  const std::size_t blank = std::min(record.find("\n\n"), record.find("\n\r\n"));
  const std::size_t block = record.find('\n', blank + 1) + 1;
  std::string out;
  for (std::string_view headers = record.substr(0, block); !headers.empty();) {
    const std::string_view line = headers.substr(0, headers.find('\n') + 1);
    const std::string_view name = line.substr(0, line.find(':'));
    if (is_same_name(name, "Content-Length")) {
      out += fmt::format("{}: {}\r\n", name, record.size() - block);
    } else if (!is_same_name(name, "WARC-Block-Digest") &&
               !is_same_name(name, "WARC-Payload-Digest")) {
      out += line;
    }
    headers.remove_prefix(line.size());
  }
  return out.append(record.substr(block));
}

}  // namespace

void TextCutter::feed(std::string_view chunk, const std::function<void(std::string_view)>& keep) {
  while (!chunk.empty()) {
    while (!cuts_.empty() && cuts_.front().end <= offset_) cuts_ = cuts_.subspan(1);
    const OffsetRange cut = cuts_.empty() ? OffsetRange{UINT64_MAX, UINT64_MAX} : cuts_.front();
    const bool is_kept = offset_ < cut.begin;
    const std::string_view part = chunk.substr(0, (is_kept ? cut.begin : cut.end) - offset_);
    if (is_kept) keep(part);
    chunk.remove_prefix(part.size());
    offset_ += part.size();
  }
}

std::string cut_record(std::string_view record, const RecordLayout& layout, InputFormat format,
                       std::span<const OffsetRange> cuts) {
  const auto written = [&](const RecordLayout::Text& text) {
    return record.substr(text.range.begin - layout.record.begin, text.range.size());
  };
  std::vector<RecordLayout::Text> texts = layout.texts;
  std::ranges::stable_sort(texts, {}, &RecordLayout::Text::field);
  std::vector<std::pair<RecordLayout::Text, std::string>> changed;
  TextCutter cutter(cuts);
  for (const RecordLayout::Text& text : texts) {
    const std::string whole = unescaped(written(text), text.quoted, format);
    std::string rest;
    cutter.feed(whole, [&](std::string_view part) { rest += part; });
    if (rest.size() < whole.size()) changed.emplace_back(text, std::move(rest));
    // The newline that joins two values is in no value.
    cutter.feed("\n", [](std::string_view) {});
  }
  std::ranges::sort(changed, {}, [](const auto& change) { return change.first.range.begin; });

  std::string out;
  std::size_t copied = 0;
  for (const auto& [text, rest] : changed) {
    const std::size_t begin = text.range.begin - layout.record.begin;
    out += record.substr(copied, begin - copied);
    copied = begin + text.range.size();
    const bool is_whole_row =
        begin == 0 && record.find_first_not_of("\r\n", copied) == std::string_view::npos;
    // A space after a comma may be taken for a part of the delimiter.
    const bool quoted =
        text.quoted || (format == InputFormat::kCsv && rest.starts_with(' ')) ||
        (format != InputFormat::kWet && needs_quotes(written(text), rest, is_whole_row));
    append_escaped(out, rest, quoted, format);
  }
  out += record.substr(copied);
  return format == InputFormat::kWet ? with_true_length(out) : out;
}

void cut_sequence(ByteStream& record, InputFormat format, std::uint64_t length,
                  std::span<const OffsetRange> cuts,
                  const std::function<void(std::string_view)>& write) {
  const bool is_fasta = format == InputFormat::kFasta;
  std::string_view line_end;
  // Copies a header or a '+' line, and the `length` symbols after it that no cut covers.
  const auto copy_part = [&] {
    record.skip_until("\r\n", write);
    write(line_end = record.take_line_end());
    TextCutter cutter(cuts);
    std::uint64_t width = UINT64_MAX;
    std::uint64_t column = 0;
    const std::function<void(std::string_view)> wrap = [&](std::string_view part) {
      while (!part.empty()) {
        if (column == width) write(line_end);
        if (column == width) column = 0;
        const std::string_view fitting = part.substr(0, width - column);
        write(fitting);
        column += fitting.size();
        part.remove_prefix(fitting.size());
      }
    };
    for (std::uint64_t seen = 0; seen < length && !record.peek().empty();) {
      record.skip_prefix(kUtf8Mark);
      const bool is_comment = is_fasta && without_padding(record.peek()).starts_with(';');
      record.skip_until("\r\n", [&](std::string_view chunk) {
        while (!is_comment && !(chunk = without_padding(chunk)).empty()) {
          const std::string_view symbols = chunk.substr(0, chunk.find_first_of(" \t"));
          cutter.feed(symbols, wrap);
          seen += symbols.size();
          chunk.remove_prefix(symbols.size());
        }
      });
      record.take_line_end();
      if (is_fasta && width == UINT64_MAX && seen > 0) width = seen;
    }
    return column > 0;
  };
  if (copy_part() || !is_fasta) write(line_end);
  if (!is_fasta && record.skip_until("+", kIgnoreChunks)) copy_part();
  record.discard(UINT64_MAX);
}

}  // namespace psidex::io
