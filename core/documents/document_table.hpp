#pragma once

#include <functional>
#include <memory>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "core/types.hpp"
#include "io/page_reader.hpp"
#include "io/part_writer.hpp"
#include "psidex/index.hpp"

namespace psidex::core {

/// A document's place in T. Its separator is at `end`.
struct DocumentSpan {
  std::uint64_t number = 0;  ///< Within the shard.
  Position begin = 0;
  Position end = 0;
};

/// What is paged from disk for each document.
struct DocumentRecord {
  std::string name;
  /// The '\n' bytes in T before the document.
  std::uint64_t newlines_before = 0;
};

/// Sorts a number for each document. After the last push(), pop() gives them in ascending order,
/// and false at the end.
struct KeySorter {
  std::function<void(std::uint64_t)> push;
  std::function<bool(std::uint64_t&)> pop;
};

/// Writes a documents part. Beside its sorter it holds three pages and about 1 MiB.
class DocumentTableWriter {
 public:
  DocumentTableWriter(io::PartWriter& part, const ShardShape& shape, KeySorter sorter);
  ~DocumentTableWriter();

  /// The next document: its name, its bytes without the separator, and its '\n' bytes.
  void add(std::string_view name, std::uint64_t length, std::uint64_t newlines);
  /// Completes the table and frees its memory. The caller finishes the part.
  void finish();

 private:
  class State;
  std::unique_ptr<State> state_;
};

/// The documents of a shard. Their borders are resident; their names are paged. Thread-safe.
/// Making one reads nothing. Every span has begin ≤ end < the length of T, whatever the pages hold.
class DocumentTable {
 public:
  DocumentTable(const io::PartFile& part, const ShardShape& shape);
  ~DocumentTable();

  /// Reads no data page.
  [[nodiscard]] DocumentSpan span(io::PageReader& reader, std::uint64_t number) const;
  /// The document with begin ≤ position ≤ end. Reads no data page, and takes nanoseconds.
  [[nodiscard]] DocumentSpan span_at(io::PageReader& reader, Position position) const;
  /// Each position's document, numbered from `first_document`, and offset, into `out`. Quicker than
  /// span_at() for many, since their cache misses overlap.
  void matches_at(io::PageReader& reader, std::span<const Position> positions,
                  std::uint64_t first_document, Match* out) const;

  /// Overwrites `out`, reusing its memory. Reads one page, unless the name is longer than that.
  void record(io::PageReader& reader, std::uint64_t number, DocumentRecord& out) const;
  /// The documents with this name, ascending. Reads a few pages, however many names there are.
  [[nodiscard]] std::vector<std::uint64_t> find(io::PageReader& reader,
                                                std::string_view name) const;

 private:
  class State;
  std::unique_ptr<const State> state_;
};

}  // namespace psidex::core
