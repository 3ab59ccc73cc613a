#pragma once

#include <cstdint>
#include <optional>
#include <string_view>

#include "tools/output/json.hpp"
#include "tools/request/request.hpp"

namespace psidex::cli {

/// What a command asked and found, for its exit code, --stats and its notes on standard error.
struct Tally {
  std::uint64_t queries = 0;
  std::uint64_t occurrences = 0;
  /// The matches that --normalize would add.
  std::uint64_t other_forms = 0;
  /// The first construct in an expression that RE2 may read differently from its author.
  std::string_view pitfall = {};
  /// The option to suggest if nothing is found.
  std::string_view forgotten = {};
  /// The first batch for which --crlf could make a difference.
  std::optional<Query> at_line_ends = {};

  /// Counts the query's patterns, and gathers the notes that they deserve.
  void add_queries(const Index& index, const Query& query, const QueryOptions& options);
  /// If nothing was found, suggests the options that may have been forgotten.
  void say_hints(const Index& index, const Request& request) const;
  /// Writes the notes on expressions and normal forms.
  void say_notes() const;
  /// Adds the keys of --stats to an open object.
  void write_stats(JsonWriter& json, double seconds, const ReadCounts& reads) const;
  [[nodiscard]] int exit_code() const;
};

}  // namespace psidex::cli
