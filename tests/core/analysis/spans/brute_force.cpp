#include "tests/core/analysis/spans/brute_force.hpp"

#include <algorithm>
#include <array>
#include <random>

#include "support/texts.hpp"

namespace psidex::test {
namespace {

std::string as_seen_by(const Corpus& corpus, std::size_t document, std::string_view text) {
  std::string seen(text);
  for (char& byte : seen) {
    if (document < corpus.folded && byte >= 'a' && byte <= 'z') byte ^= 0x20;
  }
  return seen;
}

/// The longest match that starts at one place of the query, and how many are that long.
struct Longest {
  std::size_t length = 0;
  std::size_t count = 0;
};

/// Compares the query with the document at every shift.
void compare_all(std::string_view query, std::string_view document, std::vector<Longest>& from) {
  const char* const left = query.data();
  const char* const right = document.data();
  Longest* const best = from.data();
  const std::size_t size = query.size();
  for (std::size_t shift = 1; shift < size + document.size(); ++shift) {
    std::size_t at = std::min(shift, size);
    std::size_t there = document.size() - (shift - at);
    for (std::size_t length = 0; at-- > 0 && there-- > 0;) {
      length = left[at] == right[there] ? length + 1 : 0;
      if (length > best[at].length) best[at] = {length, 0};
      if (length == best[at].length) ++best[at].count;
    }
  }
}

}  // namespace

std::string other_strand(std::string_view bases) {
  constexpr std::string_view kCodes = "ACGTRYKMBVDHacgtrykmbvdhUu";
  constexpr std::string_view kComplements = "TGCAYRMKVBHDtgcayrmkvbhdAa";
  std::string other(bases.rbegin(), bases.rend());
  for (char& byte : other) {
    if (const std::size_t at = kCodes.find(byte); at != kCodes.npos) byte = kComplements[at];
  }
  return other;
}

std::vector<Span> brute_spans(const Corpus& corpus, std::string_view query, bool both_strands) {
  std::vector<Longest> from(query.size());
  for (std::size_t number = 0; number < corpus.documents.size(); ++number) {
    const std::string& document = corpus.documents[number];
    const std::string seen = as_seen_by(corpus, number, query);
    compare_all(seen, document, from);
    if (!both_strands) continue;
    // The query's other strand, read backwards, against the document read backwards.
    const std::string other = other_strand(seen);
    compare_all(std::string(other.rbegin(), other.rend()),
                std::string(document.rbegin(), document.rend()), from);
  }
  std::vector<Span> spans;
  for (std::size_t start = 0; start < query.size(); ++start) {
    const auto [length, count] = from[start];
    if (length > 0 && (start == 0 || from[start - 1].length <= length)) {
      spans.push_back({start, start + length, count});
    }
  }
  return spans;
}

NextBytes brute_next(const Corpus& corpus, std::string_view pattern, bool backoff) {
  std::array<std::uint64_t, 257> counts{};
  NextBytes next{pattern.size()};
  for (std::size_t number = 0; number < corpus.documents.size(); ++number) {
    const std::string& document = corpus.documents[number];
    const std::string seen = as_seen_by(corpus, number, pattern);
    for (std::size_t at = 0; (at = document.find(seen, at)) != std::string::npos; ++at) {
      const std::size_t after = at + seen.size();
      ++counts[after == document.size() ? 256 : static_cast<std::uint8_t>(document[after])];
      ++next.count;
    }
  }
  if (next.count == 0 && backoff) return brute_next(corpus, pattern.substr(1), true);
  for (std::size_t value = 0; value < counts.size(); ++value) {
    if (counts[value] == 0) continue;
    const auto later = std::ranges::find_if(
        next.continuations, [&](const Continuation& other) { return other.count < counts[value]; });
    next.continuations.insert(
        later, {value < 256 ? std::optional<std::uint8_t>(value) : std::nullopt, counts[value]});
  }
  return next;
}

std::string patchwork(const Documents& documents, std::size_t length, std::uint64_t seed) {
  std::mt19937_64 random(seed);
  std::string query;
  while (query.size() < length) {
    const std::string& document = documents[random() % documents.size()];
    const std::size_t most = std::size_t{4} << random() % 8;
    const std::size_t size = std::min(1 + random() % most, document.size());
    const std::size_t room = document.size() - size;
    const std::size_t edges[] = {0, room, random() % (room + 1), random() % (room + 1)};
    const std::string piece = document.substr(edges[random() % 4], size);
    query += random() % 4 == 0 ? other_strand(piece) : piece;
    if (random() % 3 == 0 && !query.empty()) query.back() ^= random() % 2 == 0 ? 1 : 0x20;
    if (random() % 5 == 0) query += '\0';
    if (random() % 8 == 0) query += random_text(random() % 40, 20, random(), 'A');
  }
  return query + 'T';  // So that A pairs with T.
}

}  // namespace psidex::test
