#include "core/match/regex/regex.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "core/base/unicode.hpp"
#include "core/match/regex/size.hpp"

namespace psidex::core {
namespace {

/// Once the buffer has this size, the text that has been searched is dropped from it.
constexpr std::size_t kRegexBufferBytes = std::size_t{1} << 20;
/// The bytes on either side of a match that decide ^, $, \b and whole words.
constexpr std::uint64_t kContextBytes = kMaxCharacterBytes;
/// A call of RE2 takes as long as RE2 needs for this many bytes.
constexpr std::int64_t kCostOfRegexCall = 96;
/// A prefilter is given up once its extra calls have cost this many bytes more than it has skipped.
constexpr std::int64_t kPrefilterCredit = 4096;
constexpr std::size_t kNowhere = std::string_view::npos;

}  // namespace

/// Streams a range of a document through the RegexEngine, and reports the hits. For one thread.
class Regex::Scanner {
 public:
  /// With `prefilters`, RE2 gets only the lines that pass the prefilter, for as long as that pays.
  Scanner(const Regex& regex, Cursor& cursor, HitCollector& collector, bool prefilters = false)
      : regex_(regex),
        cursor_(cursor),
        collector_(collector),
        credit_(prefilters && regex.prefilter_ ? kPrefilterCredit : 0) {
    std::call_once(regex.engine_made_, [&] {
      regex.engine_ =
          std::make_unique<RegexEngine>(regex.alternation_, regex.literals_.longest, regex.stop_);
    });
  }

  /// Finds the matches from `from` to `end`, or with `whole_lines` to the end of the line that
  /// holds the byte before `end`.
  void search(const Match& from, std::uint64_t end, bool whole_lines) {
    document_ = from.document;
    length_ = cursor_.length(document_);
    next_ = from.offset;
    base_ = next_ - std::min(next_, kContextBytes);
    last_end_ = kAll;
    buffer_.clear();
    std::uint64_t stop = whole_lines ? length_ : std::min(end, length_);
    const auto take = [&](std::string_view chunk) {
      const std::uint64_t at = base_ + buffer_.size();
      const std::size_t newline =
          whole_lines ? chunk.find('\n', std::max(end - 1, at) - at) : kNowhere;
      if (newline != kNowhere) {
        buffer_ += chunk.substr(0, newline + 1);
        stop = at + newline;
        return false;
      }
      buffer_ += chunk;
      if (buffer_.size() >= kRegexBufferBytes) make_room();
      return true;
    };
    cursor_.extract(document_, base_, std::min(stop + kContextBytes, length_) - base_, take);
    find_all(stop, stop);
  }

 private:
  /// Searches and drops the front of a full buffer. If matches have no greatest length, the buffer
  /// must keep the whole line.
  void make_room() {
    const std::uint64_t longest = regex_.literals_.longest;
    if (longest == kAll) {
      if (buffer_.size() <= kMaxRegexLineBytes) return;
      throw UsageError(
          fmt::format("{} has a line of over {} GiB, which only an expression without *, + and "
                      "{{N,}} can search",
                      cursor_.document(document_).name, kMaxRegexLineBytes >> 30));
    }
    const std::uint64_t stop = base_ + buffer_.size() - kContextBytes;
    find_all(stop - longest - 1, stop);
    buffer_.erase(0, next_ - kContextBytes - base_);
    base_ = next_ - kContextBytes;
  }

  /// Reports the matches that start by `last_start` and end by `stop`.
  void find_all(std::uint64_t last_start, std::uint64_t stop) {
    while (next_ <= last_start) {
      const bool prefilters = credit_ > 0;
      if (prefilters) {
        next_ = std::min(next_candidate(stop), last_start + 1);
        if (next_ > last_start) return;
      }
      std::string_view text = buffer_;
      std::uint64_t first = base_;  // The offset of `text`.
      bool ends_in_crlf = false;
      if (prefilters || regex_.needs_lone_line_ || regex_.crlf_) {
        text = text.substr(0, text.find('\n', next_ - base_));
        ends_in_crlf = regex_.crlf_ && text.size() < buffer_.size() && text.ends_with('\r');
        first += text.substr(0, next_ - base_).rfind('\n') + 1;
        text.remove_prefix(first - base_);
      }
      const std::uint64_t last = std::min(last_start, first + text.size());
      if (ends_in_crlf) text.remove_suffix(1);
      const std::size_t end = std::min<std::uint64_t>(stop - first, text.size());
      while (next_ <= last) {
        const std::optional<TextRange> match = regex_.find(text, next_ - first, end);
        if (!match || first + match->begin > last) break;
        report(first + match->begin, first + match->end);
        if (regex_.first_only_) next_ = first + std::min(text.find('\n', match->end), end) + 1;
      }
      next_ = std::max(next_, last + 1);
    }
  }

  /// The first offset from next_ on whose line may have a match that ends by `stop`, or kAll.
  std::uint64_t next_candidate(std::uint64_t stop) {
    const auto text = std::string_view(buffer_).substr(next_ - base_, stop - next_);
    const std::size_t found = regex_.prefilter_->find(text);
    const std::size_t skipped = found == kNowhere ? text.size() : text.rfind('\n', found) + 1;
    credit_ += static_cast<std::int64_t>(skipped) - (found == kNowhere ? 0 : kCostOfRegexCall);
    return found == kNowhere ? kAll : next_ + skipped;
  }

  void report(std::uint64_t begin, std::uint64_t end) {
    next_ = std::max(end, begin + 1);
    // An empty match does not count right after another, nor after a document's last line.
    if (begin == end && (begin == last_end_ || (begin == length_ && buffer_.ends_with('\n'))))
      return;
    last_end_ = end;
    collector_.take({{document_, begin}, end - begin});
  }

  const Regex& regex_;
  Cursor& cursor_;
  HitCollector& collector_;
  std::int64_t credit_;  ///< The prefilter is used while this is positive.
  std::uint64_t document_ = 0;
  std::uint64_t length_ = 0;
  /// The document's bytes from base_.
  std::string buffer_;
  std::uint64_t base_ = 0;
  std::uint64_t next_ = 0;      ///< Where the next match may start.
  std::uint64_t last_end_ = 0;  ///< Where the previous match ended.
};

Regex::Regex(std::span<const std::string> expressions, const Query& query, Characters& characters,
             bool first_only, const Stop& stop)
    : whole_words_(query.whole_words && !query.whole_lines),
      crlf_(query.crlf),
      first_only_(first_only),
      stop_(stop) {
  std::string all;
  std::size_t bytes = 0;
  for (const std::string& expression : expressions) {
    stop.check();
    check_expression_bytes(bytes += expression.size());
    const ExpressionTraits traits = for_each_token(expression, [](const Token&) {});
    const bool lower_case = traits.has_literal && !traits.has_capital;
    needs_lone_line_ |= traits.needs_lone_line;
    all += all.empty() ? "" : "|";
    all += query.ignore_case || (query.smart_case && lower_case) ? "(?i:" : "(?:";
    all += query.normalize ? in_both_normal_forms(expression) : expression;
    all += traits.ends_quoted ? "\\E)" : ")";
  }
  check_expression_size(expression_size(all, false));
  // Each alone, so that RE2's message is about what the user wrote.
  for (const std::string& expression : expressions) {
    stop.check();
    check_syntax(expression);
  }
  alternation_ = query.whole_lines ? "(?m)^(?:" + all + ")$" : "(?m)" + all;
  literals_ = required_literals_of(tokenize(alternation_), characters);
  if (crlf_) literals_.at_line_end.parts.clear();  // A CR may stand before the newline.
}

std::optional<TextRange> Regex::find(std::string_view text, std::size_t from,
                                     std::size_t end) const {
  while (std::optional<TextRange> match = engine_->first(text, from, end)) {
    if (!whole_words_) return match;
    if (!is_in_word(text, match->begin - 1)) {
      if (is_in_word(text, match->end)) match->end = word_end(text, match->begin, end);
      if (match->end != kNowhere) return match;
    }
    from = match->begin + 1;
    while (is_in_word(text, from - 1)) ++from;
  }
  return std::nullopt;
}

std::size_t Regex::word_end(std::string_view text, std::size_t begin, std::size_t end) const {
  while (const std::optional<TextRange> match = engine_->longest(text, begin, end)) {
    end = match->end;
    if (!is_in_word(text, end)) return end;
    while (end > begin && is_in_word(text, end)) --end;
    if (is_in_word(text, end)) break;
  }
  return kNowhere;
}

void Regex::in_windows(const CandidateBatch& windows, HitCollector& collector) const {
  Scanner scanner(*this, windows.cursor, collector);
  for (std::size_t i = 0; i < windows.candidates.size(); ++i) {
    const Hit& window = windows.at(i);
    scanner.search(window.place, window.place.offset + window.length, false);
  }
}

void Regex::in_lines(const CandidateBatch& places, HitCollector& collector) const {
  Scanner scanner(*this, places.cursor, collector);
  Match unsearched{};
  const auto enter_line = [&](const Match& place) {
    const Line line = places.cursor.line_at(place);
    unsearched = {place.document, line.offset + line.length + 1};
    return Match{place.document, line.offset};
  };
  if (places.previous && places.previous->document == places.candidates.front().place.document) {
    enter_line(*places.previous);
  }
  for (std::size_t i = 0; i < places.candidates.size(); ++i) {
    const Match& place = places.at(i, /*whole_line=*/true).place;
    if (place < unsearched) continue;
    const Match start = enter_line(place);
    scanner.search(start, unsearched.offset - 1, false);
  }
}

void Regex::in_ranges(const CandidateBatch& ranges, HitCollector& collector) const {
  std::call_once(prefilter_made_, [&] { prefilter_ = Prefilter::of(literals_.requirement); });
  Scanner scanner(*this, ranges.cursor, collector, /*prefilters=*/true);
  for (std::size_t i = 0; i < ranges.candidates.size(); ++i) {
    const Hit& range = ranges.range_at(i);
    const std::uint64_t end = range.place.offset + range.length;
    Match start = range.place;
    if (start.offset > 0) {
      ranges.cursor.extract(start.document, start.offset - 1, range.length,
                            [&](std::string_view text) {
                              start.offset += std::min(text.find('\n'), text.size());
                              return text.find('\n') == kNowhere;
                            });
    }
    if (start.offset < end) scanner.search(start, end, true);
  }
}

}  // namespace psidex::core
