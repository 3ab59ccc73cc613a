#pragma once

#include "core/match/regex/required_literals.hpp"

namespace psidex::core {

/// Rows of a shard, of which at least one lies within each match of an expression.
struct Lookups {
  struct Lookup {
    Motif motif;
    std::uint64_t rows;
  };

  std::vector<RowRange> ranges;  ///< Ascending and disjoint.
  std::uint64_t rows = 0;
  /// Where they come from.
  std::vector<Lookup> motifs;

  /// Streams the rows' positions. Threads share the work, which is mostly the loading of rules.
  bool locate(const Collection& collection, const Shard& shard, const QueryOptions& options,
              const PositionSink& sink) const;

  /// Such as "[A-Z]_RESUME (1480)", in RE2's syntax and UTF-8.
  [[nodiscard]] std::string describe() const;
};

/// Counts parts of the motifs in the index, and picks those with the fewest rows that still meet
/// `requirement`. None if no part could be counted. It takes no more steps than a small share of a
/// scan's time would allow, plus a few for each place of a motif.
[[nodiscard]] std::optional<Lookups> plan_lookups(const Shard& shard, QueryReader& reader,
                                                  const Requirement& requirement);

}  // namespace psidex::core
