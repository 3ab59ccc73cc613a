#pragma once

#include "core/search/pattern.hpp"

// The steps of a backward search in a shard that has a counter. Ignoring case, a search branches
// into each spelling that occurs. Each step calls follow() with the branches that it leads to.

namespace psidex::core {

/// The rows of one spelling of a pattern's last bytes. They are not empty.
struct Spelled {
  RowRange rows;
  /// The pattern's bytes before these.
  std::size_t left;
};

/// Starts from the longest suffix in the q-gram table, or else from the last byte. Reads no data
/// page.
template <class Follow>
void start_backward(const Shard& shard, io::PageReader& reader, const Pattern& pattern,
                    const Follow& follow) {
  const std::size_t last = pattern.size() - 1;
  if (shard.grams() != nullptr && !pattern.has_two_cases(last)) {
    std::size_t first = last;
    while (first > 0 && !pattern.has_two_cases(first - 1)) --first;
    const GramTable::Hit hit =
        shard.grams()->longest_suffix(reader, pattern.bytes().subspan(first));
    if (hit.length > 0) return follow(Spelled{hit.rows, pattern.size() - hit.length});
  }
  const auto start_with = [&](std::uint8_t byte) {
    const RowRange rows = shard.counter()->rows_of(reader, symbol_of(byte));
    if (!rows.empty()) follow(Spelled{rows, last});
  };
  start_with(pattern.bytes()[last]);
  if (pattern.has_two_cases(last)) start_with(pattern.other_case(last));
}

/// Otherwise the spellings could multiply without end.
inline void require_no_more_rows(const Shard& shard, const Spelled& branch,
                                 std::uint64_t extended) {
  shard.part(Role::kCount).require(extended <= branch.rows.size(), "its counters disagree");
}

/// Puts the next byte before a branch that has some left.
template <class Follow>
void step_backward(const Shard& shard, io::PageReader& reader, const Pattern& pattern,
                   const Spelled& branch, const Follow& follow) {
  const std::size_t index = branch.left - 1;
  std::uint64_t extended = 0;
  LastPage last;
  const auto extend_by = [&](std::uint8_t byte) {
    const RowRange rows = shard.counter()->extend(reader, branch.rows, symbol_of(byte), &last);
    extended += rows.size();
    if (!rows.empty()) follow(Spelled{rows, index});
  };
  extend_by(pattern.bytes()[index]);
  if (pattern.has_two_cases(index)) extend_by(pattern.other_case(index));
  require_no_more_rows(shard, branch, extended);
}

}  // namespace psidex::core
