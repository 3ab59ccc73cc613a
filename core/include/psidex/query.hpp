#pragma once

#include <atomic>
#include <chrono>
#include <cstdint>
#include <functional>
#include <limits>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "psidex/read_counts.hpp"

// What a query asks, and what it gets back. Index, in psidex/index.hpp, runs it.

namespace psidex {

/// As a limit or a length: all there is.
inline constexpr std::uint64_t kAll = std::numeric_limits<std::uint64_t>::max();

/// The longest pattern. A longer one is refused with a UsageError.
inline constexpr std::uint64_t kMaxPatternBytes = std::uint64_t{16} << 20;

/// When a query gives up. What its sink got until then is right.
struct Stop {
  /// Once this is true, the query throws Cancelled. Any thread or signal handler may set it.
  const std::atomic<bool>* cancel = nullptr;
  /// From then on, the query throws TimedOut.
  std::chrono::steady_clock::time_point deadline = std::chrono::steady_clock::time_point::max();

  /// Throws as a query would now.
  void check() const;
};

/// How a query runs.
struct QueryOptions {
  /// Ignore ASCII case.
  bool ignore_case = false;
  /// At most this many matches a pattern are counted or reported.
  std::uint64_t limit = kAll;
  /// Report matches in collection order; with a limit, the first ones in that order. Memory stays
  /// bounded: millions of matches are sorted through an unnamed file in $TMPDIR.
  bool sorted = false;
  /// If set, the query adds its reads here.
  ReadCounts* reads = nullptr;
  Stop stop = {};
  /// The most threads that work on a Query, or 0 for the cores available. Sinks always run on the
  /// caller's thread.
  unsigned threads = 0;
};

/// What to look for.
struct Query {
  std::vector<std::string> patterns;
};

/// An occurrence of a pattern.
struct Match {
  std::uint64_t document;  ///< Documents are numbered from 0, in collection order.
  std::uint64_t offset;    ///< Bytes from the document's start.

  auto operator<=>(const Match&) const = default;  // NOLINT(modernize-use-nullptr)
};

/// A match of a Query.
struct Hit {
  Match place;
  std::uint64_t length;

  auto operator<=>(const Hit&) const = default;  // NOLINT(modernize-use-nullptr)
};

/// A line of a document. Lines end at '\n' or at the document's end.
struct Line {
  std::uint64_t number;  ///< From 1.
  std::uint64_t offset;  ///< Of its first byte.
  std::uint64_t length;  ///< Without the '\n'.
};

/// Which lines Index::grep gives.
struct GrepOptions {
  /// Lines of context around each selected line.
  std::uint64_t before = 0;
  std::uint64_t after = 0;
  /// At most this many lines of a document are selected.
  std::uint64_t max_lines = kAll;
  /// Of a longer line, show this many bytes around its first hit. UTF-8 characters stay whole.
  std::uint64_t max_columns = kAll;
  /// Index::count_lines also reports the documents in which no line is selected.
  bool every_document = false;
  /// For more patterns than fit in memory: replaces its argument with the next few that follow the
  /// Query's own, or returns false.
  std::function<bool(std::vector<std::string>&)> more_patterns = {};
};

/// A line that Index::grep gives. One with thousands of hits comes several times in a row, each
/// time with the next of them.
struct GrepLine {
  std::uint64_t document;
  std::string_view name;
  Line line;
  bool selected;  ///< False for context.
  bool first;     ///< Of the times that the line comes.
  bool last;
  /// Bytes [begin, end) of the document are what max_columns leaves of the line.
  std::uint64_t begin;
  std::uint64_t end;
  /// Those bytes. Beyond 64 KiB they are left for a Reader to stream.
  std::optional<std::string_view> text;
  std::span<const Hit> hits;  ///< Ascending.
};

struct GrepTotals {
  std::uint64_t hits = 0;
  std::uint64_t lines = 0;  ///< Those selected.
};

// What a sink is given is valid during the call. It returns false to stop the query.

using LineSink = std::function<bool(const GrepLine&)>;
using DocumentSink = std::function<bool(std::uint64_t document, std::uint64_t count)>;

}  // namespace psidex
