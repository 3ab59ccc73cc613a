#pragma once

#include <cstdint>
#include <deque>
#include <functional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "io/spool.hpp"
#include "psidex/query.hpp"

namespace psidex::core {

/// Counts by value and by pattern, in bounded memory. It is a hash table that spills to scratch
/// space as sorted runs, which are merged at the end.
class GroupTable {
 public:
  /// The rows fill `memory`, and their arrays may reserve as much again. `scratch` must outlive the
  /// table.
  GroupTable(std::size_t patterns, std::size_t memory, io::Scratch& scratch, const Stop& stop);

  /// The row of a value, which is added if it is new. Valid until spill().
  [[nodiscard]] std::uint32_t row_of(std::string_view value);
  /// row_of() each value. In a large table this is quicker, since the cache misses overlap.
  [[nodiscard]] std::vector<std::uint32_t> rows_of(std::span<const std::string_view> values);
  void add(std::uint32_t row, std::size_t pattern, std::uint64_t count) {
    counts_[row * patterns_ + pattern] += count;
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

  [[nodiscard]] std::string_view value_of(const Row& row) const {
    return std::string_view(values_).substr(row.offset, row.length);
  }
  /// The slot that holds a value, or the free one where it belongs.
  [[nodiscard]] std::uint32_t& slot_of(std::string_view value, std::uint32_t hash);
  [[nodiscard]] std::uint32_t row_of(std::string_view value, std::uint32_t hash);
  /// Streams the rows, and empties the table.
  void take_rows(Order order, const GroupSink& sink);
  void write_run(Order order);
  /// Streams the groups of sorted runs, with equal values added up, and takes the runs away.
  void merge(std::deque<io::Spool>& runs, Order order, const GroupSink& sink);
  void merge_first(std::size_t count, std::deque<io::Spool>& runs, Order order,
                   const GroupSink& sink) const;

  std::size_t patterns_;
  std::size_t memory_;
  Stop stop_;
  std::size_t bytes_ = 0;
  std::string values_;
  std::vector<Row> rows_;
  std::vector<std::uint64_t> counts_;
  /// Row numbers plus 1, with linear probing: a power of two in size, and at most half full.
  std::vector<std::uint32_t> slots_ = std::vector<std::uint32_t>(16);
  io::SpoolPool pool_;
  std::deque<io::Spool> runs_;
};

}  // namespace psidex::core
