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

/// One step along the text.
struct Step {
  /// The symbol stepped over.
  Symbol symbol;
  /// The row of the suffix next to it.
  Row row;
};

/// The rows of a string with `symbol` put before it.
struct Extension {
  Symbol symbol;
  RowRange rows;

  bool operator==(const Extension&) const = default;
};

/// The page that a caller's last extension read. One who goes through many ranges in row order
/// keeps it, and so finds each page once. It serves one counter.
struct LastPage {
  PageSpan span;
  io::PageRef page;
};

class Counter;

/// The arguments of an extend(), whose result then replaces `rows`.
struct PendingExtension {
  const Counter* counter;
  io::PageReader* reader;
  Symbol symbol;
  RowRange rows;
};

/// The count role: backward search, and steps along the text. Thread-safe. Every row that it
/// returns lies within the shard, and every range has begin ≤ end, whatever the pages hold.
class Counter {
 public:
  virtual ~Counter() = default;

  /// The rows whose suffixes start with `symbol` (from the papers' C). Reads no data page.
  [[nodiscard]] virtual RowRange rows_of(io::PageReader& reader, Symbol symbol) const = 0;

  /// From the rows of a string, which are not empty, to those of `symbol` followed by it. Reads at
  /// most two pages, or four with a disk directory. `symbol` is the separator only if steps go
  /// backward, and the result then takes the primary row's separator for one like the others.
  [[nodiscard]] virtual RowRange extend(io::PageReader& reader, RowRange rows, Symbol symbol,
                                        LastPage* last = nullptr) const = 0;
  /// Requests the pages that this extend() will get, and no others.
  virtual void request_extend(io::PageReader& reader, RowRange rows, Symbol symbol) const = 0;
  /// The number of the first of them. The pages are in the order of their rows.
  [[nodiscard]] virtual std::uint64_t page_of_extend(io::PageReader& reader, RowRange rows,
                                                     Symbol symbol) const = 0;
  /// Does extend() for each, with their misses of the processor's cache overlapped. That pays
  /// where pages come from memory. All their counters are of this one's kind.
  virtual void extend_together(std::span<PendingExtension> extensions) const {
    for (auto& [counter, reader, symbol, rows] : extensions) {
      rows = counter->extend(*reader, rows, symbol);
    }
  }

  /// Replaces `out` with every extend() of `rows` that is not empty, by ascending symbol. Together
  /// they have at most as many rows; the rest start documents. Reads the pages of one extend(),
  /// or if steps_forward() those of one for each symbol of the shard.
  virtual void extend_all(io::PageReader& reader, RowRange rows, std::vector<Extension>& out,
                          LastPage* last = nullptr) const = 0;

  /// False if step() is LF: from the suffix at j over T[j − 1] to the one at j − 1. True if it is
  /// Ψ: from the suffix at j over T[j] to the one at j + 1.
  [[nodiscard]] virtual bool steps_forward() const = 0;
  /// Steps over separators too, and from either end of T round to the other. Reads one page.
  [[nodiscard]] virtual Step step(io::PageReader& reader, Row row) const = 0;
  virtual void request_step(io::PageReader& reader, Row row) const = 0;

  /// Calls `sink` with step() of every row, in row order, decoding each page once.
  virtual void scan(io::PageReader& reader,
                    const std::function<void(std::span<const Step>)>& sink) const = 0;
};

/// Writes a count part from the BWT. Holds at most 6 MiB with pages of up to 64 KiB, and 16 MiB
/// with the largest.
class CountEncoder {
 public:
  virtual ~CountEncoder() = default;

  /// The next rows' BWT symbols.
  virtual void add(std::span<const Symbol> symbols) = 0;
  /// Completes the structure. The caller finishes the part.
  virtual void finish() = 0;
};

/// `kind` is not kNone. The part must outlive the result. Opening reads nothing.
[[nodiscard]] std::unique_ptr<Counter> open_counter(CountKind kind, const io::PartFile& part,
                                                    const ShardShape& shape);
[[nodiscard]] std::unique_ptr<CountEncoder> make_count_encoder(CountKind kind, io::PartWriter& part,
                                                               const ShardShape& shape,
                                                               const Histogram& histogram);

}  // namespace psidex::core
