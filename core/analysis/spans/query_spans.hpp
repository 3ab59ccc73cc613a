#pragma once

#include <deque>

#include "core/analysis/spans/span_finder.hpp"

namespace psidex::core::spans {

/// How queries are cut for threads and for memory. Tests make these tiny.
struct SpanLimits {
  /// A longer query is cut into blocks of so many ends, which threads take in turn.
  std::uint64_t block_bytes = std::uint64_t{256} << 10;
  /// A thread leaves a block to the caller at a match so long, since others would walk it too.
  std::uint64_t give_up_bytes = std::uint64_t{64} << 10;
  /// More of the first strand's spans wait in a file.
  std::size_t held_spans = std::size_t{64} << 10;
};

/// Returns false to stop.
using SpanSink = std::function<bool(Span)>;

/// Finds the spans of one query after another, for one thread, which starts others for a long
/// query. Its reads join those of the options when it ends.
class QuerySpans {
 public:
  /// The options have been checked.
  QuerySpans(std::shared_ptr<const Collection> collection, const SpanOptions& spans,
             const QueryOptions& options, const SpanLimits& limits = {});
  QuerySpans(const QuerySpans&) = delete;
  QuerySpans& operator=(const QuerySpans&) = delete;

  /// Gives them by ascending start. Returns false if the sink stopped it.
  bool find(const QueryText& text, const SpanSink& sink);

 private:
  class Merger;

  /// Gives a strand's spans by descending end.
  bool scan(const QueryStrand& strand, const StrandSpanSink& sink);

  /// Adds to the reads of the options once all else is gone.
  struct Tally {
    ~Tally() {
      if (into != nullptr) *into += reads;
    }
    ReadCounts* into;
    ReadCounts reads = {};
  };

  std::shared_ptr<const Collection> collection_;
  SpanOptions spans_;
  Tally tally_;
  /// They count into tally_, so that several QuerySpans can work at once for one caller.
  QueryOptions options_;
  SpanLimits limits_;
  io::Scratch scratch_;
  SuffixMatcher matcher_;
};

/// Throws a UsageError for options that cannot work.
void check_span_options(const Collection& collection, const SpanOptions& spans,
                        const QueryOptions& options);

}  // namespace psidex::core::spans
