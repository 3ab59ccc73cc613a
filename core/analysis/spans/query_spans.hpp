#pragma once

#include "core/analysis/spans/span_finder.hpp"
#include "core/execute/query_context.hpp"

namespace psidex::core::spans {

/// How queries are cut for threads and for memory. Tests make these tiny.
struct SpanLimits {
  /// A longer query is cut into blocks of this many bytes, which threads take in turn.
  std::uint64_t block_bytes = std::uint64_t{256} << 10;
  /// At a match this long, a thread leaves its block to the caller. Other blocks share the match.
  std::uint64_t give_up_bytes = std::uint64_t{64} << 10;
  /// This many of the forward strand's spans wait in memory, and the rest in a file.
  std::size_t held_spans = std::size_t{64} << 10;
};

/// Returns false to stop.
using SpanSink = std::function<bool(Span)>;

/// Finds the spans of one query after another, for one thread, which starts others for a long
/// query. Its reads are added to the options' when it is destroyed.
class QuerySpans {
 public:
  /// The options have been checked.
  QuerySpans(std::shared_ptr<const Collection> collection, const SpanOptions& spans,
             const QueryOptions& options, const SpanLimits& limits = {});
  QuerySpans(const QuerySpans&) = delete;
  QuerySpans& operator=(const QuerySpans&) = delete;

  /// Gives the spans by ascending start. Returns false if the sink stopped it.
  bool find(const QueryText& text, const SpanSink& sink);

 private:
  class Merger;

  /// Gives a strand's spans by descending end.
  bool scan(const QueryStrand& strand, const StrandSpanSink& sink);

  std::shared_ptr<const Collection> collection_;
  SpanOptions spans_;
  WorkerOptions options_;
  SpanLimits limits_;
  io::Scratch scratch_;
  SuffixMatcher matcher_;
};

/// Throws a UsageError for options that cannot work.
void check_span_options(const Collection& collection, const SpanOptions& spans,
                        const QueryOptions& options);

}  // namespace psidex::core::spans
