#include "core/analysis/spans/span_finder.hpp"

#include <algorithm>

namespace psidex::core::spans {
namespace {

/// A probe from a span's probable end goes on this far, to spare a second probe.
constexpr std::uint64_t kBytesPastLikelyEnd = 1024;
/// Where nothing matches, probing starts this many minimum lengths below the top, and moves right.
constexpr std::uint64_t kSkippedLengths = 8;
constexpr std::size_t kMaxSpansInAPeriod = 4096;

}  // namespace

SpanFinder::SpanFinder(SuffixMatcher& matcher, QueryStrand strand, std::uint64_t min_length,
                       std::uint64_t top, std::uint64_t give_up)
    : matcher_(matcher),
      strand_(std::move(strand)),
      min_length_(min_length),
      give_up_(give_up),
      top_(top),
      start_(top),
      likely_end_(top) {}

bool SpanFinder::run(std::uint64_t bottom, const StrandSpanSink& sink) {
  while (top_ > bottom && !gave_up_) {
    std::optional<StrandSpan> span = repeat();
    if (!span) span = advance();
    if (!span) continue;
    top_ = span->end - 1;
    start_ = span->start;
    misses_ = 0;
    // Where spans overlap, they tend to go on at the same distance.
    const bool crowded = !recent_.empty() && recent_[0].start < span->end;
    likely_end_ =
        std::max(start_ - std::min<std::uint64_t>(start_, 1),
                 crowded ? span->end - std::min(span->end, recent_[0].end - span->end) : 0);
    if (recent_.size() > kMaxSpansInAPeriod) recent_.pop_back();
    recent_.push_front(*span);
    if (crowded && period_spans_ == 0) find_period();
    if (!sink(*span)) return false;
  }
  return true;
}

bool SpanFinder::adopt(std::span<const StrandSpan> spans, std::uint64_t top,
                       const StrandSpanSink& sink) {
  if (top >= top_) return true;
  top_ = top;
  recent_.clear();
  period_spans_ = 0;
  return std::ranges::all_of(spans, [&](const StrandSpan& span) {
    // A span that starts no earlier has been given already, whole or as part of a longer one.
    if (span.start >= start_) return true;
    start_ = span.start;
    return sink(span);
  });
}

std::optional<StrandSpan> SpanFinder::advance() {
  if (top_ < min_length_ || start_ == 0) {
    top_ = 0;
    return {};
  }
  if (probes_.empty()) {
    probe_anew();
    return {};
  }
  const Probe low = probes_.back();
  if (low.end > top_ || (!low.whole && low.start >= start_)) {
    probes_.pop_back();  // Later results have made this probe useless.
  } else if (low.start >= start_ || low.start + min_length_ > top_) {
    settle();
  } else if (low.start + min_length_ > low.end) {
    probe(low.start + min_length_, 0);
  } else if (low.end == top_) {
    probes_.pop_back();
    if (low.whole) return StrandSpan{low.start, low.end, low.count, low.end};
    probe(top_, 0);
  } else if (likely_end_ > low.end && likely_end_ <= top_) {
    probe(likely_end_, kBytesPastLikelyEnd);
  } else {
    probe(low.end + std::min(low.stride, (top_ - low.end + 1) / 2), 0, 2 * low.stride);
  }
  return {};
}

void SpanFinder::probe_anew() {
  const bool at_likely_end = misses_++ < 2;
  const std::uint64_t end = at_likely_end ? std::min(likely_end_, top_)
                                          : top_ - std::min(top_, kSkippedLengths * min_length_);
  probe(std::max(end, min_length_), at_likely_end ? kBytesPastLikelyEnd : 0);
}

void SpanFinder::probe(std::uint64_t end, std::uint64_t spare, std::uint64_t stride) {
  const std::uint64_t needed = std::max(min_length_, end - std::min(end, start_ - 1));
  const std::uint64_t most = end == top_ ? end : std::min(end, needed + spare);
  const auto [length, count] = matcher_.longest(strand_, end, std::min(most, give_up_));
  gave_up_ = length == give_up_;
  probes_.push_back({end - length, end, count, length < most || length == end, stride});
}

void SpanFinder::settle() {
  const Probe& low = probes_.back();
  top_ = low.end - 1;
  likely_end_ = low.start - std::min<std::uint64_t>(low.start, 1);
  probes_.pop_back();
}

// Whether a span ends at some place, and where it starts, depends only on its own bytes and one on
// either side. So within a periodic substring of the query, the spans of one period give all
// others. Otherwise a run of one byte that is longer than any in the collection would take
// quadratic time.

void SpanFinder::find_period() {
  const StrandSpan& last = recent_[0];
  const std::uint64_t length = last.end - last.start;
  for (std::size_t back = 1; back < recent_.size() && recent_[back].start < last.end; ++back) {
    const StrandSpan& earlier = recent_[back];
    if (earlier.end - earlier.start != length || earlier.count != last.count) continue;
    period_ = earlier.end - last.end;
    periodic_from_ = last.end;
    if (!is_periodic_from(last.start)) continue;
    period_spans_ = back;
    return;
  }
}

std::optional<StrandSpan> SpanFinder::repeat() {
  if (period_spans_ == 0) return {};
  StrandSpan span = recent_[period_spans_ - 1];
  if (span.start <= period_ || !is_periodic_from(span.start - period_ - 1)) {
    period_spans_ = 0;
    return {};
  }
  span.start -= period_;
  span.end -= period_;
  return span;
}

bool SpanFinder::is_periodic_from(std::uint64_t first) {
  while (periodic_from_ > first) {
    const std::uint64_t end = periodic_from_;
    const std::uint64_t begin = end - std::min(end, QueryStrand::kWindowBytes / 16);
    strand_.copy(begin + period_, end + period_, window_);
    const std::string_view own = io::as_text(strand_.view(begin, end));
    const auto differs = std::mismatch(own.rbegin(), own.rend(), window_.rbegin()).first;
    periodic_from_ -= static_cast<std::uint64_t>(differs - own.rbegin());
    if (differs != own.rend()) break;
  }
  return periodic_from_ <= first;
}

}  // namespace psidex::core::spans
