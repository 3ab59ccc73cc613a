#pragma once

#include <functional>
#include <optional>
#include <random>

#include "core/analysis/tokens/token_counter.hpp"

namespace psidex::core::tokens {

/// Finds the matches of a TokenCnf, as places whose offsets count tokens. A term may be empty if it
/// is the only one.
class CnfSearch {
 public:
  struct Drawn {
    std::uint64_t rank;
    Match place;
  };

  /// Counts the terms. `counter` must outlive the search.
  CnfSearch(TokenCounter& counter, const TokenCnf& cnf);

  [[nodiscard]] std::uint64_t count();
  /// Fills `sample` with matches that are drawn with replacement, and returns count(). Empties it
  /// if that is 0.
  std::uint64_t draw(std::vector<Drawn>& sample, std::uint64_t seed);

 private:
  struct Term {
    std::string code;
    SequenceRows found;
  };
  struct Clause {
    std::vector<Term> terms;
    std::uint64_t count = 0;
  };
  /// Rows of one shard, each of whose suffixes starts with `bytes` bytes of a match's code.
  struct MatchRows {
    std::size_t shard;
    RowRange rows;
    std::uint64_t bytes;
  };
  using PlaceSink = std::function<void(const Match&)>;

  [[nodiscard]] std::vector<MatchRows> rows_of(const Clause& clause, std::size_t shard);
  /// Draws rows of the only clause. False if too many of them are dead for that to pay.
  [[nodiscard]] bool draw_rows(std::vector<Drawn>& sample, std::mt19937_64& random);
  void for_each_match(const PlaceSink& sink);
  void search_shard(std::size_t number, const PlaceSink& sink);
  void require_locate() const;

  const Collection& collection_;
  QueryReader& reader_;
  /// The rarest first.
  std::vector<Clause> clauses_;
  /// TokenCnf::max_distance in bytes.
  std::uint64_t distance_;
};

}  // namespace psidex::core::tokens
