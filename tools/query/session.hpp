#pragma once

#include <chrono>
#include <cstdint>

#include "tools/output/columns.hpp"
#include "tools/query/patterns.hpp"
#include "tools/query/tally.hpp"
#include "tools/results/query_run.hpp"

namespace psidex::cli {

/// `defaults`, changed by --cache, --cache-dir and --direct. The request must outlive the result.
[[nodiscard]] OpenOptions open_options(const Request& request, OpenOptions defaults = {});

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
  using BatchSearch = std::function<std::uint64_t(const PatternBatch&)>;

  Session(const Request& asked, Output& out, Access access = Access::kRandom);

  /// For an index that was opened from `start` on.
  Session(const Request& asked, Output& out, std::chrono::steady_clock::time_point start,
          Index opened);

  bool add(const Fields& fields) override { return printer.print(fields); }

  /// Puts each batch of the command's patterns into `query`, and calls `search`, which returns the
  /// occurrences for the tally.
  void search_in_batches(const BatchSearch& search);
  /// The same with one batch of all patterns, even if there are none.
  void search_at_once(const BatchSearch& search);

  /// All reads of the index, with those of opening it.
  [[nodiscard]] ReadCounts total_reads();

  /// Flushes the output, prints the notes and --stats, and returns the tally's exit code.
  int finish();

  RecordPrinter printer;
  Tally tally;
  /// The patterns that precede those of `query`, for the numbers that --explain prints.
  std::uint64_t earlier_patterns = 0;

 private:
  void search_batch(const PatternBatch& batch, const BatchSearch& search);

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
