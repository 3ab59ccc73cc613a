#include <fmt/format.h>

#include <algorithm>

#include "core/analysis/tokens/cnf_search.hpp"
#include "core/base/token_code.hpp"
#include "core/execute/sample.hpp"

namespace psidex {
namespace core::tokens {
namespace {

constexpr std::uint64_t kMaxSampledMatches = std::uint64_t{1} << 20;
constexpr std::uint64_t kMaxSampledTokens = std::uint64_t{1} << 26;

void check_query_length(std::uint64_t tokens) {
  if (tokens <= kMaxQueryTokens) return;
  throw UsageError(
      fmt::format("a query of {} tokens is over the limit of {}", tokens, kMaxQueryTokens));
}

TokenCounter counter_for(const Collection& collection, TokenIds ids, const QueryOptions& options) {
  check_query_length(ids.size());
  return {collection, options};
}

void check_cnf(const TokenCnf& cnf) {
  bool has_empty = cnf.clauses.empty();
  std::uint64_t tokens = 0;
  for (const auto& clause : cnf.clauses) {
    has_empty = has_empty || clause.empty();
    for (const std::vector<TokenId>& ids : clause) {
      has_empty = has_empty || ids.empty();
      tokens += ids.size();
    }
  }
  if (has_empty) throw UsageError("neither a CNF, nor its clauses or their sequences may be empty");
  check_query_length(tokens);
}

TokenProbability probability_after(TokenCounter& counter, const SequenceRows& prompt,
                                   TokenId next) {
  return {prompt.tokens, prompt.count, counter.extend(prompt, next).count};
}

TokenMatches sample_matches(const Collection& collection, const TokenCnf& cnf,
                            const TokenSampling& sampling, const QueryOptions& options) {
  if (sampling.matches > kMaxSampledMatches) {
    throw UsageError(fmt::format("a sample may have up to {} matches", kMaxSampledMatches));
  }
  TokenCounter counter(collection, options);
  std::vector<CnfSearch::Drawn> sample(sampling.matches);
  TokenMatches matches{CnfSearch(counter, cnf).draw(sample, seed_of(options))};
  std::uint64_t tokens = 0;
  for (const auto& [rank, place] : sample) {
    const std::uint64_t length =
        collection.extent(counter.reader(), place.document).length / kTokenBytes;
    const std::uint64_t start = std::min(place.offset, length);
    const std::uint64_t first = start - std::min(start, sampling.length / 2);
    const std::uint64_t end =
        start + std::min(length - start, sampling.length - sampling.length / 2);
    if ((tokens += end - first) > kMaxSampledTokens) {
      throw UsageError(fmt::format("a sample may have up to {} tokens in all", kMaxSampledTokens));
    }
    const std::string code =
        collection.extract(counter.reader(), place.document, (length - end) * kTokenBytes,
                           (end - first) * kTokenBytes);
    TokenPassage& passage = matches.passages.emplace_back(
        TokenPassage{rank, place.document, length, first, start - first});
    for (std::size_t at = code.size(); at > 0; at -= kTokenBytes) {
      passage.ids.push_back(stored_token(&code[at - kTokenBytes]));
    }
  }
  return matches;
}

}  // namespace
}  // namespace core::tokens

TokenIndex::TokenIndex(const Index& index) : collection_(index.collection_) {
  if (collection_->structures().tokens) return;
  throw UsageError(fmt::format(
      "{} is an index of bytes and holds no tokens; query its text, or build another with "
      "--tokenizer",
      collection_->directory().string()));
}

std::uint64_t TokenIndex::count(TokenIds ids, const QueryOptions& options) const {
  return core::tokens::counter_for(*collection_, ids, options).count(ids);
}

TokenProbability TokenIndex::prob(TokenIds prompt, TokenId next,
                                  const QueryOptions& options) const {
  auto counter = core::tokens::counter_for(*collection_, prompt, options);
  return core::tokens::probability_after(counter, counter.find(prompt), next);
}

TokenDistribution TokenIndex::ntd(TokenIds prompt, const QueryOptions& options) const {
  auto counter = core::tokens::counter_for(*collection_, prompt, options);
  return counter.distribution(counter.find(prompt));
}

TokenProbability TokenIndex::infgram_prob(TokenIds prompt, TokenId next,
                                          const QueryOptions& options) const {
  auto counter = core::tokens::counter_for(*collection_, prompt, options);
  return core::tokens::probability_after(counter, counter.find_longest_suffix(prompt), next);
}

TokenDistribution TokenIndex::infgram_ntd(TokenIds prompt, const QueryOptions& options) const {
  auto counter = core::tokens::counter_for(*collection_, prompt, options);
  return counter.distribution(counter.find_longest_suffix(prompt));
}

std::vector<TokenProbability> TokenIndex::infgram_probs(TokenIds ids,
                                                        const QueryOptions& options) const {
  auto all = core::tokens::counter_for(*collection_, ids, options).follow(ids);
  all.pop_back();
  return all;
}

std::vector<Span> TokenIndex::spans(TokenIds ids, std::uint64_t min_length,
                                    const QueryOptions& options) const {
  if (min_length == 0) throw UsageError("the least length of a span must be 1 or more");
  const auto steps = core::tokens::counter_for(*collection_, ids, options).follow(ids);
  std::vector<Span> spans;
  for (std::size_t end = 0; end < steps.size(); ++end) {
    const auto [length, count, continued] = steps[end];
    if (continued == 0 && length >= min_length) spans.push_back({end - length, end, count});
  }
  return spans;
}

std::uint64_t TokenIndex::count_cnf(const TokenCnf& cnf, const QueryOptions& options) const {
  core::tokens::check_cnf(cnf);
  core::tokens::TokenCounter counter(*collection_, options);
  return core::tokens::CnfSearch(counter, cnf).count();
}

TokenMatches TokenIndex::search_docs(TokenIds ids, const TokenSampling& sampling,
                                     const QueryOptions& options) const {
  core::tokens::check_query_length(ids.size());
  TokenCnf only;
  only.clauses.emplace_back().emplace_back(ids.begin(), ids.end());
  return core::tokens::sample_matches(*collection_, only, sampling, options);
}

TokenMatches TokenIndex::search_docs_cnf(const TokenCnf& cnf, const TokenSampling& sampling,
                                         const QueryOptions& options) const {
  core::tokens::check_cnf(cnf);
  return core::tokens::sample_matches(*collection_, cnf, sampling, options);
}

}  // namespace psidex
