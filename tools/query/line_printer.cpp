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
constexpr std::size_t kHitsAhead = 16;

}  // namespace

LinePrinter::LinePrinter(const Index& index, const GrepFormat& format)
    : format_(format), reader_(index) {}

LinePrinter::DocumentLine LinePrinter::line_at(const Match& place) {
  return {place.document, reader_.line_at(place)};
}

void LinePrinter::resume(const Hit* previous) {
  requested_ = 1;
  if (previous == nullptr) {
    matching_.reset();
  } else if (!matching_ || !matching_->holds(previous->place)) {
    matching_ = line_at(previous->place);
  }
}

void LinePrinter::request_ahead(std::span<const Hit> hits, std::size_t current) {
  requested_ = std::max(requested_, current + 1);
  for (; requested_ < std::min(hits.size(), current + kHitsAhead); ++requested_) {
    reader_.prefetch(hits[requested_].place);
  }
}

void LinePrinter::print_lines(Output& out, std::span<const Hit> hits, std::size_t count) {
  for (std::size_t i = 0; i < count; ++i) {
    if (matching_ && matching_->holds(hits[i].place)) continue;
    request_ahead(hits.first(count), i);
    const DocumentLine line = line_at(hits[i].place);
    if (format_.separators) print_gap(out, line);
    print_line(out, line, hits.subspan(i));
    matching_ = line;
  }
}

void LinePrinter::finish(Output& out) {
  if (matching_) print_after(out, *matching_, format_.after);
}

void LinePrinter::mark_lines(std::span<const Hit> hits, std::span<std::uint8_t> flags) {
  for (std::size_t i = 0; i < hits.size(); ++i) {
    flags[i] = !matching_ || !matching_->holds(hits[i].place) ? 1 : 0;
    if (flags[i] == 0) continue;
    request_ahead(hits, i);
    matching_ = line_at(hits[i].place);
  }
}

void LinePrinter::print_gap(Output& out, const DocumentLine& next) {
  const bool same_document = matching_ && matching_->document == next.document;
  std::uint64_t unprinted = next.line.number - 1;
  if (same_document) {
    const std::uint64_t between = unprinted - matching_->line.number;
    unprinted -= print_after(out, *matching_, std::min(format_.after, between));
  } else {
    finish(out);
  }
  if (matching_ && (!same_document || unprinted > format_.before) && !format_.json) {
    print_separator(out, "--");
    out.put('\n');
  }
  print_before(out, next, std::min(format_.before, unprinted));
}

std::uint64_t LinePrinter::print_after(Output& out, DocumentLine last, std::uint64_t count) {
  for (; count > 0 && last.end() + 1 < reader_.document(last.document).length; --count) {
    last = line_at({last.document, last.end() + 1});
    print_line(out, last, {});
  }
  return last.line.number;
}

void LinePrinter::print_before(Output& out, const DocumentLine& next, std::uint64_t count) {
  DocumentLine first = next;
  std::uint64_t found = 0;
  for (; found < count && first.line.offset > 0; ++found) {
    first = line_at({first.document, first.line.offset - 1});
  }
  if (found == 0) return;
  print_line(out, first, {});
  print_after(out, first, found - 1);
}

void LinePrinter::print_line(Output& out, const DocumentLine& line, std::span<const Hit> hits) {
  const Passage shown = shown_part(line, hits);
  if (format_.json) return print_json_line(out, line, shown, !hits.empty());
  const std::string_view separator = hits.empty() ? "-" : ":";
  print_name(out, line.document);
  print_separator(out, separator);
  start_colour(out, kNumberColour);
  out.number(line.line.number);
  end_colour(out);
  print_separator(out, separator);
  if (shown.begin > line.line.offset) print_separator(out, kCutMark);
  print_coloured(out, shown, format_.colour ? hits : hits.first(0));
  if (shown.end < line.end()) print_separator(out, kCutMark);
  out.put('\n');
}

void LinePrinter::print_json_line(Output& out, const DocumentLine& line, const Passage& shown,
                                  bool matching) {
  JsonWriter json(out);
  json.open()
      .bytes("name", reader_.document(line.document).name)
      .number("document", line.document)
      .number("line", line.line.number)
      .number("offset", shown.begin)
      .boolean("match", matching);
  if (shown.end - shown.begin < line.line.length) json.boolean("cut", true);
  passages_.print(json, "text", shown);
  json.close();
}

void LinePrinter::print_coloured(Output& out, Passage shown, std::span<const Hit> hits) {
  const auto print_until = [&](std::uint64_t offset) {
    offset = std::clamp(offset, shown.begin, shown.end);
    passages_.print(out, {shown.document, shown.begin, offset}, {.controls = out.terminal()});
    shown.begin = offset;
  };
  const auto starts_before = [&](std::size_t i, std::uint64_t offset) {
    return i < hits.size() && hits[i].place < Match{shown.document, std::min(offset, shown.end)};
  };
  for (std::size_t i = 0; starts_before(i, shown.end);) {
    print_until(hits[i].place.offset);
    std::uint64_t end = hits[i].place.offset;
    for (; starts_before(i, end + 1); ++i) {
      end = std::max(end, hits[i].place.offset + hits[i].length);
    }
    start_colour(out, kMatchColour);
    print_until(end);
    end_colour(out);
  }
  print_until(shown.end);
}

Passage LinePrinter::shown_part(const DocumentLine& line, std::span<const Hit> hits) {
  Passage shown{line.document, line.line.offset, line.end()};
  const std::uint64_t width = format_.max_columns;
  if (line.line.length <= width) return shown;
  if (!hits.empty() && hits.front().place.offset + hits.front().length > shown.begin + width) {
    const Hit& hit = hits.front();
    const std::uint64_t margin = (width - std::min(width, hit.length)) / 2;
    shown.begin = std::min(hit.place.offset - margin, line.end() - width);
  }
  shown.end = shown.begin + width;
  // Leave out the remains of a UTF-8 character on either side.
  const bool cut_before = shown.begin > line.line.offset;
  const bool cut_after = shown.end < line.end();
  for (int step = 0; step < 3 && shown.begin + 1 < shown.end; ++step) {
    if (cut_before && inside_character(shown.document, shown.begin)) ++shown.begin;
    if (cut_after && inside_character(shown.document, shown.end)) --shown.end;
  }
  return shown;
}

bool LinePrinter::inside_character(std::uint64_t document, std::uint64_t offset) {
  bool inside = false;
  reader_.extract(document, offset, 1, [&](std::string_view byte) {
    inside = !byte.empty() && is_utf8_continuation(byte.front());
    return true;
  });
  return inside;
}

void LinePrinter::print_document(Output& out, std::uint64_t document,
                                 std::optional<std::uint64_t> count) {
  if (format_.json) {
    JsonWriter json(out);
    json.open().bytes("name", reader_.document(document).name).number("document", document);
    if (count) json.number("count", *count);
    json.close();
    return;
  }
  print_name(out, document);
  if (count) {
    print_separator(out, ":");
    out.number(*count);
  }
  out.put('\n');
}

void LinePrinter::print_name(Output& out, std::uint64_t document) {
  std::string_view name = reader_.document(document).name;
  if (out.terminal()) {
    escaped_name_.clear();
    append_escaped(escaped_name_, name, {.controls = true});
    name = escaped_name_;
  }
  start_colour(out, kNameColour);
  out.write(name);
  end_colour(out);
}

void LinePrinter::print_separator(Output& out, std::string_view separator) const {
  start_colour(out, kSeparatorColour);
  out.write(separator);
  end_colour(out);
}

void LinePrinter::start_colour(Output& out, std::string_view colour) const {
  if (format_.colour) out.write(colour);
}

void LinePrinter::end_colour(Output& out) const {
  if (format_.colour) out.write(kNoColour);
}

}  // namespace psidex::cli
