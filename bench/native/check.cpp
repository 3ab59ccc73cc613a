#include <fmt/format.h>

#include <algorithm>
#include <cstring>
#include <thread>

#include "bench/native/commands.hpp"
#include "io/parallel.hpp"
#include "psidex/index.hpp"

namespace psidex::bench {
namespace {

constexpr std::size_t kCheckedLengths[] = {3, 5, 8, 12, 20, 50, 200, 1000};
constexpr std::size_t kPassages = 200;
constexpr std::size_t kLongestPassage = 50'000;
/// This much text stays in the processor's cache while every pattern is searched in it.
constexpr std::size_t kScanBlock = std::size_t{256} << 10;

/// The oracle: the offsets of each pattern, overlaps included, by memmem.
std::vector<Digest> scan(std::string_view text, const std::vector<std::string>& patterns) {
  std::vector<Digest> found(patterns.size());
  const unsigned threads = std::max(1U, std::thread::hardware_concurrency());
  io::parallel_for(threads, threads, [&](std::size_t share) {
    for (std::size_t start = 0; start < text.size(); start += kScanBlock) {
      for (std::size_t index = share; index < patterns.size(); index += threads) {
        const std::string& pattern = patterns[index];
        Digest digest = found[index];
        std::string_view rest = text.substr(start, kScanBlock + pattern.size() - 1);
        while (const auto* match = static_cast<const char*>(
                   ::memmem(rest.data(), rest.size(), pattern.data(), pattern.size()))) {
          digest.add(match - text.data());
          rest.remove_prefix(match - rest.data() + 1);
        }
        found[index] = digest;
      }
    }
  });
  return found;
}

/// One pattern in five has a byte changed, which mostly makes it absent.
std::vector<std::string> varied_patterns(Sampler& sampler, std::size_t count) {
  std::vector<std::string> patterns(count);
  for (std::size_t index = 0; index < count; ++index) {
    std::string& pattern = patterns[index];
    pattern = sampler.pattern(kCheckedLengths[index % std::size(kCheckedLengths)]);
    if (index % 5 == 4) pattern[sampler.number(0, pattern.size() - 1)] ^= 1;
  }
  return patterns;
}

}  // namespace

void check_answers(Words words) {
  const Index index(words[0], {.cache_bytes = 0});
  const MappedText mapped(words[1]);
  const std::string_view text = mapped.view();
  const std::uint64_t most_located = std::stoull(words[3]);
  const std::uint64_t first_offset = std::stoull(words[4]);
  Sampler sampler(text.substr(first_offset), 1);
  std::vector<std::string> patterns = varied_patterns(sampler, std::stoull(words[2]));
  patterns.insert(patterns.end(), words.begin() + 5, words.end());
  const std::vector<Digest> expected = scan(text, patterns);

  const IndexInfo info = index.info();
  std::uint64_t located = 0;
  double count_share = 0;
  double locate_share = 0;
  for (std::size_t number = 0; number < patterns.size(); ++number) {
    const std::string& pattern = patterns[number];
    const std::uint64_t matches = expected[number].count;
    ReadCounts counting;
    const std::uint64_t counted = index.count(pattern, {.reads = &counting});
    require(counted == matches, fmt::format("pattern {} of {} bytes: count gives {}, a scan {}",
                                            number, pattern.size(), counted, matches));
    count_share = std::max(count_share, ratio(counting.count, 2 * (pattern.size() - 1)));
    if (matches > most_located) continue;

    Digest digest;
    ReadCounts locating;
    const auto sink = [&](std::span<const Match> batch) {
      for (const Match& match : batch) digest.add(match.offset);
      return true;
    };
    index.locate(pattern, sink, {.reads = &locating});
    require(
        digest == expected[number],
        fmt::format("pattern {} of {} bytes: locate and a scan differ", number, pattern.size()));
    located += matches;
    if (info.cells_per_page == 0) continue;
    const std::uint64_t bound = (matches + info.cells_per_page - 1) / info.cells_per_page + 1;
    locate_share = std::max(locate_share, ratio(locating.locate, bound));
  }

  for (std::size_t number = 0; number < kPassages; ++number) {
    const std::size_t length = sampler.number(1, number % 20 == 0 ? kLongestPassage : 200);
    const std::uint64_t offset = first_offset + sampler.offset(length);
    require(index.extract(0, offset, length) == text.substr(offset, length),
            fmt::format("extract differs in the {} bytes from {}", length, offset));
  }
  emit("check", {{"patterns", patterns.size()},
                 {"located", located},
                 {"passages", kPassages},
                 {"count_share_of_bound", count_share},
                 {"locate_share_of_bound", locate_share}});
}

}  // namespace psidex::bench
