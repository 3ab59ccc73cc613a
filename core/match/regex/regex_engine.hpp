#pragma once

#include <memory>
#include <mutex>

#include "core/match/regex/lazy_dfa.hpp"

namespace psidex::core {

/// Throws a UsageError with RE2's message if the expression is malformed. Compiles nothing.
void check_syntax(const std::string& expression);

/// Finds the matches of one expression in text that is in memory. No match holds a newline, unless
/// \C matches it. Thread-safe.
///
/// A call of RE2 cannot be interrupted, and may take a step for each byte and instruction. So if
/// the Stop has a deadline or a flag, RE2 gets the text in slices that no match can cross. Where no
/// such slice is short enough, a LazyDfa searches in RE2's place.
class RegexEngine {
 public:
  /// `longest_match` is in bytes, or kAll. Throws a UsageError if RE2 refuses the expression.
  RegexEngine(std::string expression, std::uint64_t longest_match, const Stop& stop);
  ~RegexEngine();

  // Both search text[from, end]. The text around that range is the context of ^, $ and \b.

  /// The leftmost match, with Perl's preference among those that start there.
  [[nodiscard]] std::optional<TextRange> first(std::string_view text, std::size_t from,
                                               std::size_t end) const;
  /// The longest match that starts at `from`.
  [[nodiscard]] std::optional<TextRange> longest(std::string_view text, std::size_t from,
                                                 std::size_t end) const;

 private:
  [[nodiscard]] std::optional<TextRange> with_re2(std::string_view text, TextRange range,
                                                  MatchKind kind) const;
  [[nodiscard]] std::optional<TextRange> with_lazy_dfa(std::string_view text, TextRange range,
                                                       MatchKind kind) const;

  std::string expression_;
  std::uint64_t longest_match_;
  Stop stop_;
  std::unique_ptr<re2::RE2> first_re2_;
  /// The most bytes that one call of RE2 gets.
  std::size_t slice_bytes_ = SIZE_MAX;
  /// Compiled on first use, since few searches need it.
  mutable std::unique_ptr<re2::RE2> longest_re2_;
  mutable std::once_flag longest_compiled_;
  /// The automata that no thread is using. They keep their states between calls.
  mutable std::vector<std::unique_ptr<LazyDfa>> idle_dfas_;
  mutable std::mutex idle_mutex_;
};

}  // namespace psidex::core
