#include <algorithm>

#include "core/query/find_hits.hpp"
#include "core/query/stretches.hpp"
#include "core/query/text_lines.hpp"

namespace psidex {
namespace core {
namespace {

constexpr std::size_t kMaxHitsOfLine = 4096;

/// Takes what read_lines() gives, and passes on the selected lines with their context.
class LineSelector {
 public:
  LineSelector(Cursor& cursor, const GrepOptions& options, const LineSink& sink)
      : cursor_(cursor), options_(options), sink_(sink) {}

  bool take(TextLine& line) {
    if (line.hits.empty()) {
      if (nearby_.size() > 64) nearby_.clear();
      nearby_.push_back(std::move(line));
    } else if (held_ && held_->holds(line.hits.front().place)) {
      if (held_->hits.size() >= kMaxHitsOfLine) pass_held(false);
      held_->hits.insert(held_->hits.end(), line.hits.begin(), line.hits.end());
    } else {
      select(line);
    }
    return go_on_;
  }

  /// Passes on the last selected line, and its context up to `offset`.
  void finish(std::uint64_t offset = kAll) {
    if (!held_) return;
    pass_held(true);
    pass_context(options_.after, std::min(offset, cursor_.length(unseen_.document)));
  }

  std::uint64_t selected = 0;

 private:
  void select(TextLine& line) {
    const bool same_document = held_ && held_->document == line.document;
    if (!same_document) in_document_ = 0;
    if (in_document_++ >= options_.max_lines) return;
    ++selected;
    finish(same_document ? line.line.offset : kAll);
    const std::uint64_t floor = same_document ? unseen_.offset : 0;
    unseen_ = {line.document, line.line.offset};
    for (std::uint64_t left = options_.before; left > 0 && unseen_.offset > floor; --left) {
      unseen_.offset = line_at({line.document, unseen_.offset - 1}).line.offset;
    }
    pass_context(options_.before, line.line.offset);
    unseen_.offset = line.next();
    held_ = std::move(line);
    nearby_.clear();
  }

  void pass_held(bool last) {
    pass(*held_, true, last);
    held_->hits.clear();
  }

  void pass_context(std::uint64_t count, std::uint64_t end) {
    for (; count > 0 && unseen_.offset < end && go_on_; --count) {
      const TextLine& line = line_at(unseen_);
      pass(line, false, true);
      unseen_.offset = line.next();
    }
  }

  void pass(const TextLine& line, bool is_selected, bool last) {
    cursor_.check_stop();
    go_on_ = go_on_ &&
             sink_({line.document, cursor_.document(line.document).name, line.line, is_selected,
                    std::exchange(first_, last), last, line.begin, line.end, line.text, line.hits});
  }

  /// Valid until the next call.
  const TextLine& line_at(const Match& place) {
    for (const TextLine& line : nearby_) {
      if (line.holds(place)) return line;
    }
    return read_ = read_line(cursor_, {place}, options_.max_columns);
  }

  Cursor& cursor_;
  const GrepOptions& options_;
  const LineSink& sink_;
  /// The last selected line. It waits for the next, since more of its hits may follow.
  std::optional<TextLine> held_;
  std::vector<TextLine> nearby_;
  TextLine read_{};
  Match unseen_{};  ///< The start of the first line that is neither held nor passed on.
  std::uint64_t in_document_ = 0;
  bool first_ = true;
  bool go_on_ = true;
};

/// Gives `take` the lines of all hits. Returns false if it stopped that.
bool find_lines(const std::shared_ptr<const Collection>& collection, const Query& query,
                const GrepOptions& grep, const QueryOptions& options, GrepTotals& totals,
                const std::function<bool(TextLine&)>& take) {
  Stretches stretches(collection, options, [&](Cursor& cursor, auto hits, auto& hand_over) {
    read_lines(cursor, hits, grep, hand_over, take);
  });
  const auto add = [&](std::span<const Hit> hits) {
    totals.hits += hits.size();
    return stretches.add(hits);
  };
  return merge_hits(*collection, query, grep, options, add) && stretches.finish();
}

}  // namespace
}  // namespace core

GrepTotals Index::grep(const Query& query, const LineSink& sink, const GrepOptions& grep,
                       const QueryOptions& options) const {
  core::Cursor cursor(collection_, options.reads, options.stop);
  core::LineSelector selector(cursor, grep, sink);
  GrepTotals totals;
  const auto take = [&](core::TextLine& line) { return selector.take(line); };
  if (core::find_lines(collection_, query, grep, options, totals, take)) selector.finish();
  totals.lines = selector.selected;
  return totals;
}

GrepTotals Index::count_lines(const Query& query, const DocumentSink& sink, const GrepOptions& grep,
                              const QueryOptions& options) const {
  GrepTotals totals;
  Match uncounted{};  // The end of the last line that was counted.
  std::uint64_t lines = 0;
  const auto report_before = [&](std::uint64_t document) {
    while (uncounted.document < document) {
      const std::uint64_t count = std::min(std::exchange(lines, 0), grep.max_lines);
      totals.lines += count;
      if ((count > 0 || grep.every_document) && !sink(uncounted.document, count)) return false;
      uncounted = {grep.every_document ? uncounted.document + 1 : document, 0};
    }
    return true;
  };
  const auto count = [&](const Match& place, std::uint64_t next) {
    if (!report_before(place.document)) return false;
    if (place >= uncounted) ++lines;
    uncounted.offset = next;
    return true;
  };
  const auto take_line = [&](core::TextLine& line) {
    return count({line.document, line.line.offset}, line.next());
  };
  // Whether a document has any such line can be told without its text.
  const auto take_hits = [&](std::span<const Hit> hits) {
    totals.hits += hits.size();
    return std::ranges::all_of(hits, [&](const Hit& hit) { return count(hit.place, 0); });
  };
  const GrepOptions textless{.max_columns = 0, .more_patterns = grep.more_patterns};
  if (grep.max_lines <= 1
          ? core::merge_hits(*collection_, query, grep, options, take_hits)
          : core::find_lines(collection_, query, textless, options, totals, take_line)) {
    report_before(document_count());
  }
  return totals;
}

}  // namespace psidex
