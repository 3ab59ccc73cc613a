#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "psidex/query.hpp"

// Which passages of a text the collection holds, and which documents they come from. Words are
// compared as by Query::loose.

namespace psidex {

class Index;

struct TraceOptions {
  /// Shorter matches do not count. A query with fewer words must match whole.
  std::uint64_t min_words = 8;
  /// How many of the best sources to give, or kAll.
  std::uint64_t sources = 1;
  /// Of a passage that seems to occur more often, only a sample is read. kAll reads everything.
  std::uint64_t max_occurrences = 1000;
  /// Only the documents that this query's globs and other selections leave are sources.
  Query selection = {};
};

/// Bytes [start, end) of a query, which are whole words, and a place where they match.
struct TraceMatch {
  std::uint64_t start;
  std::uint64_t end;
  Match place;
  std::uint64_t length;  ///< In the document.

  bool operator==(const TraceMatch&) const = default;
};

/// Words of a query that match somewhere, and lie in no longer such match. Spans may overlap. The
/// place is that of one occurrence, and a loose search for the span's text gives them all.
struct TraceSpan : TraceMatch {
  std::uint64_t words;
  std::uint64_t count;  ///< Its occurrences.
  /// If not, the count is estimated from a sample, and a rarer span might hold this one.
  bool exact;

  bool operator==(const TraceSpan&) const = default;
};

struct TraceSource {
  std::uint64_t document;
  /// The query's words that lie in a match in this document.
  std::uint64_t covered;
  /// The first occurrence of each match that lies in no longer one there, by ascending start.
  std::vector<TraceMatch> matches;

  bool operator==(const TraceSource&) const = default;
};

/// The answer to one query.
struct Trace {
  std::uint64_t number = 0;  ///< From 0.
  std::string name;
  std::string text;
  std::uint64_t words = 0;
  /// The words that lie in a span. Sampling never changes this.
  std::uint64_t covered = 0;
  /// False if some passage was sampled. Documents that hold only such passages may then be missing
  /// from the sources, and others may cover more than is told.
  bool exhaustive = true;
  std::vector<TraceSpan> spans;  ///< By ascending start.
  /// By descending coverage. Among equals, those with more words outside sampled passages come
  /// first, and then collection order holds.
  std::vector<TraceSource> sources;
};

/// Returns false to stop.
using TraceSink = std::function<bool(const Trace&)>;

/// Traces any number of queries, each of up to kMaxPatternBytes. They are gathered and shared among
/// threads, so a query's answer may come only during a later call. Answers come in the queries'
/// order, on the caller's thread. For one thread at a time, and of no more use once it has thrown.
class TraceSearch {
 public:
  /// Keeps the index open, which must be able to locate. Of `options`, `limit`, `sorted` and
  /// `ignore_case` do not apply.
  TraceSearch(const Index& index, const TraceOptions& trace, TraceSink sink,
              const QueryOptions& options = {});
  TraceSearch(TraceSearch&&) noexcept;
  TraceSearch& operator=(TraceSearch&&) noexcept;
  ~TraceSearch();

  /// More of the current query.
  void append(std::string_view bytes);
  /// Ends the current query, which may be empty. Returns false once the sink has stopped the
  /// search.
  bool end_query(std::string_view name = {});
  /// Answers all queries that have been ended.
  void flush();

 private:
  class State;
  std::unique_ptr<State> state_;
};

}  // namespace psidex
