#include "core/analysis/tree/suffixes.hpp"

#include <algorithm>

#include "core/search/string_search.hpp"

namespace psidex::core {
namespace {

/// Suffixes are compared in growing chunks, so that an early difference reads few pages.
constexpr std::uint64_t kFirstComparedChunk = 64;
constexpr std::uint64_t kLongestComparedChunk = 64 << 10;

/// The first of `rows` for which `is_past` holds, as it does for all later ones; or their end.
template <class IsPast>
Row first_row_past(RowRange rows, const IsPast& is_past) {
  while (!rows.empty()) {
    const Row middle = rows.begin + rows.size() / 2;
    rows = is_past(middle) ? RowRange{rows.begin, middle} : RowRange{middle + 1, rows.end};
  }
  return rows.begin;
}

}  // namespace

std::string Suffixes::text_of(Row row, std::uint64_t offset, std::uint64_t count) {
  std::string text;
  if (count == 0) return text;
  const Position position = shard_.cell(reader_, row);
  if (const std::uint64_t room = room_at(shard_, reader_, position); offset < room) {
    const Position begin = position + offset;
    read_text(shard_, reader_, begin, begin + std::min(count, room - offset), text);
  }
  return text;
}

Suffixes::Comparison Suffixes::compare(Position left, Position right, std::uint64_t limit) {
  const std::uint64_t left_room = std::min(limit, room_at(shard_, reader_, left));
  const std::uint64_t right_room = std::min(limit, room_at(shard_, reader_, right));
  const std::uint64_t room = std::min(left_room, right_room);
  std::uint64_t chunk = std::max(kFirstComparedChunk, floor());
  for (std::uint64_t done = 0; done < room; chunk = std::min(8 * chunk, kLongestComparedChunk)) {
    std::string one;
    std::string other;
    read_text(shard_, reader_, left + done, left + std::min(done + chunk, room), one);
    read_text(shard_, reader_, right + done, right + done + one.size(), other);
    const auto differs = std::ranges::mismatch(one, other).in1;
    done += static_cast<std::uint64_t>(differs - one.begin());
    if (differs != one.end()) return {done, one < other};
  }
  return {room, left_room < right_room};
}

std::uint64_t Suffixes::shared_by(RowRange rows) {
  const std::uint64_t kept = lcps_.minimum({rows.begin + 1, rows.end});
  if (kept > 0 || floor() == 1) return kept;
  return compare(shard_.cell(reader_, rows.begin), shard_.cell(reader_, rows.end - 1), floor() - 1)
      .shared;
}

std::uint64_t Suffixes::shared_with_neighbour(RowRange rows) {
  const auto larger_of = [&](const auto& with_row_before) {
    return std::max(rows.begin > 0 ? with_row_before(rows.begin) : 0,
                    rows.end < rows_ ? with_row_before(rows.end) : 0);
  };
  const std::uint64_t kept = larger_of([&](Row row) { return lcps_.minimum({row, row + 1}); });
  return kept > 0 ? kept : larger_of([&](Row row) { return shared_by({row - 1, row + 1}); });
}

RowRange Suffixes::sharing(Row row, std::uint64_t length) {
  if (length == 0) return {0, rows_};
  if (length >= floor()) return {lcps_.last_below(row, length), lcps_.first_below(row + 1, length)};
  const std::string prefix = text_of(row, 0, length);
  if (prefix.size() < length) return {row, row + 1};
  const RowRange rows = find_rows(shard_, reader_, prefix);
  shard_.part(Role::kLocate)
      .require(rows.begin <= row && row < rows.end, "its suffix array disagrees with the text");
  return rows;
}

Row Suffixes::next(Row row) {
  const Counter* const counter = shard_.counter();
  if (counter == nullptr) return search_for(std::min(shard_.cell(reader_, row) + 1, rows_ - 1));
  if (counter->steps_forward()) return counter->step(reader_, row).row;
  // Select, by binary search over rank: the row that LF takes to this one.
  Symbol symbol = 1;
  RowRange first_column = counter->rows_of(reader_, symbol);
  while (row < first_column.begin || row >= first_column.end) {
    if (++symbol == kSymbols) return 0;
    first_column = counter->rows_of(reader_, symbol);
  }
  return first_row_past({0, rows_ - 1}, [&](Row last) {
    return counter->extend(reader_, {0, last + 1}, symbol).size() > row - first_column.begin;
  });
}

Row Suffixes::search_for(Position position) {
  Row row = first_row_past({0, rows_}, [&](Row probe) {
    const Position cell = shard_.cell(reader_, probe);
    return cell == position || !compare(cell, position, kAll).left_is_less;
  });
  // It is among the suffixes that are equal to it up to their documents' ends.
  shard_.locator()->locate(reader_, {row, rows_}, [&](std::span<const Position> cells) {
    reader_.check_stop();
    const auto found = std::ranges::find(cells, position);
    row += static_cast<std::uint64_t>(found - cells.begin());
    return found == cells.end();
  });
  shard_.part(Role::kLocate).require(row < rows_, "it is not sorted");
  return row;
}

void for_each_repeated_string(const Shard& shard, QueryReader& reader, std::uint64_t length,
                              const std::function<void(RowRange)>& visit) {
  struct Open {
    RowRange rows;
    std::uint64_t length;
  };
  std::vector<Open> open = {{{0, shard.shape().length}, 0}};
  std::vector<Extension> extensions;
  while (!open.empty()) {
    reader.check_stop();
    const Open string = open.back();
    open.pop_back();
    if (string.length == length) {
      visit(string.rows);
      continue;
    }
    shard.counter()->extend_all(reader, string.rows, extensions);
    for (const Extension& longer : extensions) {
      if (longer.rows.size() > 1) open.push_back({longer.rows, string.length + 1});
    }
  }
}

}  // namespace psidex::core
