#include <algorithm>

#include "core/execute/executor.hpp"
#include "core/execute/text_lines.hpp"

namespace psidex {
namespace core {
namespace {

constexpr std::size_t kMaxHitsOfLine = 4096;
constexpr std::size_t kMaxNearbyLines = 64;
/// A run of lines without hits is decoded in chunks of up to this size.
constexpr std::uint64_t kUnmatchedBytesAtOnce = std::uint64_t{64} << 10;

void check_inversion(const GrepOptions& grep, const QueryOptions& options) {
  if (grep.invert && options.limit != kAll) {
    throw UsageError("a limit on the hits would make lines that have one seem to have none");
  }
}

/// Takes the lines of a line_destination(), and passes on the selected ones with their context.
class LineSelector {
 public:
  LineSelector(const QueryContext& context, const GrepOptions& options, const LineSink& sink)
      : context_(context),
        cursor_(context.collection, context.options.reads, context.options.stop),
        options_(options),
        sink_(sink) {}

  bool take(TextLine& line) {
    totals.hits += line.hits.size();
    if (options_.invert) {
      select_unmatched({line.document, line.line.offset});
      unmatched_ = {line.document, line.next()};
    } else if (line.hits.empty()) {
      if (nearby_count_ == kMaxNearbyLines) nearby_count_ = 0;
      if (nearby_count_ == nearby_.size()) nearby_.emplace_back();
      nearby_[nearby_count_++].swap(line);
    } else if (held_ && held_->holds(line.hits.front().place)) {
      if (held_->hits.size() >= kMaxHitsOfLine) pass_held(false);
      held_->hits.insert(held_->hits.end(), line.hits.begin(), line.hits.end());
    } else {
      select(line);
    }
    return go_on_;
  }

  void finish() {
    if (options_.invert) select_unmatched({context_.collection->documents(), 0});
    release(kAll);
  }

  GrepTotals totals;

 private:
  /// Selects the lines from unmatched_ to `end`.
  void select_unmatched(const Match& end) {
    while (unmatched_ < end && go_on_) {
      auto& [document, offset] = unmatched_;
      const std::uint64_t stop = document == end.document ? end.offset : cursor_.length(document);
      while (offset < stop && go_on_ && !is_full(document) &&
             context_.filter.keeps(cursor_.reader(), document)) {
        if (!cursor_.holds(unmatched_)) {
          cursor_.hold(unmatched_, {document, std::min(offset + kUnmatchedBytesAtOnce, stop)});
        }
        unmatched_line_.read(cursor_, {unmatched_}, options_.max_columns);
        offset = unmatched_line_.next();
        select(unmatched_line_);
      }
      unmatched_ = {document + 1, 0};
    }
  }

  [[nodiscard]] bool is_full(std::uint64_t document) const {
    return (held_ && held_->document == document ? in_document_ : 0) >= options_.max_lines;
  }

  void select(TextLine& line) {
    if (is_full(line.document)) return;
    const bool same_document = held_ && held_->document == line.document;
    in_document_ = same_document ? in_document_ + 1 : 1;
    ++totals.lines;
    release(same_document ? line.line.offset : kAll);
    const std::uint64_t floor = same_document ? unseen_.offset : 0;
    unseen_ = {line.document, line.line.offset};
    for (std::uint64_t left = options_.before; left > 0 && unseen_.offset > floor; --left) {
      unseen_.offset = line_at({line.document, unseen_.offset - 1}).line.offset;
    }
    pass_context(options_.before, line.line.offset);
    unseen_.offset = line.next();
    if (!held_) held_.emplace();
    held_->swap(line);
    nearby_count_ = 0;
  }

  /// Passes on the held line, and its context up to `offset`.
  void release(std::uint64_t offset) {
    if (!held_) return;
    pass_held(true);
    pass_context(options_.after, std::min(offset, cursor_.length(unseen_.document)));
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
    cursor_.reader().check_stop();
    go_on_ =
        go_on_ && sink_({line.document, cursor_.document(line.document).name, line.line,
                         is_selected, std::exchange(first_, last), last, line.begin, line.end,
                         line.has_text ? std::optional<std::string_view>(line.text) : std::nullopt,
                         line.hits});
  }

  /// Valid until the next call.
  const TextLine& line_at(const Match& place) {
    for (const TextLine& line : std::span(nearby_).first(nearby_count_)) {
      if (line.holds(place)) return line;
    }
    read_.read(cursor_, {place}, options_.max_columns);
    return read_;
  }

  const QueryContext& context_;
  Cursor cursor_;
  const GrepOptions& options_;
  const LineSink& sink_;
  /// The last selected line. It waits for the next line, since more of its hits may follow.
  std::optional<TextLine> held_;
  /// The first nearby_count_ are lines of context that came after held_. The rest are spare.
  std::vector<TextLine> nearby_;
  std::size_t nearby_count_ = 0;
  TextLine read_;
  TextLine unmatched_line_;
  Match unseen_{};     ///< The start of the first line that is neither held nor passed on.
  Match unmatched_{};  ///< The start of the line after the last with a hit.
  std::uint64_t in_document_ = 0;  ///< The lines selected so far in held_'s document.
  bool first_ = true;
  bool go_on_ = true;
};

/// Takes the lines that have hits, and passes on each document's number of selected lines.
class LineCounter {
 public:
  LineCounter(const QueryContext& context, const GrepOptions& options, const DocumentSink& sink)
      : context_(context),
        cursor_(context.collection, context.options.reads, context.options.stop),
        options_(options),
        sink_(sink) {}

  /// A line starts at `start`, and the next one at offset `next`.
  bool take(const Match& start, std::uint64_t next) {
    if (!report_before(start.document)) return false;
    if (start >= uncounted_) ++lines_;
    uncounted_.offset = next;
    return true;
  }

  bool report_before(std::uint64_t end) {
    const bool visits_all = options_.every_document || options_.invert;
    for (; uncounted_.document < end;
         uncounted_ = {visits_all ? uncounted_.document + 1 : end, 0}) {
      const std::uint64_t document = uncounted_.document;
      std::uint64_t count = std::exchange(lines_, 0);
      cursor_.reader().check_stop();
      if (count == 0 && (!visits_all || !context_.filter.keeps(cursor_.reader(), document)))
        continue;
      if (const std::uint64_t length = options_.invert ? cursor_.length(document) : 0; length > 0) {
        count = cursor_.line_at({document, length - 1}).number - count;
      }
      count = std::min(count, options_.max_lines);
      totals.lines += count;
      if ((count > 0 || options_.every_document) && !sink_(document, count)) return false;
    }
    return true;
  }

  GrepTotals totals;

 private:
  const QueryContext& context_;
  Cursor cursor_;
  const GrepOptions& options_;
  const DocumentSink& sink_;
  Match uncounted_{};        ///< The start of the line after the last with a hit.
  std::uint64_t lines_ = 0;  ///< The lines with hits in uncounted_'s document.
};

}  // namespace
}  // namespace core

GrepTotals Index::grep(const Query& query, const LineSink& sink, const GrepOptions& grep,
                       const QueryOptions& options) const {
  collection_->require_text();
  core::check_inversion(grep, options);
  if (grep.max_columns == 0) throw UsageError("a line cannot be cut to 0 columns");
  core::QueryContext context(collection_, query, options, core::LineUse::kDecoded);
  context.first_hit_only = (grep.first_hit_only || grep.invert) && options.limit == kAll;
  core::LineSelector selector(context, grep, sink);
  const std::function take = [&](core::TextLine& line) { return selector.take(line); };
  const GrepOptions textless{.max_columns = 0};
  if (core::Executor(context, options)
          .merge(grep.more_patterns, line_destination(grep.invert ? textless : grep, take))) {
    selector.finish();
  }
  return selector.totals;
}

GrepTotals Index::count_lines(const Query& query, const DocumentSink& sink, const GrepOptions& grep,
                              const QueryOptions& options) const {
  core::check_inversion(grep, options);
  // Whether a document has any line with a hit can be told without decoding the lines.
  const bool reads_lines = grep.invert || grep.max_lines > 1;
  core::QueryContext context(collection_, query, options,
                             reads_lines ? core::LineUse::kDecoded : core::LineUse::kWithin);
  context.first_hit_only = options.limit == kAll;
  core::LineCounter counter(context, grep, sink);
  const std::function take_line = [&](core::TextLine& line) {
    counter.totals.hits += line.hits.size();
    return counter.take({line.document, line.line.offset}, line.next());
  };
  const auto take_hits = [&](std::span<const Hit> hits) {
    counter.totals.hits += hits.size();
    return std::ranges::all_of(hits, [&](const Hit& hit) { return counter.take(hit.place, 0); });
  };
  const GrepOptions textless{.max_columns = 0};
  if (core::Executor(context, options)
          .merge(grep.more_patterns, reads_lines ? line_destination(textless, take_line)
                                                 : core::HitDestination{take_hits})) {
    counter.report_before(document_count());
  }
  return counter.totals;
}

}  // namespace psidex
