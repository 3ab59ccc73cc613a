#pragma once

#include <cstdint>
#include <filesystem>
#include <span>
#include <utility>
#include <vector>

#include "psidex/index.hpp"

// Queries on an index of a model's tokens. They are named as in infini-gram, and all are exact.

namespace psidex {

using TokenIds = std::span<const TokenId>;

/// The most ids in a query.
inline constexpr std::uint64_t kMaxQueryTokens = std::uint64_t{4} << 20;

/// How often a token follows a prompt.
struct TokenProbability {
  /// How many of the prompt's last tokens were looked up: all, unless the query backs off.
  std::uint64_t suffix_length = 0;
  /// The occurrences of those tokens, and how many of them the token follows.
  std::uint64_t prompt_count = 0;
  std::uint64_t count = 0;

  /// −1 if the prompt does not occur.
  [[nodiscard]] double probability() const {
    return prompt_count == 0 ? -1 : static_cast<double>(count) / static_cast<double>(prompt_count);
  }
  bool operator==(const TokenProbability&) const = default;
};

struct TokenCount {
  TokenId id;
  std::uint64_t count;

  bool operator==(const TokenCount&) const = default;
};

/// What follows a prompt. The counts and the document ends add up to `prompt_count`.
struct TokenDistribution {
  std::uint64_t suffix_length = 0;  ///< As in TokenProbability.
  std::uint64_t prompt_count = 0;
  std::vector<TokenCount> tokens;  ///< By ascending id. None has a count of 0.
  std::uint64_t document_ends = 0;

  /// Calls visit(id, TokenProbability) for each id. As in infini-gram, a document's end counts as
  /// `end_id`.
  template <class Visit>
  void for_each(std::int64_t end_id, const Visit& visit) const {
    std::uint64_t ends = document_ends;
    for (const auto [id, count] : tokens) {
      const std::uint64_t all = count + (id == end_id ? std::exchange(ends, 0) : 0);
      visit(id, TokenProbability{suffix_length, prompt_count, all});
    }
    if (ends > 0) visit(end_id, TokenProbability{suffix_length, prompt_count, ends});
  }
  bool operator==(const TokenDistribution&) const = default;
};

/// An AND of up to 64 clauses, each an OR of token sequences, of which there may be 10,000 in all.
///
/// Each occurrence of the rarest clause is a candidate. The other clauses follow from the rarest
/// up, and each must start within `max_distance` tokens of the range of starts so far, in the same
/// document. The range then grows to take in the nearest such start on either side.
struct TokenCnf {
  std::vector<std::vector<std::vector<TokenId>>> clauses;
  std::uint64_t max_distance = 100;
};

struct TokenSampling {
  /// How many matches to draw, uniformly and with replacement.
  std::uint64_t matches = 1;
  /// The most tokens to give of each, half of them before the match's start.
  std::uint64_t length = 1000;
};

/// The tokens around a match.
struct TokenPassage {
  /// A number below TokenMatches::count that stands for the match.
  std::uint64_t rank = 0;
  std::uint64_t document = 0;
  /// These count tokens: the document's, those before `ids`, and those of `ids` before the match.
  std::uint64_t document_length = 0;
  std::uint64_t offset = 0;
  std::uint64_t match_offset = 0;
  std::vector<TokenId> ids;
};

struct TokenMatches {
  std::uint64_t count = 0;
  std::vector<TokenPassage> passages;
};

/// An open index of tokens, as BuildOptions::tokenizer or InputFormat::kU16 and kU32 make one.
/// Copies are cheap, and every member may be called from many threads at once.
///
/// A match never spans two documents. The empty sequence occurs before every token and every
/// document's end. Of QueryOptions, only `reads`, `stop` and `seed` apply.
class TokenIndex {
 public:
  /// Both throw a UsageError for an index of bytes.
  explicit TokenIndex(const Index& index);
  explicit TokenIndex(const std::filesystem::path& directory, const OpenOptions& options = {})
      : TokenIndex(Index(directory, options)) {}

  /// For the documents' names and fields, info(), verify() and refreshed(). It refuses all queries
  /// of bytes.
  [[nodiscard]] Index index() const { return Index(collection_); }

  /// Takes three steps of backward search for each token, in each shard.
  [[nodiscard]] std::uint64_t count(TokenIds ids, const QueryOptions& options = {}) const;
  [[nodiscard]] TokenProbability prob(TokenIds prompt, TokenId next,
                                      const QueryOptions& options = {}) const;
  /// The next-token distribution. Its time does not grow with the prompt's count.
  [[nodiscard]] TokenDistribution ntd(TokenIds prompt, const QueryOptions& options = {}) const;

  /// The same two for the ∞-gram: the longest suffix of the prompt that occurs.
  [[nodiscard]] TokenProbability infgram_prob(TokenIds prompt, TokenId next,
                                              const QueryOptions& options = {}) const;
  [[nodiscard]] TokenDistribution infgram_ntd(TokenIds prompt,
                                              const QueryOptions& options = {}) const;
  /// infgram_prob() of each token after those before it, in one pass.
  [[nodiscard]] std::vector<TokenProbability> infgram_probs(TokenIds ids,
                                                            const QueryOptions& options = {}) const;
  /// The ranges of `ids` that occur and lie in no longer such range, by ascending start. They have
  /// no sources.
  [[nodiscard]] std::vector<Span> spans(TokenIds ids, std::uint64_t min_length = 1,
                                        const QueryOptions& options = {}) const;

  /// With several clauses, this locates each match of the rarest. Beyond 32 MiB the positions are
  /// sorted through an unnamed file in $TMPDIR.
  [[nodiscard]] std::uint64_t count_cnf(const TokenCnf& cnf,
                                        const QueryOptions& options = {}) const;
  /// A sample holds at most 2^20 matches, and 2^26 tokens.
  [[nodiscard]] TokenMatches search_docs(TokenIds ids, const TokenSampling& sampling = {},
                                         const QueryOptions& options = {}) const;
  [[nodiscard]] TokenMatches search_docs_cnf(const TokenCnf& cnf,
                                             const TokenSampling& sampling = {},
                                             const QueryOptions& options = {}) const;

 private:
  std::shared_ptr<const core::Collection> collection_;
};

}  // namespace psidex
