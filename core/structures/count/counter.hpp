#pragma once

#include <functional>
#include <memory>
#include <span>
#include <vector>

#include "core/base/types.hpp"
#include "core/format/page_directory.hpp"
#include "io/page_reader.hpp"
#include "io/part_writer.hpp"

namespace psidex::core {

/// The result of one LF or Ψ step.
struct Step {
  /// The symbol that the step passes over.
  Symbol symbol;
  /// The row of the neighbouring suffix.
  Row row;
};

/// The SA interval of a string after `symbol` is prepended to it.
struct Extension {
  Symbol symbol;
  RowRange rows;

  bool operator==(const Extension&) const = default;
};

/// Caches the page that the last extension read, so that a caller who extends many ranges in row
/// order looks each page up once. Use one LastPage with only one counter.
struct LastPage {
  PageSpan span;
  io::PageRef page;
};

class Counter;

/// The arguments of one extend(). The result replaces `rows`.
struct PendingExtension {
  const Counter* counter;
  io::PageReader* reader;
  Symbol symbol;
  RowRange rows;
};

/// The count role: backward search, and steps along the text. Thread-safe. Even if pages are
/// damaged, every returned row lies within the shard and every range has begin ≤ end.
class Counter {
 public:
  virtual ~Counter() = default;

  /// Returns the rows whose suffixes start with `symbol`, from the papers' C. Reads no data page.
  [[nodiscard]] virtual RowRange rows_of(io::PageReader& reader, Symbol symbol) const = 0;

  /// Maps the non-empty SA interval of a string P to that of `symbol` + P. Reads at most two pages,
  /// or four with a disk directory. `symbol` may be the separator only if !steps_forward(), and the
  /// primary row's separator is then ranked like any other.
  [[nodiscard]] virtual RowRange extend(io::PageReader& reader, RowRange rows, Symbol symbol,
                                        LastPage* last = nullptr) const = 0;
  /// Starts reading exactly the pages that extend() needs for these arguments.
  virtual void request_extend(io::PageReader& reader, RowRange rows, Symbol symbol) const = 0;
  /// Returns the number of the first page that extend() needs. Pages are in row order.
  [[nodiscard]] virtual std::uint64_t page_of_extend(io::PageReader& reader, RowRange rows,
                                                     Symbol symbol) const = 0;
  /// Performs every extension, overlapping their processor cache misses, which pays when the pages
  /// are in memory. Every extension's counter must be of the same kind as this counter.
  virtual void extend_together(std::span<PendingExtension> extensions) const {
    for (auto& [counter, reader, symbol, rows] : extensions) {
      rows = counter->extend(*reader, rows, symbol);
    }
  }

  /// Replaces `out` with the non-empty extensions of `rows` by every byte, in ascending order. Rows
  /// that start documents have no extension. Reads the pages of one extend(), or, if
  /// steps_forward(), of one extend() for each symbol of the shard.
  virtual void extend_all(io::PageReader& reader, RowRange rows, std::vector<Extension>& out,
                          LastPage* last = nullptr) const = 0;

  /// Replaces `out` with the ascending offsets, within fewer than 2^32 `rows`, of the rows whose
  /// step() passes over `symbol`. Reads the pages of all the rows.
  virtual void select(io::PageReader& reader, RowRange rows, Symbol symbol,
                      std::vector<std::uint32_t>& out) const {
    out.clear();
    for (std::uint32_t offset = 0; offset < rows.size(); ++offset) {
      if (step(reader, rows.begin + offset).symbol == symbol) out.push_back(offset);
    }
  }

  /// False if step() is LF, which moves from the suffix at j over T[j − 1] to the suffix at j − 1.
  /// True if step() is Ψ, which moves from the suffix at j over T[j] to the suffix at j + 1.
  [[nodiscard]] virtual bool steps_forward() const = 0;
  /// Takes one step, also over a separator, and wraps around at the ends of T. Reads one page.
  [[nodiscard]] virtual Step step(io::PageReader& reader, Row row) const = 0;
  virtual void request_step(io::PageReader& reader, Row row) const = 0;

  /// Calls `sink` with step() of every row, in row order, decoding each page once.
  virtual void scan(io::PageReader& reader,
                    const std::function<void(std::span<const Step>)>& sink) const = 0;
};

/// The BWT from which a count part is written.
struct BwtSource {
  ShardShape shape;
  const Histogram& histogram;
  /// Fills the span with the symbols from a row on. Must be thread-safe.
  std::function<void(Row, std::span<Symbol>)> read;

  /// Streams the symbols of `rows`, in order.
  void scan(RowRange rows, const std::function<void(std::span<const Symbol>)>& sink) const;
};

/// The BWT is coded in independent ranges, each with a row for every byte of this many pages.
inline constexpr std::uint64_t kCountRangePages = 1024;

/// `kind` must not be kNone. The part must outlive the result. Opening reads nothing.
[[nodiscard]] std::unique_ptr<Counter> open_counter(CountKind kind, const io::PartFile& part,
                                                    const ShardShape& shape);

/// Writes a count part, which the caller finishes. Its bytes do not depend on `threads`. Each
/// thread holds at most 7 MiB with pages of up to 64 KiB, and 17 MiB with the largest.
void write_counter(CountKind kind, io::PartWriter& part, const BwtSource& bwt, unsigned threads = 1,
                   std::uint64_t range_pages = kCountRangePages);

}  // namespace psidex::core
