#pragma once

#include <chrono>
#include <cstdint>

#include "psidex/index.hpp"
#include "tools/arguments/arguments.hpp"
#include "tools/output/output.hpp"

namespace psidex::cli {

/// From --cache and --direct.
[[nodiscard]] OpenOptions open_options(const Arguments& arguments, OpenOptions defaults = {});

/// What a command asked and found.
struct Tally {
  std::uint64_t queries = 0;
  std::uint64_t occurrences = 0;
  /// The matches that --normalize would add.
  std::uint64_t other_forms = 0;
  /// The first thing in an expression that RE2 may read otherwise than its author.
  std::string_view pitfall = {};
  std::vector<std::string> globs = {};
  /// What to suggest if nothing is found.
  std::string_view forgotten = {};
  /// The first batch for which --crlf could make a difference.
  std::optional<Query> at_line_ends = {};

  /// Counts the query's patterns, and gathers what they deserve a note for.
  void add_queries(const Index& index, const Query& query, const QueryOptions& options);
  [[nodiscard]] int exit_code() const;
};

/// Writes the notes to standard error, and with `stats` the --stats object.
void print_tally(const Tally& tally, bool stats, double seconds, const ReadCounts& reads);

/// How a command goes through the index.
enum class Access : std::uint8_t {
  kRandom,
  /// Once and in collection order. Unless --cache says otherwise the block cache is then small,
  /// since fresh memory for each page costs more than reading it.
  kOnePass,
};

/// The index that a command's first operand names, open.
class Session {
 public:
  explicit Session(const Arguments& arguments, Access access = Access::kRandom);

  [[nodiscard]] const Index& index() const { return index_; }

  /// Flushes `out` and answers --stats. The reads of a Reader count only once it is destroyed.
  void finish(Output& out, const Tally& tally) const;

 private:
  std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
  bool stats_;
  bool hints_;
  Index index_;
  ReadCounts earlier_reads_;  ///< Of a first opening, if there were two.
};

}  // namespace psidex::cli
