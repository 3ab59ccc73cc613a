#include <fmt/format.h>

#include <algorithm>
#include <cctype>
#include <ctime>
#include <set>

#include "bench/native/commands.hpp"
#include "psidex/index.hpp"

namespace psidex::bench {
namespace {

constexpr std::size_t kListingRounds = 5;
constexpr std::size_t kListingDraws = 30'000;
const OpenOptions kAllInMemory{.cache_bytes = std::uint64_t{2} << 30, .preload = true};

/// Returns the word or identifier at a random offset, which may be empty.
std::string draw_word(Sampler& sampler, std::string_view text) {
  const auto in_word = [&](std::size_t at) {
    return at < text.size() &&
           (std::isalnum(static_cast<unsigned char>(text[at])) != 0 || text[at] == '_');
  };
  std::size_t begin = sampler.offset(1);
  std::size_t end = begin;
  if (!in_word(begin)) return {};
  while (in_word(begin - 1) && end - begin <= kLongestPattern) --begin;
  while (in_word(end) && end - begin <= kLongestPattern) ++end;
  return std::string(text.substr(begin, end - begin <= kLongestPattern ? end - begin : 0));
}

Digest digest_of(const Index& index, const std::string& pattern, ReadCounts* reads = nullptr) {
  Digest digest;
  const auto sink = [&](std::span<const Match> matches) {
    Digest sum = digest;
    for (const Match& match : matches) sum.add(match.offset);
    digest = sum;
    return true;
  };
  index.locate(pattern, sink, {.reads = reads});
  return digest;
}

/// The processor time of the quickest round, for each match.
double seconds_a_match(const Index& index, std::span<const std::string> patterns) {
  double best = 1;
  for (std::size_t round = 0; round < kListingRounds; ++round) {
    std::uint64_t matches = 0;
    const std::clock_t start = std::clock();
    for (const std::string& pattern : patterns) matches += digest_of(index, pattern).count;
    best = std::min(best, ratio(std::clock() - start, CLOCKS_PER_SEC * matches));
  }
  return best;
}

}  // namespace

void measure_listings(Words words) {
  const Index first(words[0], kAllInMemory);
  const Index second(words[1], kAllInMemory);
  const MappedText text(words[2]);
  const std::size_t wanted = std::stoull(words[3]);
  // Only the tokens are drawn with replacement, so a word counts as often as it occurs.
  for (const std::string_view kind : {"words", "tokens", "substrings"}) {
    for (const auto& [least, most] : {std::pair{10U, 100U}, {1000U, 2000U}, {10'000U, 100'000U}}) {
      Sampler sampler(text.view(), 1);
      std::set<std::string> seen;
      std::vector<std::string> patterns;
      std::vector<double> pages;
      for (std::size_t draw = 0; draw < kListingDraws && patterns.size() < wanted; ++draw) {
        const std::string pattern = kind != "substrings" ? draw_word(sampler, text.view())
                                                         : sampler.pattern(sampler.number(5, 20));
        const std::uint64_t count = pattern.empty() ? 0 : first.count(pattern);
        if (count < least || count > most || (kind != "tokens" && !seen.insert(pattern).second))
          continue;
        // The count leaves its pages in the cache of an index that is opened anew.
        const Index cold(words[1]);
        ReadCounts reads;
        require(cold.count(pattern) == count &&
                    digest_of(cold, pattern, &reads) == digest_of(first, pattern),
                "the indexes differ");
        patterns.push_back(pattern);
        pages.push_back(static_cast<double>(reads.pages() - reads.resident));
      }
      if (patterns.empty()) continue;
      std::ranges::sort(pages);
      emit(fmt::format("{}/{}-{}", kind, least, most),
           {{"patterns", patterns.size()},
            {"reads", median(pages)},
            {"reads_p90", pages[pages.size() * 9 / 10]},
            {"reads_most", pages.back()},
            {"first_seconds", seconds_a_match(first, patterns)},
            {"second_seconds", seconds_a_match(second, patterns)}});
    }
  }
}

void measure_documents(Words words) {
  const Index index(words[0], kAllInMemory);
  for (const std::string& pattern : words.subspan(1)) {
    std::vector<bool> listed;
    std::vector<double> times(kListingRounds);
    const auto sink = [&](std::span<const Match> matches) {
      for (const Match& match : matches) listed[match.document] = true;
      return true;
    };
    for (double& seconds : times) {
      seconds = seconds_of([&] {
        listed.assign(index.document_count(), false);
        index.locate(pattern, sink);
      });
    }
    std::uint64_t sum = 0;
    for (std::size_t number = 0; number < listed.size(); ++number)
      sum += listed[number] ? number : 0;
    emit(pattern, {{"matches", index.count(pattern)},
                   {"documents", std::count(listed.begin(), listed.end(), true)},
                   {"sum", sum},
                   {"seconds", median(times)}});
  }
}

}  // namespace psidex::bench
