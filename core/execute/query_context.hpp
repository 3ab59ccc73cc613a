#pragma once

#include "core/index/document_filter.hpp"
#include "core/match/approximate/strand.hpp"
#include "core/match/verifier.hpp"

namespace psidex::core {

/// What a query reads of each hit's line.
enum class LineUse : std::uint8_t {
  kNone,     ///< A hit may span lines.
  kWithin,   ///< A hit must lie within a line.
  kDecoded,  ///< A hit must lie within a line, and that line is decoded.
};

/// Whether the query has any of the options for sequences.
[[nodiscard]] inline bool is_approximate(const Query& query) {
  return query.mismatches > 0 || query.edits > 0 || query.both_strands || query.iupac;
}

/// A checked Query, and what all threads that work on it share.
struct QueryContext {
  /// Throws a UsageError for options that cannot go together. `on` must outlive the context.
  QueryContext(const std::shared_ptr<const Collection>& on, const Query& asked,
               const QueryOptions& how, LineUse use = LineUse::kNone);

  /// Whether the index gives only candidates for this kind of pattern, and never its occurrences.
  [[nodiscard]] bool always_verifies() const {
    return query.regex || query.edits > 0 || query.loose;
  }
  /// Whether every occurrence that the index counts is a hit.
  [[nodiscard]] bool counts_suffice() const {
    return !always_verifies() && !boundaries.is_needed() && filter.keeps_all();
  }

  const std::shared_ptr<const Collection>& collection;
  /// Its ignore_case includes that of the options.
  Query query;
  QueryOptions options;
  DocumentFilter filter;
  BoundaryVerifier boundaries;
  LineUse lines;
  /// Whether one hit of a line is as good as all of them.
  bool first_hit_only = false;
  /// Only tests choose one.
  SequenceMethod sequence_method = SequenceMethod::kCheapest;
};

/// The options of one of a query's threads. The thread counts its reads apart from the others, and
/// they are added to the query's when this object is destroyed.
struct WorkerOptions : QueryOptions {
  WorkerOptions(const QueryOptions& query, unsigned most_threads)
      : QueryOptions(query), total_(std::exchange(reads, &own_)) {
    threads = most_threads;
  }
  WorkerOptions(const WorkerOptions&) = delete;
  WorkerOptions& operator=(const WorkerOptions&) = delete;
  ~WorkerOptions() {
    if (total_ != nullptr) *total_ += own_;
  }

 private:
  ReadCounts own_;
  ReadCounts* total_;
};

/// `options.threads`, or by default the available cores, up to `most`.
[[nodiscard]] unsigned threads_for(const QueryOptions& options, unsigned most = UINT32_MAX);

}  // namespace psidex::core
