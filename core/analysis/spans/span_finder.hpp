#pragma once

#include <deque>
#include <functional>
#include <span>
#include <vector>

#include "core/analysis/spans/suffix_matcher.hpp"

// The spans of one strand, from right to left. docs/spans.md explains the method on an example.

namespace psidex::core::spans {

/// A span of one strand, which may still lie within a span of the other strand.
struct StrandSpan {
  std::uint64_t start;
  std::uint64_t end;
  std::uint64_t count;
  /// Spans of a strand that agree in this have the same bytes.
  std::uint64_t original;
};

/// Returns false to stop.
using StrandSpanSink = std::function<bool(const StrandSpan&)>;

/// Every span that ends after top() is known. A *probe* searches backward from some end. A probe
/// that fails early rules out every end whose shortest span would hold the bytes tried. A longer
/// probe shows that a span ends there or further right. Only the probe from a span's very end runs
/// to its start, so the time is about that of passing over each span once.
class SpanFinder {
 public:
  /// Treats the strand as ending at `top`. Gives up at a match of `give_up` bytes.
  SpanFinder(SuffixMatcher& matcher, QueryStrand strand, std::uint64_t min_length,
             std::uint64_t top, std::uint64_t give_up = kAll);

  /// Gives spans by descending end until top() ≤ bottom, or it gives up. Returns false if the sink
  /// stopped it.
  bool run(std::uint64_t bottom, const StrandSpanSink& sink);
  /// Takes over the spans that another finder gave between this finder's top(), or higher, and
  /// `top`.
  bool adopt(std::span<const StrandSpan> spans, std::uint64_t top, const StrandSpanSink& sink);

  [[nodiscard]] std::uint64_t top() const { return top_; }

 private:
  struct Probe {
    /// Bytes [start, end) occur, if they are min_length_ or more.
    std::uint64_t start;
    std::uint64_t end;
    std::uint64_t count;
    /// Whether no longer match ends at `end`.
    bool whole;
    /// How much further right to probe next, if this match is long enough.
    std::uint64_t stride;
  };

  /// Probes once, or settles some ends. Returns the span that ends at the top, once that is known.
  [[nodiscard]] std::optional<StrandSpan> advance();
  void probe_anew();
  /// Searches from `end` as far as it takes to see a new span there, and `spare` bytes more.
  void probe(std::uint64_t end, std::uint64_t spare, std::uint64_t stride = 1);
  /// Rules out the ends from the last probe's up.
  void settle();

  /// Looks for a recent span of which the last one is a copy within a periodic substring.
  void find_period();
  /// The next span, if the period gives it.
  [[nodiscard]] std::optional<StrandSpan> repeat();
  /// Whether each byte from `first` up to periodic_from_ equals that period_ further on.
  [[nodiscard]] bool is_periodic_from(std::uint64_t first);

  SuffixMatcher& matcher_;
  QueryStrand strand_;
  std::uint64_t min_length_;
  std::uint64_t give_up_;
  bool gave_up_ = false;
  std::uint64_t top_;
  /// The last span's start. The next span starts earlier.
  std::uint64_t start_;
  /// By ascending end.
  std::vector<Probe> probes_;
  /// Where the next span probably ends: before the byte at which a probe last failed.
  std::uint64_t likely_end_;
  /// How often probing has started anew since the last span.
  unsigned misses_ = 0;

  /// The last spans, without a gap, the newest first.
  std::deque<StrandSpan> recent_;
  /// If not 0, the spans repeat every period_spans_, period_ bytes further left.
  std::size_t period_spans_ = 0;
  std::uint64_t period_ = 0;
  std::uint64_t periodic_from_ = 0;
  std::string window_;
};

}  // namespace psidex::core::spans
