#include <fmt/format.h>

#include <algorithm>
#include <set>

#include "bench/native/commands.hpp"
#include "bench/native/sdsl_peer.hpp"
#include "psidex/index.hpp"

namespace psidex::bench {
namespace {

constexpr std::size_t kWarmRounds = 5;
constexpr std::size_t kCountedLength = 20;
constexpr std::size_t kExtractedLength = 100;
constexpr std::uint64_t kLeastMatches = 1000;
/// Without a cap, a few runs of spaces would make up nearly all matches.
constexpr std::uint64_t kMostMatches = 100'000;

class PsidexEngine final : public Engine {
 public:
  explicit PsidexEngine(const std::string& directory)
      : index_(directory, {.cache_bytes = std::uint64_t{2} << 30, .preload = true}) {}

  [[nodiscard]] std::uint64_t bytes() const override { return index_.info().bytes.total; }

  [[nodiscard]] std::uint64_t count(std::string_view pattern) const override {
    return index_.count(pattern);
  }

  [[nodiscard]] std::vector<std::uint64_t> count_all(
      std::span<const std::string> patterns) const override {
    return index_.count_hits({{patterns.begin(), patterns.end()}}, {.threads = 1});
  }

  [[nodiscard]] Digest locate(std::string_view pattern) const override {
    Digest digest;
    index_.locate(pattern, [&](std::span<const Match> matches) {
      // A copy stays in registers; the compiler must take `digest` for an alias of the matches.
      Digest sum = digest;
      for (const Match& match : matches) sum.add(match.offset);
      digest = sum;
      return true;
    });
    return digest;
  }

  [[nodiscard]] std::string extract(std::uint64_t offset, std::uint64_t length) const override {
    return index_.extract(0, offset, length);
  }

 private:
  Index index_;
};

struct Entrant {
  std::string_view name;
  std::unique_ptr<Engine> engine;
  /// A slow engine takes tens of microseconds a match, and runs only a long workload's start.
  bool slow;
};

struct Workload {
  std::string_view name;
  std::size_t queries;
  std::size_t queries_if_slow;
  /// Runs one query. The digest's count is the units of work: one, or the matches.
  std::function<Digest(const Engine&, std::size_t)> run;
};

/// A first round warms each engine and goes untimed. The engines take turns in a round, so that a
/// change in the machine's speed meets them all, and every answer is compared with the first's.
void race(const Workload& workload, std::span<const Entrant> entrants) {
  std::vector<Digest> expected;
  std::vector<std::vector<double>> times(entrants.size());
  for (std::size_t round = 0; round <= kWarmRounds; ++round) {
    for (std::size_t turn = 0; turn < entrants.size(); ++turn) {
      const Entrant& entrant = entrants[turn];
      std::vector<Digest> answers(entrant.slow ? workload.queries_if_slow : workload.queries);
      const double seconds = seconds_of([&] {
        for (std::size_t query = 0; query < answers.size(); ++query) {
          answers[query] = workload.run(*entrant.engine, query);
        }
      });
      if (expected.empty()) expected = answers;
      require(std::equal(answers.begin(), answers.end(), expected.begin()),
              fmt::format("{}: {} and {} differ", workload.name, entrants[0].name, entrant.name));
      std::uint64_t units = 0;
      for (const Digest& answer : answers) units += answer.count;
      if (round > 0) times[turn].push_back(seconds / static_cast<double>(units));
    }
  }
  for (std::size_t turn = 0; turn < entrants.size(); ++turn) {
    emit(fmt::format("{}/{}", workload.name, entrants[turn].name),
         {{"seconds", median(times[turn])},
          {"fastest", std::ranges::min(times[turn])},
          {"slowest", std::ranges::max(times[turn])}});
  }
}

/// Distinct patterns with kLeastMatches to `most` matches each, and about `total` together.
std::vector<std::string> frequent_patterns(Sampler& sampler, const Engine& engine,
                                           std::uint64_t most, std::uint64_t total) {
  constexpr std::size_t kMostDraws = 200'000;
  std::vector<std::string> patterns;
  std::set<std::string> seen;
  std::uint64_t matches = 0;
  for (std::size_t draw = 0; draw < kMostDraws && matches < total; ++draw) {
    std::string pattern = sampler.pattern(sampler.number(kShortestPattern, kLongestPattern));
    const std::uint64_t count = engine.count(pattern);
    if (count < kLeastMatches || count > most || !seen.insert(pattern).second) continue;
    matches += count;
    patterns.push_back(std::move(pattern));
  }
  require(!patterns.empty(), "the text has no frequent patterns");
  return patterns;
}

void race_counts(std::span<const std::string> counted, std::span<const Entrant> entrants) {
  race({"count", counted.size(), counted.size(),
        [&](const Engine& engine, std::size_t query) {
          return Digest{1, engine.count(counted[query])};
        }},
       entrants);
}

void race_locates(Sampler& sampler, std::size_t queries, std::span<const Entrant> entrants) {
  std::vector<std::string> located;
  const auto locate = [&](const Engine& engine, std::size_t query) {
    return engine.locate(located[query]);
  };
  located = frequent_patterns(sampler, *entrants[0].engine, kMostMatches, 2000 * queries);
  race({"locate", located.size(), 0, locate}, entrants.first(2));
  located = frequent_patterns(sampler, *entrants[0].engine, 2 * kLeastMatches, 300 * queries);
  race({"locate-few", located.size(), located.size() / 30 + 1, locate}, entrants);
}

}  // namespace

void measure_warm(Words words) {
  const MappedText text(words[2]);
  const std::size_t queries = std::stoull(words[4]);
  const Entrant entrants[] = {{"psidex", std::make_unique<PsidexEngine>(words[0]), false},
                              {"sdsl-plain", load_sdsl_plain(words[3]), false},
                              {"psidex-small", std::make_unique<PsidexEngine>(words[1]), true},
                              {"sdsl-rrr", load_sdsl_rrr(words[3]), true}};
  for (const Entrant& entrant : entrants) {
    emit(fmt::format("size/{}", entrant.name), {{"bytes", entrant.engine->bytes()}});
  }
  Sampler sampler(text.view(), 1);

  const std::vector<std::string> counted = sampler.patterns(10 * queries, kCountedLength);
  race_counts(counted, entrants);

  const auto count_all = [&](const Engine& engine, std::size_t) {
    Digest digest;
    for (const std::uint64_t count : engine.count_all(counted)) digest.add(count + digest.count);
    return digest;
  };
  race({"count-batch", 1, 1, count_all}, std::span(entrants).first(2));

  race_locates(sampler, queries, entrants);

  std::vector<std::uint64_t> offsets(5 * queries);
  for (std::uint64_t& offset : offsets) offset = sampler.offset(kExtractedLength);
  race({"extract", offsets.size(), queries,
        [&](const Engine& engine, std::size_t query) {
          return Digest{1,
                        std::hash<std::string>()(engine.extract(offsets[query], kExtractedLength))};
        }},
       entrants);
}

void measure_locates(Words words) {
  const MappedText text(words[2]);
  const Entrant entrants[] = {{"first", std::make_unique<PsidexEngine>(words[0]), false},
                              {"second", std::make_unique<PsidexEngine>(words[1]), false}};
  Sampler sampler(text.view(), 1);
  const std::size_t queries = std::stoull(words[3]);
  race_locates(sampler, queries, entrants);
  race_counts(sampler.patterns(queries, kCountedLength), entrants);
}

void measure_counts(Words words) {
  const PsidexEngine engine(words[0]);
  const MappedText file(words[1]);
  std::uint64_t matches = 0;
  const auto count_all = [&] {
    matches = 0;
    for (std::size_t at = 0; at < file.view().size(); at += kCountedLength) {
      matches += engine.count(file.view().substr(at, kCountedLength));
    }
  };
  count_all();
  const double seconds = seconds_of(count_all) * ratio(kCountedLength, file.view().size());
  emit("counts", {{"seconds", seconds}, {"matches", matches}});
}

}  // namespace psidex::bench
