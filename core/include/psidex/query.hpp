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

/// The most that Query::mismatches and Query::edits may be.
inline constexpr unsigned kMaxMismatches = 6;
inline constexpr unsigned kMaxEdits = kMaxMismatches;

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
  /// Ignore ASCII case. With a Query, it is the same as Query::ignore_case.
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
  /// A hint that the sink of a Query will stop after about this many hits in collection order, as
  /// for a first screen of results. Those then come sooner, and all of them somewhat later.
  std::uint64_t likely_hits = kAll;
  /// Index::locate_hits and Index::documents_with give only this many of their results, drawn
  /// uniformly without replacement, in collection order. The limit then applies to the sample.
  std::uint64_t sample = kAll;
  /// The same seed draws the same sample from the same index. By default each query draws anew.
  std::optional<std::uint64_t> seed = {};
};

/// How one pattern is searched for in one shard.
struct Plan {
  std::size_t pattern;  ///< An index into Query::patterns.
  std::uint64_t shard;
  /// Whether all the text is read, but for documents that are left out.
  bool scans;
  /// The places that the index gives, where that is known beforehand.
  std::optional<std::uint64_t> candidates;
  /// What was looked up, or why it scans.
  std::string reason;
};

/// What to look for. Options that cannot go together are a UsageError.
struct Query {
  /// Fixed strings, whose hits may overlap and span lines, unless `regex`.
  std::vector<std::string> patterns = {};
  /// They are in RE2's syntax. A hit then lies within a line, may be empty, and overlaps no other.
  bool regex = false;
  /// They are bytes and not text, so that only ASCII has cases and makes words.
  bool bytes = false;

  /// In a fixed string of ASCII alone, only ASCII's cases are alike. Otherwise Unicode's are.
  bool ignore_case = false;
  /// ignore_case, for each pattern that has a literal character and no capital letter.
  bool smart_case = false;
  /// No letter, mark, digit or underscore stands on either side of a hit.
  bool whole_words = false;
  bool whole_lines = false;
  /// Also match each pattern's composed and decomposed forms (NFC and NFD).
  bool normalize = false;

  /// Up to this many bytes of a fixed string, at most 6, may be substituted.
  unsigned mismatches = 0;
  /// Also match the reverse complement.
  bool both_strands = false;
  /// Degenerate bases in a pattern match each base that they stand for, and U equals T.
  bool iupac = false;

  /// Search only the documents whose names match one of the globs without a leading '!', if there
  /// are any, and none of those with one.
  std::vector<std::string> globs = {};

  /// If set, it is told each plan before that is followed, on the caller's thread.
  std::function<void(const Plan&)> explain = {};

  /// For whole_lines and for regular expressions, the '\r' of a "\r\n" is no part of its line. A
  /// Line still includes that byte.
  bool crlf = false;

  /// In place of mismatches: up to this many bytes, at most 6, may be substituted, inserted or
  /// deleted. Of the alignments that share a start or an end, only the best can be a hit.
  unsigned edits = 0;
  /// No mismatch or edit lies in the pattern's last so many bytes.
  std::uint64_t exact_end = 0;
  /// Compare words: runs of letters and digits, or single ideographs or kana, with their marks.
  /// Case, normal form and all that stands between words are ignored. Index::grep gives the line in
  /// which a hit starts, and cuts the hit at that line's end.
  bool loose = false;

  /// Search only the documents that meet all of these conditions, each written FIELD OP VALUE.
  /// FIELD is a kept field, @name, or @file for the input file. OP is =, !=, <, <=, >, >=, or ~ for
  /// a glob. A field that was never kept is a UsageError.
  std::vector<std::string> where = {};
  /// Search only the documents from one of these files or directories, if there are any. A relative
  /// path starts in the current directory. This, `where` and `globs` narrow each other.
  std::vector<std::string> in = {};
  /// `in` is compared with the names by which the files were indexed, and no directory is looked
  /// at. This is for clients on other machines.
  bool in_as_named = false;
  /// For Index::documents_with: the patterns must start within this many bytes of each other.
  std::uint64_t within = kAll;

  /// Whether `globs`, `where` or `in` is given.
  [[nodiscard]] bool selects() const { return !globs.empty() || !where.empty() || !in.empty(); }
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
  bool reverse = false;         ///< It is of the reverse complement.
  std::uint8_t mismatches = 0;  ///< With Query::edits, the edit distance.

  auto operator<=>(const Hit&) const = default;  // NOLINT(modernize-use-nullptr)
};

/// A line of a document. Lines end at '\n' or at the document's end.
struct Line {
  std::uint64_t number;  ///< From 1.
  std::uint64_t offset;  ///< Of its first byte.
  std::uint64_t length;  ///< Without the '\n'.
};

/// Replaces its argument with the next few patterns, or returns false.
using PatternSource = std::function<bool(std::vector<std::string>&)>;

/// Which lines Index::grep gives.
struct GrepOptions {
  /// Select the lines without a hit. The query may then have no limit.
  bool invert = false;
  /// Lines of context around each selected line.
  std::uint64_t before = 0;
  std::uint64_t after = 0;
  /// At most this many lines of a document are selected.
  std::uint64_t max_lines = kAll;
  /// Of a longer line, show this many bytes around its first hit. UTF-8 characters stay whole.
  std::uint64_t max_columns = kAll;
  /// Index::count_lines also reports the documents in which no line is selected.
  bool every_document = false;
  /// Of a line's hits of a regular expression, all but the first may be left out, which is quicker.
  bool first_hit_only = false;
  /// The patterns that follow the Query's own, for more than fit in memory.
  PatternSource more_patterns = {};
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

/// The hits in the documents that have one value of a field.
struct Group {
  /// A string without its quotes and escapes, or else the JSON. Empty if missing or null.
  std::string_view value;
  std::uint64_t count;                    ///< Of all patterns.
  std::span<const std::uint64_t> counts;  ///< Of each pattern.
};

// What a sink is given is valid during the call. It returns false to stop the query.

/// `pattern` is an index into Query::patterns.
using HitSink = std::function<bool(std::size_t pattern, std::span<const Hit>)>;
using LineSink = std::function<bool(const GrepLine&)>;
using GroupSink = std::function<bool(const Group&)>;
using DocumentSink = std::function<bool(std::uint64_t document, std::uint64_t count)>;

}  // namespace psidex
