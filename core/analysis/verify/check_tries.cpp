#include <fmt/format.h>

#include "core/analysis/verify/checks.hpp"
#include "core/search/pattern.hpp"
#include "core/structures/trie/tries.hpp"

// Two rows with the same BWT symbol, and none with it between them, become neighbours under LF.
// They then split one byte after the least split between them. Only the true splits obey that at
// all rows.

namespace psidex::core {
namespace {

/// Follows the rows in order, and tells the split that each implies for the row that LF gives.
class ImpliedSplits {
 public:
  /// Takes the split between the last row and the next.
  void pass(Split split) {
    for (auto seen = seen_.rbegin(); seen != seen_.rend() && seen->least > split; ++seen) {
      seen->least = split;
    }
  }

  /// Takes the next row's symbol. Returns nothing at the symbol's first occurrence.
  [[nodiscard]] std::optional<Split> take(Symbol symbol) {
    const auto seen = std::ranges::find(seen_.rbegin(), seen_.rend(), symbol, &Seen::symbol);
    std::optional<Split> implied;
    if (seen != seen_.rend()) {
      implied = seen->least == kNoSplit ? kNoSplit : seen->least + split_at(1);
      seen_.erase(std::next(seen).base());
    }
    seen_.push_back({symbol, kNoSplit});
    return implied;
  }

 private:
  struct Seen {
    Symbol symbol;
    /// The least of the splits since the symbol's last row.
    Split least;
  };

  /// In the order of the symbols' last rows, so the least splits ascend.
  std::vector<Seen> seen_;
};

/// Checks the entry of a trie that starts at `row`, and returns the trie's splits.
std::vector<Split> read_trie(const Shard& shard, QueryReader& reader, std::uint64_t trie, Row row) {
  const auto require = [&](bool condition) {
    if (condition) return;
    shard.part(Role::kTrie).fail(fmt::format("trie {} disagrees with its entry", trie));
  };
  const TrieEntry entry = shard.tries()->entry(reader, trie);
  std::vector<Split> splits = shard.tries()->splits(reader, trie);
  require(entry.row == row && entry.position == shard.cell(reader, row));
  const Position end = shard.documents().span_at(reader, entry.position).end;
  require(entry.key_size == std::min(end - entry.position, TrieEntry::kKeyBytes) &&
          compare_text(shard, reader, entry.position, entry.key()) == 0 &&
          (splits.empty() ? shard.shape().length == 1 : entry.split == std::ranges::min(splits)));
  return splits;
}

}  // namespace

void check_tries(const Shard& shard, QueryReader& reader, std::uint64_t key) {
  // Both hold each row with its split from the row before: by the tries, and by the BWT.
  MultisetHash stored(key);
  MultisetHash expected(key);
  // The first row of each symbol differs from the row before in its first byte.
  for (Symbol before = kSeparator, symbol = kSeparator + 1; symbol < kSymbols; ++symbol) {
    const RowRange rows = shard.counter()->rows_of(reader, symbol);
    if (!rows.empty()) expected.add(rows.begin, split_of(0, std::exchange(before, symbol), symbol));
  }
  std::vector<Split> splits = read_trie(shard, reader, 0, 0);
  std::uint64_t next_trie = 1;
  std::size_t used = 0;
  ImpliedSplits implied;
  Row row = 0;
  shard.counter()->scan(reader, [&](std::span<const Step> steps) {
    reader.check_stop();
    for (const Step& step : steps) {
      if (row > 0) {
        if (used == splits.size()) {
          splits = read_trie(shard, reader, next_trie++, row - 1);
          used = 0;
        }
        stored.add(row, splits[used]);
        implied.pass(splits[used++]);
      }
      ++row;
      if (step.symbol == kSeparator) {
        if (step.row > 0) expected.add(step.row, kNoSplit);
      } else if (const std::optional<Split> split = implied.take(step.symbol)) {
        expected.add(step.row, *split);
      }
    }
  });
  shard.part(Role::kTrie)
      .require(next_trie == shard.tries()->size() && stored == expected,
               "its tries disagree with the BWT");
}

}  // namespace psidex::core
