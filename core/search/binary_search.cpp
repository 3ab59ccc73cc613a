#include "core/search/binary_search.hpp"

namespace psidex::core {
namespace {

/// With this few rows left, trying each is cheaper than a search for each case of each letter.
constexpr std::uint64_t kRowsTriedAlone = 8;

class Narrowing {
 public:
  Narrowing(const Shard& shard, io::PageReader& reader, std::size_t depth, io::Bytes bytes)
      : shard_(shard), reader_(reader), depth_(depth), bytes_(bytes) {}

  [[nodiscard]] RowRange of(RowRange rows) const {
    // The two ends share their probes until one of them found a match.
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

 private:
  [[nodiscard]] Row first_above(RowRange rows, int order) const {
    while (!rows.empty()) {
      const Row probe = probe_in(rows);
      rows = order_of(probe) > order ? RowRange{rows.begin, probe} : RowRange{probe + 1, rows.end};
    }
    return rows.begin;
  }

  [[nodiscard]] Row probe_in(RowRange rows) const {
    const Row middle = rows.begin + rows.size() / 2;
    const Row sample = shard_.lcsa_pages()->find(reader_, middle).begin;
    return sample > rows.begin ? sample : middle;
  }

  [[nodiscard]] int order_of(Row row) const {
    return compare_text(shard_, reader_, shard_.cell(reader_, row) + depth_, bytes_);
  }

  const Shard& shard_;
  io::PageReader& reader_;
  std::size_t depth_;
  io::Bytes bytes_;
};

}  // namespace

RowRange narrow(const Shard& shard, io::PageReader& reader, RowRange rows, std::size_t depth,
                io::Bytes bytes) {
  return Narrowing(shard, reader, depth, bytes).of(rows);
}

void binary_search(const Shard& shard, QueryReader& reader, const Pattern& pattern, Goal goal,
                   Occurrences& found) {
  struct Prefix {
    RowRange rows;
    std::size_t length;
  };
  std::vector<Prefix> open = {{{0, shard.shape().length}, 0}};
  while (!open.empty()) {
    reader.check_stop();
    const Prefix prefix = open.back();
    open.pop_back();
    const auto go_on_with = [&](io::Bytes bytes) {
      const RowRange rows = narrow(shard, reader, prefix.rows, prefix.length, bytes);
      if (!rows.empty()) open.push_back({rows, prefix.length + bytes.size()});
      return rows.size();
    };

    if (prefix.length == pattern.size()) {
      found.add_rows(prefix.rows, goal);
    } else if (prefix.rows.size() <= kRowsTriedAlone) {
      for (Row row = prefix.rows.begin; row < prefix.rows.end; ++row) {
        const Position next = shard.cell(reader, row) + prefix.length;
        if (pattern.stands_at(reader, next, prefix.length, pattern.size())) {
          found.add_rows({row, row + 1}, goal);
        }
      }
    } else if (pattern.has_two_cases(prefix.length)) {
      const std::uint8_t other = pattern.other_case(prefix.length);
      std::uint64_t rows = go_on_with(pattern.bytes().subspan(prefix.length, 1));
      rows += go_on_with({&other, 1});
      shard.part(Role::kLocate).require(rows <= prefix.rows.size(), "it is not sorted");
    } else {
      std::size_t end = prefix.length + 1;
      while (end < pattern.size() && !pattern.has_two_cases(end)) ++end;
      go_on_with(pattern.bytes().subspan(prefix.length, end - prefix.length));
    }
  }
}

}  // namespace psidex::core
