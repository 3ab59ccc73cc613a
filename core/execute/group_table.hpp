#pragma once

#include <cstdint>
#include <deque>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "io/spool.hpp"
#include "psidex/query.hpp"

namespace psidex::core {

/// Counts by value and by pattern, in bounded memory. It is a hash table that spills to scratch
/// space as sorted runs, which are merged at the end. Only the counts above 0 take space or time,
/// so there may be many patterns as well as many values.
class GroupTable {
 public:
  /// The rows fill `memory`, and their arrays may reserve as much again. `scratch` must outlive the
  /// table.
  GroupTable(std::size_t patterns, std::size_t memory, io::Scratch& scratch, const Stop& stop);

  /// The row of a value, which is added if it is new. Valid until spill().
  [[nodiscard]] std::uint32_t row_of(std::string_view value);
  /// row_of() each value. In a large table this is quicker, since the cache misses overlap.
  [[nodiscard]] std::vector<std::uint32_t> rows_of(std::span<const std::string_view> values);
  /// Takes the least memory if a row's counts come one pattern after another.
  void add(std::uint32_t row, std::size_t pattern, std::uint64_t count) {
    Cell& cell = cells_[row];
    if (cell.pattern != pattern) start_cell(cell, pattern);
    cell.count += count;
  }

  [[nodiscard]] bool is_full() const { return bytes_ > memory_; }
  /// Moves all rows to scratch space.
  void spill() { write_run(Order::kByValue); }

  /// Streams the groups by descending count, and then by value. Call it once.
  void drain(const GroupSink& sink);

 private:
  enum class Order : std::uint8_t { kByValue, kByCount };
  struct Row {
    std::uint64_t offset;  ///< Of the value, in values_.
    std::uint32_t length;
    std::uint32_t hash;
  };
  /// A part of one pattern's count in one row. A row's cells form a list.
  struct Cell {
    std::uint64_t count = 0;
    std::uint32_t pattern = 0;
    std::uint32_t older = 0;  ///< An index into older_cells_ plus 1, or 0 at the list's end.
  };

  [[nodiscard]] std::string_view value_of(const Row& row) const {
    return std::string_view(values_).substr(row.offset, row.length);
  }
  /// The slot that holds a value, or the free one where it belongs.
  [[nodiscard]] std::uint32_t& slot_of(std::string_view value, std::uint32_t hash);
  [[nodiscard]] std::uint32_t row_of(std::string_view value, std::uint32_t hash);
  /// Moves a row's newest cell down its list, to make way for another pattern.
  void start_cell(Cell& newest, std::size_t pattern);
  /// Calls visit(cell) for each of a row's cells.
  void for_each_cell(std::size_t row, const auto& visit) const;

  // Each `sink` takes a GroupSum, and returns false to stop.

  /// Streams the rows, and empties the table.
  void take_rows(Order order, const auto& sink);
  void write_run(Order order);
  /// Streams the groups of sorted runs, with equal values added up, and takes the runs away.
  void merge(std::deque<io::Spool>& runs, Order order, const auto& sink);
  void merge_first(std::size_t count, std::deque<io::Spool>& runs, Order order,
                   const auto& sink) const;

  std::size_t patterns_;
  std::size_t memory_;
  Stop stop_;
  std::size_t bytes_ = 0;
  std::string values_;
  std::vector<Row> rows_;
  /// Each row's newest cell, and all other cells.
  std::vector<Cell> cells_;
  std::vector<Cell> older_cells_;
  /// Row numbers plus 1, with linear probing: a power of two in size, and at most half full.
  std::vector<std::uint32_t> slots_ = std::vector<std::uint32_t>(16);
  io::SpoolPool pool_;
  std::deque<io::Spool> runs_;
};

}  // namespace psidex::core
