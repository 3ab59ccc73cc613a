#pragma once

#include <memory>
#include <mutex>

#include "core/match/regex/prefilter.hpp"
#include "core/match/regex/regex_engine.hpp"
#include "core/match/verifier.hpp"

namespace psidex::core {

/// An expression whose matches have no greatest length holds a line in memory, up to this size.
inline constexpr std::size_t kMaxRegexLineBytes = std::size_t{1} << 30;

/// Verifies candidates against the alternation of some expressions. A match lies within a line.
/// Matches do not overlap: each is the leftmost one after the previous match. Thread-safe.
class Regex {
 public:
  /// Takes the case, word, line and form options from `query`. Throws a UsageError if the
  /// expressions are malformed or too large. With `first_only`, a line's later matches may be left
  /// out.
  Regex(std::span<const std::string> expressions, const Query& query, Characters& characters,
        bool first_only, const Stop& stop);

  [[nodiscard]] const RequiredLiterals& literals() const { return literals_; }

  // Three ways to verify a batch, one for each kind of candidate.

  /// Searches windows of text that contain their matches whole. A window may reach past its
  /// document's end.
  void in_windows(const CandidateBatch& windows, HitCollector& collector) const;
  /// Searches the line of each candidate, unless the previous batch has searched that line.
  void in_lines(const CandidateBatch& places, HitCollector& collector) const;
  /// Searches the lines that start within the ranges of a scan.
  void in_ranges(const CandidateBatch& ranges, HitCollector& collector) const;

 private:
  class Scanner;

  /// The first match within text[from, end]. The text around that range is its context.
  [[nodiscard]] std::optional<TextRange> find(std::string_view text, std::size_t from,
                                              std::size_t end) const;
  /// The end of the longest match from `begin` that no word character follows, or npos.
  [[nodiscard]] std::size_t word_end(std::string_view text, std::size_t begin,
                                     std::size_t end) const;

  bool whole_words_;
  bool crlf_;
  bool first_only_;
  bool needs_lone_line_ = false;
  RequiredLiterals literals_;
  Stop stop_;
  std::string alternation_;
  /// Compiled by the first Scanner, so a search without candidates compiles nothing.
  mutable std::unique_ptr<RegexEngine> engine_;
  mutable std::once_flag engine_made_;
  /// Built by the first scan.
  mutable std::optional<Prefilter> prefilter_;
  mutable std::once_flag prefilter_made_;
};

}  // namespace psidex::core
