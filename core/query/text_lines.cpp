#include "core/query/text_lines.hpp"

#include <algorithm>

#include "io/utf8.hpp"

namespace psidex::core {
namespace {

constexpr std::uint64_t kMaxHeldLineBytes = std::uint64_t{64} << 10;
constexpr std::size_t kLineBytesAtOnce = std::size_t{256} << 10;
constexpr std::uint64_t kContextReadAhead = 16;
constexpr std::size_t kLineHitsAtOnce = 2048;

void cut_line(Cursor& cursor, TextLine& line, const Hit& hit, std::uint64_t width) {
  const std::uint64_t line_end = line.end;
  if (hit.length > 0 && hit.place.offset + hit.length > line.begin + width) {
    const std::uint64_t margin = (width - std::min(width, hit.length)) / 2;
    line.begin = std::min(hit.place.offset - margin, line_end - width);
  }
  line.end = line.begin + width;
  const auto inside_character = [&](std::uint64_t offset) {
    return offset > line.line.offset && offset < line_end &&
           io::is_utf8_continuation(cursor.text(line.document, offset, 1).front());
  };
  for (int step = 0; step < 3 && line.begin + 1 < line.end; ++step) {
    if (inside_character(line.begin)) ++line.begin;
    if (inside_character(line.end)) --line.end;
  }
}

class LineTaker final : public HitTaker {
 public:
  LineTaker(Cursor& cursor, const GrepOptions& options, const io::HandOver& hand_over,
            const std::function<bool(TextLine&)>& take)
      : cursor_(cursor), options_(options), hand_over_(hand_over), take_(take) {}

  void take(const Hit& hit) override {
    if (!open_ || !open_->holds(hit.place)) {
      close(hit.place);
      const Match floor = std::max(unread_, {hit.place.document, 0});
      open_ = read_line(cursor_, hit, options_.max_columns);
      Match start{open_->document, open_->line.offset};
      for (auto left = std::min(options_.before, kContextReadAhead); left > 0 && start > floor;
           --left) {
        TextLine line =
            read_line(cursor_, {{start.document, start.offset - 1}}, options_.max_columns);
        start.offset = line.line.offset;
        add(std::move(line));
      }
      unread_ = {open_->document, open_->next()};
    } else if (open_->hits.size() == kLineHitsAtOnce) {
      add(std::exchange(*open_, {open_->document, open_->line}));
    }
    open_->hits.push_back(hit);
  }

  void finish() override {
    close({kAll, 0});
    send();
  }

 private:
  /// Adds the open line, and its context as far as that lies before the `next` hit.
  void close(const Match& next) {
    if (!open_) return;
    add(std::move(*open_));
    for (auto left = std::min(options_.after, kContextReadAhead);
         left > 0 && unread_.offset < cursor_.length(unread_.document); --left) {
      TextLine line = read_line(cursor_, {unread_}, options_.max_columns);
      if (line.holds(next)) break;
      unread_.offset = line.next();
      add(std::move(line));
    }
  }

  void add(TextLine line) {
    bytes_ += sizeof(line) + line.hits.size() * sizeof(Hit) + (line.text ? line.text->size() : 0);
    lines_.push_back(std::move(line));
    if (bytes_ >= kLineBytesAtOnce) send();
  }

  void send() {
    if (std::exchange(bytes_, 0) == 0) return;
    hand_over_([&take = take_, lines = std::exchange(lines_, {})]() mutable {
      return std::ranges::all_of(lines, std::cref(take));
    });
  }

  Cursor& cursor_;
  const GrepOptions& options_;
  const io::HandOver& hand_over_;
  const std::function<bool(TextLine&)>& take_;
  std::optional<TextLine> open_;  ///< The line of the last hit.
  Match unread_{};
  std::vector<TextLine> lines_;
  std::size_t bytes_ = 0;
};

}  // namespace

TextLine read_line(Cursor& cursor, const Hit& hit, std::uint64_t max_columns) {
  const auto [document, offset] = hit.place;
  // An empty hit may stand at the end of a last line that has no newline.
  const Line line = cursor.line_at({document, std::min(offset, cursor.length(document) - 1)});
  TextLine result{document, line, line.offset, line.offset + line.length};
  if (max_columns == 0) return result;
  if (line.length > max_columns) cut_line(cursor, result, hit, max_columns);
  if (result.end - result.begin <= kMaxHeldLineBytes) {
    result.text = cursor.text(result.document, result.begin, result.end - result.begin);
  }
  return result;
}

Outlet line_outlet(const GrepOptions& options, const std::function<bool(TextLine&)>& take) {
  return {{}, [&](Cursor& cursor, const io::HandOver& hand_over) {
            return std::make_unique<LineTaker>(cursor, options, hand_over, take);
          }};
}

}  // namespace psidex::core
