#pragma once

#include "core/match/matcher.hpp"

// The kinds of Matcher that the planner chooses among.

namespace psidex::core {

class Characters;
class Regex;
struct SequenceOptions;

/// A fixed string, and how it matches.
struct Literal {
  std::string_view text;
  bool ignore_case;
  /// Whether Unicode's cases or normal forms give it variants that ASCII's cases do not.
  bool has_unicode_variants;
  bool normalize;
};

/// An upper bound on the bytes of a variant of a string that has Unicode's variants.
[[nodiscard]] std::uint64_t longest_variant(const Literal& literal);

/// The matcher for a fixed string, whose occurrences may overlap. The string's bytes, `characters`
/// and `boundaries` must outlive the matcher.
[[nodiscard]] std::unique_ptr<Matcher> match_literal(const SearchSite& site, const Literal& literal,
                                                     Goal goal, Characters& characters,
                                                     const BoundaryVerifier& boundaries);

/// The matcher for a regular expression. It counts parts of the expression's required literals in
/// the index, and takes as candidates the fewest rows that still lie in every match. The counting
/// takes at most a small share of a scan's time, plus a few steps for each class of a literal.
/// Given the candidates, `selected_bytes` tells how much of the shard such a scan would read.
[[nodiscard]] std::unique_ptr<Matcher> match_regex(
    const SearchSite& site, std::shared_ptr<const Regex> regex,
    std::function<std::uint64_t(std::uint64_t candidates)> selected_bytes);

/// The matcher for a pattern with substituted bytes, on both strands, or with degenerate bases. The
/// pattern has passed check_sequence(), and `boundaries` must outlive the matcher.
/// docs/sequences.md explains the method on an example.
[[nodiscard]] std::unique_ptr<Matcher> match_approximately(const SearchSite& site,
                                                           std::string_view pattern,
                                                           const SequenceOptions& options,
                                                           Goal goal,
                                                           const BoundaryVerifier& boundaries);

/// The matcher for a pattern with at least one edit, in a shard that has these `regions`. Otherwise
/// as match_approximately().
[[nodiscard]] std::unique_ptr<Matcher> match_with_edits(const SearchSite& site,
                                                        std::span<const Region> regions,
                                                        std::string_view pattern,
                                                        const SequenceOptions& options,
                                                        const BoundaryVerifier& boundaries);

/// Throws a UsageError for a pattern without a word.
void check_loose_pattern(std::string_view pattern);

/// The matcher for the words of a pattern, as Query::loose defines them, in a shard that has these
/// `regions`. With `within_lines`, a hit that runs on is cut at the end of its first line, and with
/// `crlf` before the CR there.
[[nodiscard]] std::unique_ptr<Matcher> match_loosely(const SearchSite& site,
                                                     std::span<const Region> regions,
                                                     std::string_view pattern, bool within_lines,
                                                     bool crlf);

}  // namespace psidex::core
