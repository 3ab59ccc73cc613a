#pragma once

#include <algorithm>
#include <map>
#include <vector>

#include "psidex/tokens.hpp"

namespace psidex::test {

using TokenArray = std::vector<TokenId>;

/// Answers the queries of a TokenIndex by scanning the arrays.
struct TokenOracle {
  std::vector<TokenArray> documents;

  [[nodiscard]] std::vector<Match> find(TokenIds ids) const {
    std::vector<Match> places;
    for (std::size_t number = 0; number < documents.size(); ++number) {
      const TokenArray& document = documents[number];
      for (std::size_t at = 0; at + ids.size() <= document.size(); ++at) {
        if (std::equal(ids.data(), ids.data() + ids.size(), document.data() + at)) {
          places.push_back({number, at});
        }
      }
    }
    return places;
  }

  [[nodiscard]] TokenDistribution ntd(TokenIds prompt) const {
    TokenDistribution next{prompt.size()};
    std::map<TokenId, std::uint64_t> counts;
    for (const auto [number, offset] : find(prompt)) {
      ++next.prompt_count;
      const std::size_t end = offset + prompt.size();
      ++(end < documents[number].size() ? counts[documents[number][end]] : next.document_ends);
    }
    for (const auto& [id, count] : counts) next.tokens.push_back({id, count});
    return next;
  }

  [[nodiscard]] TokenProbability prob(TokenIds prompt, TokenId next) const {
    TokenArray longer(prompt.begin(), prompt.end());
    longer.push_back(next);
    return {prompt.size(), find(prompt).size(), find(longer).size()};
  }

  [[nodiscard]] TokenIds longest_suffix(TokenIds ids) const {
    std::size_t longest = 0;
    for (const TokenArray& document : documents) {
      for (std::size_t end = 0; end <= document.size(); ++end) {
        std::size_t same = 0;
        while (same < end && same < ids.size() &&
               document[end - 1 - same] == ids[ids.size() - 1 - same]) {
          ++same;
        }
        longest = std::max(longest, same);
      }
    }
    return ids.last(longest);
  }

  [[nodiscard]] std::vector<Span> spans(TokenIds ids, std::size_t min_length) const {
    std::vector<Span> all;
    for (std::size_t end = 1; end <= ids.size(); ++end) {
      const TokenIds match = longest_suffix(ids.first(end));
      const std::size_t start = end - match.size();
      const bool goes_on = end < ids.size() && !find(ids.subspan(start, match.size() + 1)).empty();
      if (match.size() >= min_length && !goes_on) all.push_back({start, end, find(match).size()});
    }
    return all;
  }

  /// The first start of each match.
  [[nodiscard]] std::vector<Match> find(const TokenCnf& cnf) const {
    std::vector<std::vector<Match>> clauses;
    for (const auto& terms : cnf.clauses) {
      std::vector<Match>& places = clauses.emplace_back();
      for (const TokenArray& term : terms)
        std::ranges::copy(find(term), std::back_inserter(places));
    }
    std::ranges::stable_sort(clauses, {}, &std::vector<Match>::size);
    std::vector<Match> matches;
    for (const Match& candidate : clauses.front()) {
      std::uint64_t first = candidate.offset;
      std::uint64_t last = first;
      const auto takes_in = [&](const std::vector<Match>& places) {
        std::vector<std::uint64_t> left;
        std::vector<std::uint64_t> right;
        for (const auto [document, start] : places) {
          if (document != candidate.document) continue;
          if (start < last && (start >= first || first - start <= cnf.max_distance))
            left.push_back(start);
          if (start >= first && (start <= last || start - last <= cnf.max_distance))
            right.push_back(start);
        }
        if (!left.empty()) first = std::min(first, std::ranges::max(left));
        if (!right.empty()) last = std::max(last, std::ranges::min(right));
        return !left.empty() || !right.empty();
      };
      if (std::all_of(clauses.begin() + 1, clauses.end(), takes_in)) {
        matches.push_back({candidate.document, first});
      }
    }
    return matches;
  }
};

}  // namespace psidex::test
