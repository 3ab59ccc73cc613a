#include "core/analysis/verify/check_tries.hpp"

#include <fmt/format.h>

#include "core/analysis/verify/multiset_hash.hpp"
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

  /// Takes the next row's symbol. Empty at its first occurrence.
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
    /// Of the splits since its last row.
    Split least;
  };

  /// The symbol seen last is last, so the splits ascend.
  std::vector<Seen> seen_;
};

class TrieCheck {
 public:
  TrieCheck(const Shard& shard, QueryReader& reader, std::uint64_t key)
      : shard_(shard), tries_(*shard.tries()), reader_(reader), stored_(key), implied_(key) {}

  void run() {
    add_first_rows();
    next_trie(0);
    ImpliedSplits implied;
    Row row = 0;
    shard_.counter()->scan(reader_, [&](std::span<const Step> steps) {
      reader_.check_stop();
      for (const Step& step : steps) {
        if (row > 0) {
          if (used_ == splits_.size()) next_trie(row - 1);
          require_trie(used_ < splits_.size());
          stored_.add(row, splits_[used_]);
          implied.pass(splits_[used_++]);
        }
        ++row;
        if (step.symbol == kSeparator) {
          if (step.row > 0) implied_.add(step.row, kNoSplit);
        } else if (const std::optional<Split> split = implied.take(step.symbol)) {
          implied_.add(step.row, *split);
        }
      }
    });
    shard_.part(Role::kTrie)
        .require(trie_ == tries_.size() && stored_ == implied_, "its tries disagree with the BWT");
  }

 private:
  /// The first row of each byte splits from the row before at once.
  void add_first_rows() {
    Symbol before = kSeparator;
    for (Symbol symbol = kSeparator + 1; symbol < kSymbols; ++symbol) {
      const RowRange rows = shard_.counter()->rows_of(reader_, symbol);
      if (!rows.empty())
        implied_.add(rows.begin, split_of(0, std::exchange(before, symbol), symbol));
    }
  }

  void next_trie(Row row) {
    const TrieEntry entry = tries_.entry(reader_, trie_);
    splits_ = tries_.splits(reader_, trie_++);
    used_ = 0;
    require_trie(entry.row == row && entry.position == shard_.cell(reader_, row));
    const Position end = shard_.documents().span_at(reader_, entry.position).end;
    require_trie(entry.key_size == std::min(end - entry.position, TrieEntry::kKeyBytes) &&
                 compare_text(shard_, reader_, entry.position, entry.key()) == 0 &&
                 (splits_.empty() || entry.split == std::ranges::min(splits_)));
  }

  void require_trie(bool condition) const {
    if (condition) return;
    shard_.part(Role::kTrie).fail(fmt::format("trie {} disagrees with its entry", trie_ - 1));
  }

  const Shard& shard_;
  const Tries& tries_;
  QueryReader& reader_;
  /// (row, its split with the row before) as the tries have it, and as the BWT implies it.
  MultisetHash stored_;
  MultisetHash implied_;
  /// The next trie, and the splits of the one before.
  std::uint64_t trie_ = 0;
  std::vector<Split> splits_;
  std::size_t used_ = 0;
};

}  // namespace

void check_tries(const Shard& shard, QueryReader& reader, std::uint64_t key) {
  TrieCheck(shard, reader, key).run();
}

}  // namespace psidex::core
