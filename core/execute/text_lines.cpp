#include "core/execute/text_lines.hpp"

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

/// Lines on their way to the caller's thread, packed end to end.
class LineBatch {
 public:
  void add(const TextLine& line) {
    entries_.push_back({line, line.hits.size()});
    texts_ += line.text;
    hits_.insert(hits_.end(), line.hits.begin(), line.hits.end());
  }

  [[nodiscard]] std::size_t bytes() const {
    return entries_.size() * sizeof(Entry) + texts_.size() + hits_.size() * sizeof(Hit);
  }

  [[nodiscard]] bool deliver(const std::function<bool(TextLine&)>& take) const {
    TextLine line;
    const char* text = texts_.data();
    const Hit* hits = hits_.data();
    for (const Entry& entry : entries_) {
      static_cast<LinePlace&>(line) = entry.place;
      line.text.clear();
      line.text.append(text, line.has_text ? line.end - line.begin : 0);
      line.hits.assign(hits, hits + entry.hits);
      text += line.text.size();
      hits += entry.hits;
      if (!take(line)) return false;
    }
    return true;
  }

 private:
  struct Entry {
    LinePlace place;
    std::size_t hits;
  };

  std::vector<Entry> entries_;
  std::string texts_;
  std::vector<Hit> hits_;
};

class LineCollector final : public HitCollector {
 public:
  LineCollector(Cursor& cursor, const GrepOptions& options, const io::HandOver& hand_over,
                const std::function<bool(TextLine&)>& take)
      : cursor_(cursor), options_(options), hand_over_(hand_over), take_(take) {}

  void take(const Hit& hit) override {
    if (open_.hits.empty() || !open_.holds(hit.place)) {
      close(hit.place);
      const Match floor = std::max(unread_, {hit.place.document, 0});
      open_.read(cursor_, hit, options_.max_columns);
      Match start{open_.document, open_.line.offset};
      for (auto left = std::min(options_.before, kContextReadAhead); left > 0 && start > floor;
           --left) {
        context_.read(cursor_, {{start.document, start.offset - 1}}, options_.max_columns);
        start.offset = context_.line.offset;
        add(context_);
      }
      unread_ = {open_.document, open_.next()};
    } else if (open_.hits.size() == kLineHitsAtOnce) {
      add(open_);
      open_.has_text = false;
      open_.text.clear();
      open_.hits.clear();
    }
    open_.hits.push_back(hit);
  }

  void finish() override {
    close({kAll, 0});
    send();
  }

 private:
  /// Adds the open line, and its context as far as that lies before the `next` hit.
  void close(const Match& next) {
    if (open_.hits.empty()) return;
    add(open_);
    for (auto left = std::min(options_.after, kContextReadAhead);
         left > 0 && unread_.offset < cursor_.length(unread_.document); --left) {
      context_.read(cursor_, {unread_}, options_.max_columns);
      if (context_.holds(next)) break;
      unread_.offset = context_.next();
      add(context_);
    }
  }

  void add(const TextLine& line) {
    batch_.add(line);
    if (batch_.bytes() >= kLineBytesAtOnce) send();
  }

  void send() {
    if (batch_.bytes() == 0) return;
    hand_over_([&take = take_, sent = std::exchange(batch_, {})] { return sent.deliver(take); });
  }

  Cursor& cursor_;
  const GrepOptions& options_;
  const io::HandOver& hand_over_;
  const std::function<bool(TextLine&)>& take_;
  TextLine open_;  ///< The line of the last hit, if it has any.
  TextLine context_;
  Match unread_{};
  LineBatch batch_;
};

}  // namespace

void TextLine::read(Cursor& cursor, const Hit& hit, std::uint64_t max_columns) {
  document = hit.place.document;
  // An empty hit may stand at the end of a last line that has no newline.
  line = cursor.line_at({document, std::min(hit.place.offset, cursor.length(document) - 1)});
  begin = line.offset;
  end = begin + line.length;
  if (max_columns > 0 && line.length > max_columns) cut_line(cursor, *this, hit, max_columns);
  has_text = max_columns > 0 && end - begin <= kMaxHeldLineBytes;
  text.clear();
  hits.clear();
  if (has_text) cursor.append_text(document, begin, end - begin, text);
}

HitDestination line_destination(const GrepOptions& options,
                                const std::function<bool(TextLine&)>& take) {
  return {{},
          [&](Cursor& cursor, const io::HandOver& hand_over) {
            return std::make_unique<LineCollector>(cursor, options, hand_over, take);
          },
          {1 + std::min(options.before, kContextReadAhead),
           1 + std::min(options.after, kContextReadAhead)}};
}

}  // namespace psidex::core
