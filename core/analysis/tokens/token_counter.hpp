#pragma once

#include <deque>
#include <vector>

#include "core/index/collection.hpp"
#include "core/search/string_search.hpp"
#include "psidex/tokens.hpp"

namespace psidex::core::tokens {

/// Where a token sequence occurs.
struct SequenceRows {
  std::uint64_t tokens = 0;
  /// Its live occurrences.
  std::uint64_t count = 0;
  /// Its rows in each shard, and then in each index of dead text.
  std::vector<RowRange> rows;
};

/// Counts token sequences, and what follows them. Every search runs in all shards and in the
/// indexes of their dead text, whose counts are subtracted. For one thread at a time. Its reads are
/// added to those of the options when it is destroyed.
class TokenCounter {
 public:
  TokenCounter(const Collection& collection, const QueryOptions& options);

  [[nodiscard]] const Collection& collection() const { return collection_; }
  [[nodiscard]] QueryReader& reader() { return reader_; }

  /// Quicker than find() for a long sequence, which it may compare with the text.
  [[nodiscard]] std::uint64_t count(TokenIds ids);
  [[nodiscard]] SequenceRows find(TokenIds ids);
  /// The longest suffix of `ids` that occurs.
  [[nodiscard]] SequenceRows find_longest_suffix(TokenIds ids);

  /// The sequence followed by one more token.
  [[nodiscard]] SequenceRows extend(const SequenceRows& sequence, TokenId next);
  [[nodiscard]] TokenDistribution distribution(const SequenceRows& sequence);

  /// TokenProbability of each token after the longest suffix of those before it that occurs. One
  /// more entry, whose count is 0, stands for the end.
  [[nodiscard]] std::vector<TokenProbability> follow(TokenIds ids);

 private:
  /// The sum of count_in(site) over the shards, less that over the dead text.
  template <class CountIn>
  [[nodiscard]] std::uint64_t live_sum(const CountIn& count_in) const;
  void require_agreement(bool condition) const;
  /// Runs a search for a stored code in each of sites_.
  [[nodiscard]] std::deque<StringSearch> search(std::string_view code, Goal goal);
  /// Reads the pages of all short substrings of `ids`, in few rounds.
  void read_ahead(TokenIds ids);

  const Collection& collection_;
  QueryReader reader_;
  Scheduler scheduler_;
  /// In the order of SequenceRows::rows.
  std::vector<const Shard*> sites_;
};

}  // namespace psidex::core::tokens
