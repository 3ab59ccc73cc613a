#include "tools/query/line_printer.hpp"

#include <algorithm>

namespace psidex::cli {
namespace {

constexpr std::string_view kNameColour = "\x1b[35m";
constexpr std::string_view kNumberColour = "\x1b[32m";
constexpr std::string_view kSeparatorColour = "\x1b[36m";
constexpr std::string_view kMatchColour = "\x1b[1;31m";
constexpr std::string_view kNoColour = "\x1b[m";

constexpr std::string_view kCutMark = "[...]";

}  // namespace

void LinePrinter::print_line(const GrepLine& line) {
  if (format_.json) return print_json(line);
  if (line.first) {
    if (format_.separators && next_line_ &&
        next_line_ != std::pair{line.document, line.line.number}) {
      print_in(kSeparatorColour, "--");
      out_.put('\n');
    }
    next_line_ = {line.document, line.line.number + 1};
    const std::string_view separator = line.selected ? ":" : "-";
    print_name(line.name);
    print_in(kSeparatorColour, separator);
    print_in(kNumberColour, std::to_string(line.line.number));
    print_in(kSeparatorColour, separator);
    if (line.begin > line.line.offset) print_in(kSeparatorColour, kCutMark);
    printed_ = line.begin;
  }
  for (auto hit = line.hits.begin(); format_.colour && hit != line.hits.end();) {
    if (hit->place.offset >= line.end) break;
    print_until(line, hit->place.offset);
    std::uint64_t end = hit->place.offset;
    for (; hit != line.hits.end() && hit->place.offset <= end; ++hit) {
      end = std::max(end, hit->place.offset + hit->length);
    }
    out_.write(kMatchColour);
    print_until(line, end);
    out_.write(kNoColour);
  }
  if (!line.last) return;
  print_until(line, line.end);
  if (line.end < line.line.offset + line.line.length) print_in(kSeparatorColour, kCutMark);
  out_.put('\n');
}

void LinePrinter::print_json(const GrepLine& line) {
  if (!line.first) return;
  JsonWriter json(out_);
  json.open()
      .bytes("name", line.name)
      .number("document", line.document)
      .number("line", line.line.number)
      .number("offset", line.begin)
      .boolean("match", line.selected);
  if (line.end - line.begin < line.line.length) json.boolean("cut", true);
  passages_.print(json, "text", {line.document, line.begin, line.end, line.text});
  json.close();
}

void LinePrinter::print_until(const GrepLine& line, std::uint64_t offset) {
  Passage passage{line.document, printed_, std::clamp(offset, printed_, line.end)};
  if (line.text) passage.text = line.text->substr(printed_ - line.begin, passage.end - printed_);
  passages_.print(out_, passage, {.controls = out_.terminal()});
  printed_ = passage.end;
}

void LinePrinter::print_document(std::uint64_t document, std::optional<std::uint64_t> count) {
  const std::string& name = reader_.document(document).name;
  if (format_.json) {
    JsonWriter json(out_);
    json.open().bytes("name", name).number("document", document);
    if (count) json.number("count", *count);
    json.close();
    return;
  }
  print_name(name);
  if (count) {
    print_in(kSeparatorColour, ":");
    out_.number(*count);
  }
  out_.put('\n');
}

void LinePrinter::print_name(std::string_view name) {
  if (out_.terminal()) {
    escaped_name_.clear();
    append_escaped(escaped_name_, name, {.controls = true});
    name = escaped_name_;
  }
  print_in(kNameColour, name);
}

void LinePrinter::print_in(std::string_view colour, std::string_view text) {
  if (format_.colour) out_.write(colour);
  out_.write(text);
  if (format_.colour) out_.write(kNoColour);
}

}  // namespace psidex::cli
