#include "tools/query/line_printer.hpp"

#include <unistd.h>

#include <algorithm>

namespace psidex::cli {
namespace {

constexpr std::string_view kNameColour = "\x1b[35m";
constexpr std::string_view kNumberColour = "\x1b[32m";
constexpr std::string_view kSeparatorColour = "\x1b[36m";
constexpr std::string_view kMatchColour = "\x1b[1;31m";
constexpr std::string_view kNoColour = "\x1b[m";

constexpr std::string_view kCutMark = "[...]";

/// Of the first hit, in bytes from 1.
std::uint64_t column_of(const GrepLine& line) {
  return line.hits.empty() ? 1 : line.hits.front().place.offset - line.line.offset + 1;
}

}  // namespace

void LinePrinter::print_line(const GrepLine& line) {
  if (line.first && format_.separators && !format_.json) {
    if (next_line_ && next_line_ != std::pair{line.document, line.line.number}) {
      print_in(kSeparatorColour, "--");
      out_.put('\n');
    }
    next_line_ = {line.document, line.line.number + 1};
  }
  if (format_.only_matching || (format_.line_a_match && !line.hits.empty())) {
    print_each_match(line);
  } else {
    print_part(line);
  }
}

void LinePrinter::print_each_match(const GrepLine& line) {
  for (const Hit& hit : line.hits) {
    if (waiting_ && hit.place == waiting_->place) {
      waiting_->length = std::max(waiting_->length, hit.length);
    } else if (!waiting_ || hit.place.offset >= waiting_->place.offset + waiting_->length) {
      if (waiting_) print_match(line, *waiting_);
      waiting_ = hit;
    }
  }
  if (!line.last || !waiting_) return;
  print_match(line, *waiting_);
  waiting_.reset();
}

void LinePrinter::print_match(GrepLine line, const Hit& hit) {
  line.first = line.last = true;
  line.hits = {&hit, 1};
  if (format_.only_matching) {
    if (hit.length == 0) return;
    if (line.text) line.text = line.text->substr(hit.place.offset - line.begin, hit.length);
    line.begin = hit.place.offset;
    line.end = line.begin + hit.length;
  }
  print_part(line);
}

void LinePrinter::print_part(const GrepLine& line) {
  if (format_.json) return print_json(line);
  if (line.first) print_start(line);
  for (auto hit = line.hits.begin(); format_.colour && hit != line.hits.end();) {
    if (hit->place.offset >= line.end) break;
    print_until(line, hit->place.offset);
    std::uint64_t end = hit->place.offset;
    for (; hit != line.hits.end() && hit->place.offset <= end; ++hit) {
      end = std::max(end, hit->place.offset + hit->length);
    }
    if (end <= printed_) continue;
    out_.write(kMatchColour);
    print_until(line, end);
    out_.write(kNoColour);
  }
  if (!line.last) return;
  print_until(line, line.end);
  if (line.end < line.line.offset + line.line.length && !format_.only_matching) {
    print_in(kSeparatorColour, kCutMark);
  }
  out_.put('\n');
}

void LinePrinter::print_start(const GrepLine& line) {
  const std::string_view separator = line.selected ? ":" : "-";
  if (format_.names) print_name(label(line.document, line.name), separator);
  print_number(line.line.number, separator);
  if (format_.column && line.selected) print_number(column_of(line), separator);
  if (format_.byte_offset)
    print_number(format_.only_matching ? line.begin : line.line.offset, separator);
  if (line.begin > line.line.offset && !format_.only_matching) print_in(kSeparatorColour, kCutMark);
  printed_ = line.begin;
}

void LinePrinter::print_json(const GrepLine& line) {
  if (!line.first) return;
  JsonWriter json(out_);
  json.open()
      .bytes("name", label(line.document, line.name))
      .number("document", line.document)
      .number("line", line.line.number)
      .number("offset", line.begin)
      .boolean("match", line.selected);
  if (format_.column && line.selected) json.number("column", column_of(line));
  if (line.end - line.begin < line.line.length && !format_.only_matching) json.boolean("cut", true);
  passages_.print(json, "text", {line.document, line.begin, line.end, line.text});
  json.provenance(reader_.provenance(line.document)).close();
}

void LinePrinter::print_until(const GrepLine& line, std::uint64_t offset) {
  Passage passage{line.document, printed_, std::clamp(offset, printed_, line.end)};
  if (line.text) passage.text = line.text->substr(printed_ - line.begin, passage.end - printed_);
  passages_.print(out_, passage, {.controls = out_.terminal()});
  printed_ = passage.end;
}

void LinePrinter::print_document(std::uint64_t document, std::optional<std::uint64_t> count) {
  const std::string_view name = label(document, reader_.document(document).name);
  if (format_.json) {
    JsonWriter json(out_);
    json.open().bytes("name", name).number("document", document);
    if (count) json.number("count", *count);
    json.provenance(reader_.provenance(document)).close();
  } else if (count) {
    if (format_.names) print_name(name, ":");
    out_.number(*count);
    out_.put('\n');
  } else {
    print_name(name, "");
    if (!format_.null) out_.put('\n');
  }
}

std::string_view LinePrinter::label(std::uint64_t document, std::string_view name) {
  if (!format_.absolute) return name;
  if (std::exchange(path_document_, document) == document) return path_;
  path_ = index_.path_of(document);
  if (!warned_of_path_ && ::access(path_.c_str(), F_OK) != 0) {
    warned_of_path_ = true;
    say("warning: there is no file " + path_ +
        ": it has moved, or its document is a record; 'psidex extract' gives the text");
  }
  return path_;
}

void LinePrinter::print_name(std::string_view name, std::string_view separator) {
  if (out_.terminal()) {
    escaped_name_.clear();
    append_escaped(escaped_name_, name, {.controls = true});
    name = escaped_name_;
  }
  print_in(kNameColour, name);
  if (format_.null) return out_.put('\0');
  if (!separator.empty()) print_in(kSeparatorColour, separator);
}

void LinePrinter::print_number(std::uint64_t number, std::string_view separator) {
  if (format_.colour) out_.write(kNumberColour);
  out_.number(number);
  if (format_.colour) out_.write(kNoColour);
  print_in(kSeparatorColour, separator);
}

void LinePrinter::print_in(std::string_view colour, std::string_view text) {
  if (format_.colour) out_.write(colour);
  out_.write(text);
  if (format_.colour) out_.write(kNoColour);
}

}  // namespace psidex::cli
