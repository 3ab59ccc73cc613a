#pragma once

#include <memory>
#include <mutex>

#include "core/execute/stretches.hpp"
#include "core/match/regex/matcher.hpp"
#include "core/match/regex/sieve.hpp"

namespace psidex::core {

/// The longest line on which an expression without a longest match runs.
inline constexpr std::size_t kMaxRegexLineBytes = std::size_t{1} << 30;

/// The alternation of some expressions, run by RE2 on lines. Its matches do not overlap: after
/// each, the next is the leftmost that follows. Thread-safe.
class Regex {
 public:
  /// Takes the case, word, line and form options from `query`. Throws a UsageError if the
  /// expressions are malformed or too large. With `first_only`, a line's later matches may be left
  /// out.
  Regex(std::span<const std::string> expressions, const Query& query, Characters& characters,
        bool first_only, const Stop& stop);

  [[nodiscard]] const Needs& needs() const { return needs_; }

  /// Judges, for Stretches. Each finds the matches in:
  /// passages from which no match sticks out, and which may reach past their document's end;
  void in_windows(const Stretch& windows, HitTaker& taker) const;
  /// the lines that hold the places, but for that of the stretch before;
  void in_lines(const Stretch& places, HitTaker& taker) const;
  /// the lines that start within the passages.
  void in_pieces(const Stretch& pieces, HitTaker& taker) const;

 private:
  class Scanner;

  /// The first match within text[from, end]. The text around that range is its context.
  [[nodiscard]] std::optional<TextRange> find(std::string_view text, std::size_t from,
                                              std::size_t end) const;
  /// Where the longest match from `begin` ends that no word goes on from, or npos.
  [[nodiscard]] std::size_t word_end(std::string_view text, std::size_t begin,
                                     std::size_t end) const;

  bool whole_words_;
  bool crlf_;
  bool first_only_;
  bool needs_lone_line_;
  Needs needs_;
  Stop stop_;
  std::string alternation_;
  /// The first Scanner compiles it, so a search without candidates does not.
  mutable std::unique_ptr<Matcher> matcher_;
  mutable std::once_flag matcher_made_;
  /// Only scans need it.
  mutable std::optional<Sieve> sieve_;
  mutable std::once_flag sieve_made_;
};

}  // namespace psidex::core
