#include "core/search/interval.hpp"

#include <numeric>

#include "core/search/pattern.hpp"

namespace psidex::core {
namespace {

constexpr std::array<std::uint8_t, 256> kEveryByte = [] {
  std::array<std::uint8_t, 256> bytes{};
  std::iota(bytes.begin(), bytes.end(), 0);
  return bytes;
}();

}  // namespace

io::Bytes one_byte(std::uint8_t byte) { return {&kEveryByte[byte], 1}; }

Interval extend(const Shard& shard, io::PageReader& reader, const Interval& from, io::Bytes bytes,
                LastPage* last) {
  const Counter* const counter = shard.counter();
  if (counter == nullptr) {
    return {binary_search(shard, reader, from, bytes), from.length + bytes.size()};
  }
  const Symbol symbol = symbol_of(bytes.back());
  if (from.length > 0) return {counter->extend(reader, from.rows, symbol, last), from.length + 1};
  if (bytes.size() > 1 && shard.grams() != nullptr) {
    const GramTable::Hit gram = shard.grams()->longest_suffix(reader, bytes);
    if (gram.length > 0) return {gram.rows, gram.length};
  }
  return {counter->rows_of(reader, symbol), 1};
}

void extend_all(const Shard& shard, QueryReader& reader, const Interval& from,
                std::vector<Extension>& out, LastPage* last) {
  if (shard.counter() != nullptr) return shard.counter()->extend_all(reader, from.rows, out, last);
  // The last row's next byte names the last extension. Rows at a document's end sort first.
  out.clear();
  for (Interval rest = from; !rest.rows.empty();) {
    reader.check_stop();
    const Position start = shard.cell(reader, rest.rows.end - 1);
    const Position next = start + from.length;
    if (shard.documents().span_at(reader, start).end <= next) break;
    std::uint8_t byte = 0;
    shard.text()->extract(reader, next, next + 1, [&](io::Bytes bytes) {
      byte = bytes.front();
      return true;
    });
    const RowRange rows = binary_search(shard, reader, rest, one_byte(byte));
    shard.part(Role::kLocate).require(!rows.empty() && out.size() < kSymbols, "it is not sorted");
    out.push_back({symbol_of(byte), rows});
    rest.rows.end = rows.begin;
  }
}

RowRange binary_search(const Shard& shard, io::PageReader& reader, const Interval& from,
                       io::Bytes bytes) {
  // The first cell of a page is stored plainly, so it is the cheapest probe near the middle.
  const auto probe_in = [&](RowRange rows) {
    const Row middle = rows.begin + rows.size() / 2;
    const Row sample = shard.lcsa_pages()->find(reader, middle).begin;
    return sample > rows.begin ? sample : middle;
  };
  const auto order_of = [&](Row row) {
    return compare_text(shard, reader, shard.cell(reader, row) + from.length, bytes);
  };
  const auto first_above = [&](RowRange rows, int order) {
    while (!rows.empty()) {
      const Row probe = probe_in(rows);
      rows = order_of(probe) > order ? RowRange{rows.begin, probe} : RowRange{probe + 1, rows.end};
    }
    return rows.begin;
  };
  // The searches for the two ends share their probes until one probe finds a match.
  RowRange rows = from.rows;
  while (!rows.empty()) {
    const Row probe = probe_in(rows);
    const int order = order_of(probe);
    if (order == 0) {
      return {first_above({rows.begin, probe}, -1), first_above({probe + 1, rows.end}, 0)};
    }
    rows = order < 0 ? RowRange{probe + 1, rows.end} : RowRange{rows.begin, probe};
  }
  return rows;
}

}  // namespace psidex::core
