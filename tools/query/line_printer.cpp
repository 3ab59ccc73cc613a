#include "tools/query/line_printer.hpp"

#include <unistd.h>

#include <algorithm>
#include <utility>

#include "io/machine.hpp"

namespace psidex::cli {
namespace {

constexpr std::string_view kNameColour = "\x1b[35m";
constexpr std::string_view kNumberColour = "\x1b[32m";
constexpr std::string_view kSeparatorColour = "\x1b[36m";
constexpr std::string_view kMatchColour = "\x1b[1;31m";
constexpr std::string_view kNoColour = "\x1b[m";

constexpr std::string_view kCutMark = "[...]";

bool wants_colour(ColourWhen when, const Output& out) {
  if (when != ColourWhen::kAuto) return when == ColourWhen::kAlways;
  return out.terminal() && io::environment_value("NO_COLOR").empty() &&
         io::environment_value("TERM") != "dumb";
}

}  // namespace

LinePrinter::LinePrinter(Serialiser& serialiser, Output& out)
    : serialiser_(serialiser),
      format_(serialiser.request.output),
      out_(out),
      coloured_(wants_colour(format_.colour, out)),
      separators_(std::ranges::any_of(serialiser.request.given, [](const Option* option) {
        return option->name.ends_with("context");
      })) {}

void LinePrinter::print_line(const GrepLine& line) {
  if (line.first && separators_ && !format_.json) {
    if (next_line_ && next_line_ != std::pair{line.document, line.line.number}) {
      print_in(kSeparatorColour, "--");
      out_.put('\n');
    }
    next_line_ = {line.document, line.line.number + 1};
  }
  if (format_.only_matching || (format_.vimgrep && !line.hits.empty())) {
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
  for (auto hit = line.hits.begin(); coloured_ && hit != line.hits.end();) {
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
  if (!format_.no_filename) print_name(label(line.document, line.name), separator);
  print_number(line.line.number, separator);
  if ((format_.column || format_.vimgrep) && line.selected)
    print_number(column_of(line), separator);
  if (format_.byte_offset)
    print_number(format_.only_matching ? line.begin : line.line.offset, separator);
  if (line.begin > line.line.offset && !format_.only_matching) print_in(kSeparatorColour, kCutMark);
  printed_ = line.begin;
}

void LinePrinter::print_json(GrepLine line) {
  if (!line.first) return;
  line.name = label(line.document, line.name);
  JsonWriter json(out_);
  serialiser_.write_line(json.open(), line);
  json.close();
}

void LinePrinter::print_until(const GrepLine& line, std::uint64_t offset) {
  Passage passage{line.document, printed_, std::clamp(offset, printed_, line.end)};
  if (line.text) passage.text = line.text->substr(printed_ - line.begin, passage.end - printed_);
  print_passage(out_, serialiser_.reader(), passage, {.controls = out_.terminal()});
  printed_ = passage.end;
}

void LinePrinter::print_document(std::uint64_t document, std::optional<std::uint64_t> count) {
  const std::string_view name = label(document, serialiser_.reader().document(document).name);
  if (format_.json) {
    JsonWriter json(out_);
    json.open().bytes("name", name).number("document", document);
    if (count) json.number("count", *count);
    serialiser_.write_provenance(json, document);
    json.close();
  } else if (count) {
    if (!format_.no_filename) print_name(name, ":");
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
  path_ = serialiser_.index.path_of(document);
  if (!warned_of_path_ && ::access(path_.c_str(), F_OK) != 0) {
    warned_of_path_ = true;
    warn("there is no file " + path_ +
         ": it has moved, or its document is a record; 'psidex extract' gives the text");
  }
  return path_;
}

void LinePrinter::print_name(std::string_view name, std::string_view separator) {
  if (out_.terminal()) {
    print_in(kNameColour, escaped(name, {.controls = true}));
  } else {
    print_in(kNameColour, name);
  }
  if (format_.null) return out_.put('\0');
  if (!separator.empty()) print_in(kSeparatorColour, separator);
}

void LinePrinter::print_number(std::uint64_t number, std::string_view separator) {
  if (coloured_) out_.write(kNumberColour);
  out_.number(number);
  if (coloured_) out_.write(kNoColour);
  print_in(kSeparatorColour, separator);
}

void LinePrinter::print_in(std::string_view colour, std::string_view text) {
  if (coloured_) out_.write(colour);
  out_.write(text);
  if (coloured_) out_.write(kNoColour);
}

}  // namespace psidex::cli
