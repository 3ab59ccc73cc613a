#pragma once

#include <chrono>
#include <cstdint>

#include "tools/output/columns.hpp"
#include "tools/query/patterns.hpp"
#include "tools/results/query_run.hpp"

namespace psidex::cli {

/// `defaults`, changed by --cache, --cache-dir and --direct. The request must outlive the result.
[[nodiscard]] OpenOptions open_options(const Request& request, OpenOptions defaults = {});

/// What a command asked and found.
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
  /// Writes the notes on expressions and normal forms to standard error.
  void say_notes() const;
  /// Adds the keys of --stats to an open object.
  void write_stats(JsonWriter& json, double seconds, const ReadCounts& reads) const;
  [[nodiscard]] int exit_code() const;
};

/// How a command goes through the index.
enum class Access : std::uint8_t {
  kRandom,
  /// Once and in collection order. Unless --cache says otherwise the block cache is then small,
  /// since fresh memory for each page costs more than reading the page.
  kOnePass,
};

/// One run of a command that reads an index. Its results go to `out`, as columns or as JSON.
class Session final : public QueryRun {
 public:
  Session(const Request& asked, Output& out, Access access = Access::kRandom);

  /// For an index that was opened from `start` on.
  Session(const Request& asked, Output& out, std::chrono::steady_clock::time_point start,
          Index opened);

  bool add(const Fields& fields) override { return printer.print(fields); }

  /// Puts the batch into `query`, calls `search`, and adds the patterns to the tally.
  void search_batch(const PatternBatch& batch, const std::function<void()>& search);

  /// All reads of the index, with those of opening it.
  [[nodiscard]] ReadCounts total_reads();

  /// Flushes the output, prints the notes and --stats, and returns the tally's exit code.
  int finish();

  RecordPrinter printer;
  Tally tally;
  /// The patterns that precede those of `query`, for the numbers that --explain prints.
  std::uint64_t earlier_patterns = 0;

 private:
  std::chrono::steady_clock::time_point start_;
  Output& out_;
  ReadCounts earlier_reads_;  ///< Of a first opening, if there were two.
};

// These print the answers of count and locate for the pattern `batch.patterns[pattern]`.
void print_count(Session& session, const PatternBatch& batch, std::size_t pattern,
                 std::uint64_t count);
void print_hits(Session& session, const PatternBatch& batch, std::size_t pattern,
                std::span<const Hit> hits);

}  // namespace psidex::cli
