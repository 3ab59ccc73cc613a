#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string_view>
#include <vector>

#include "psidex/query.hpp"

// Which parts of a text are in the collection, and what follows a pattern there.

namespace psidex {

class Index;

struct SpanOptions {
  /// Shorter spans are left out. At least 1; the larger, the quicker the search.
  std::uint64_t min_length = 0;
  /// A substring also occurs where its reverse complement does. A byte that is no base or IUPAC
  /// code is its own complement.
  bool both_strands = false;
  /// How many of each span's occurrences to give. Any but 0 needs an index that can locate.
  std::uint64_t sources = 0;
};

/// Bytes [start, end) of a query, which occur in the collection and lie in no longer substring that
/// does. Spans may overlap.
struct Span {
  std::uint64_t start;
  std::uint64_t end;
  std::uint64_t count;  ///< Its occurrences. A place that matches on both strands is two.
  /// Any SpanOptions::sources of the occurrences, or all if there are fewer, in collection order.
  std::vector<Hit> sources = {};

  bool operator==(const Span&) const = default;
};

/// A query of a SpanSearch.
struct SpanQuery {
  std::uint64_t number;  ///< From 0.
  std::string_view name;
  std::uint64_t length;
};

/// Either sink may be empty. What the sinks are given is valid during the call, and they return
/// false to stop.
struct SpanSinks {
  /// Takes each query's spans by ascending start.
  std::function<bool(const SpanQuery&, const Span&)> span = {};
  /// Follows each query's spans, if any, with the number of its bytes that lie in one.
  std::function<bool(const SpanQuery&, std::uint64_t covered)> coverage = {};
};

/// Finds the spans of any number of queries of any length, in bounded memory: a long query waits in
/// an unnamed file in $TMPDIR. Short ones are gathered and shared among threads, so a query's
/// answer may come only during a later call. Answers come in the queries' order, on the caller's
/// thread. For one thread at a time, and of no more use once it has thrown.
class SpanSearch {
 public:
  /// Keeps the index open. Of `options`, `limit` and `sorted` do not apply, and `ignore_case` is a
  /// UsageError.
  SpanSearch(const Index& index, const SpanOptions& spans, SpanSinks sinks,
             const QueryOptions& options = {});
  SpanSearch(SpanSearch&&) noexcept;
  SpanSearch& operator=(SpanSearch&&) noexcept;
  ~SpanSearch();

  /// More of the current query.
  void append(std::string_view bytes);
  /// Ends the current query, which may be empty. Returns false once a sink has stopped the search.
  bool end_query(std::string_view name = {});
  /// Answers all queries that have been ended, and returns how many spans there were so far.
  std::uint64_t flush();

 private:
  class State;
  std::unique_ptr<State> state_;
};

/// How often one thing follows a pattern.
struct Continuation {
  std::optional<std::uint8_t> byte;  ///< Empty for a document's end.
  std::uint64_t count;

  bool operator==(const Continuation&) const = default;
};

struct NextBytes {
  /// How many of the pattern's last bytes were looked up: all, unless it backed off.
  std::uint64_t suffix_length = 0;
  /// The occurrences of those bytes, which is the sum over the continuations.
  std::uint64_t count = 0;
  /// The most frequent first; among equals, by byte and then the end. None has a count of 0.
  std::vector<Continuation> continuations;
};

}  // namespace psidex
