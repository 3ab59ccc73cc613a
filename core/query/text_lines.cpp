#include "core/query/text_lines.hpp"

#include <algorithm>

namespace psidex::core {
namespace {

constexpr std::uint64_t kMaxHeldLineBytes = std::uint64_t{64} << 10;
constexpr std::size_t kLineBytesAtOnce = std::size_t{256} << 10;
constexpr std::uint64_t kContextReadAhead = 16;

void cut_line(Cursor& cursor, TextLine& line, const Hit& hit, std::uint64_t width) {
  const std::uint64_t line_end = line.end;
  if (hit.length > 0 && hit.place.offset + hit.length > line.begin + width) {
    const std::uint64_t margin = (width - std::min(width, hit.length)) / 2;
    line.begin = std::min(hit.place.offset - margin, line_end - width);
  }
  line.end = line.begin + width;
  const auto inside_character = [&](std::uint64_t offset) {
    return offset > line.line.offset && offset < line_end &&
           (cursor.text(line.document, offset, 1).front() & 0xC0) == 0x80;
  };
  for (int step = 0; step < 3 && line.begin + 1 < line.end; ++step) {
    if (inside_character(line.begin)) ++line.begin;
    if (inside_character(line.end)) --line.end;
  }
}

}  // namespace

TextLine read_line(Cursor& cursor, const Hit& hit, std::uint64_t max_columns) {
  const Line line = cursor.line_at(hit.place);
  TextLine result{hit.place.document, line, line.offset, line.offset + line.length};
  if (max_columns == 0) return result;
  if (line.length > max_columns) cut_line(cursor, result, hit, max_columns);
  if (result.end - result.begin <= kMaxHeldLineBytes) {
    result.text = cursor.text(result.document, result.begin, result.end - result.begin);
  }
  return result;
}

void read_lines(Cursor& cursor, std::span<const Hit> hits, const GrepOptions& options,
                const io::HandOver& hand_over, const std::function<bool(TextLine&)>& take) {
  std::vector<TextLine> lines;
  std::size_t bytes = 0;
  Match unread{};
  const auto read = [&](const Hit& hit) -> TextLine& {
    TextLine& line = lines.emplace_back(read_line(cursor, hit, options.max_columns));
    bytes += line.text ? line.text->size() : 0;
    unread = {line.document, line.next()};
    return line;
  };
  for (std::size_t i = 0; i < hits.size();) {
    const std::uint64_t document = hits[i].place.document;
    const Match read_before = std::max(unread, {document, 0});
    Match start{document, options.before > 0 ? cursor.line_at(hits[i].place).offset : 0};
    for (auto left = std::min(options.before, kContextReadAhead); left > 0 && start > read_before;
         --left) {
      start.offset = read({{document, start.offset - 1}}).line.offset;
    }
    TextLine& line = read(hits[i]);
    for (; i < hits.size() && line.holds(hits[i].place); ++i) {
      cursor.prefetch_after(hits, i);
      line.hits.push_back(hits[i]);
    }
    for (auto left = std::min(options.after, kContextReadAhead);
         left > 0 && unread.offset < cursor.length(document); --left) {
      const Line after = cursor.line_at(unread);
      if (i < hits.size() && hits[i].place <= Match{document, after.offset + after.length}) break;
      read({unread});
    }
    if (bytes < kLineBytesAtOnce && i < hits.size()) continue;
    hand_over([&take, batch = std::exchange(lines, {})]() mutable {
      return std::ranges::all_of(batch, std::cref(take));
    });
    bytes = 0;
  }
}

}  // namespace psidex::core
