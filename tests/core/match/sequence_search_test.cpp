#include "core/execute/executor.hpp"

#include <fmt/format.h>
#include <gtest/gtest.h>

#include <algorithm>
#include <cctype>
#include <cstring>
#include <map>
#include <random>
#include <tuple>

#include "support/indexes.hpp"
#include "support/texts.hpp"

namespace psidex::test {
namespace {

using core::SequenceMethod;
using core::SequenceOptions;

/// A document, an offset, whether on the reverse strand, and the mismatches.
using Found = std::tuple<std::uint64_t, std::uint64_t, bool, unsigned>;

struct Code {
  const char* bases;
  char complement;
};
const std::map<char, Code> kCodes = {
    {'A', {"A", 'T'}},    {'C', {"C", 'G'}},    {'G', {"G", 'C'}},   {'T', {"TU", 'A'}},
    {'U', {"TU", 'A'}},   {'R', {"AG", 'Y'}},   {'Y', {"CTU", 'R'}}, {'S', {"CG", 'S'}},
    {'W', {"ATU", 'W'}},  {'K', {"GTU", 'M'}},  {'M', {"AC", 'K'}},  {'B', {"CGTU", 'V'}},
    {'D', {"AGTU", 'H'}}, {'H', {"ACTU", 'D'}}, {'V', {"ACG", 'B'}}, {'N', {"ACGTU", 'N'}},
    {'-', {"-", '-'}}};

char upper(char byte) { return byte >= 'a' && byte <= 'z' ? static_cast<char>(byte - 32) : byte; }

std::string complement_of(const std::string& pattern) {
  const bool rna = pattern.find_first_of("Tt") == std::string::npos &&
                   pattern.find_first_of("Uu") != std::string::npos;
  std::string reversed;
  for (auto byte = pattern.rbegin(); byte != pattern.rend(); ++byte) {
    const char code = kCodes.at(upper(*byte)).complement;
    reversed += static_cast<char>((rna && code == 'T' ? 'U' : code) + (*byte - upper(*byte)));
  }
  return reversed;
}

std::vector<Found> brute_force(const Documents& documents, const std::string& pattern,
                               const SequenceOptions& options) {
  std::vector<Found> found;
  for (int reverse = 0; reverse <= (options.both_strands ? 1 : 0); ++reverse) {
    const std::string strand = reverse != 0 ? complement_of(pattern) : pattern;
    std::vector<const char*> bases;
    for (const char byte : strand) {
      bases.push_back(options.iupac ? kCodes.at(upper(byte)).bases : nullptr);
    }
    const auto agree = [&](std::size_t index, char byte) {
      const char wanted = strand[index];
      if (!options.ignore_case && (upper(wanted) == wanted) != (upper(byte) == byte)) return false;
      if (!options.iupac) return upper(wanted) == upper(byte);
      return byte != 0 && std::strchr(bases[index], upper(byte)) != nullptr;
    };
    for (std::size_t number = 0; number < documents.size(); ++number) {
      const std::string& text = documents[number];
      for (std::size_t offset = 0; offset + strand.size() <= text.size(); ++offset) {
        unsigned wrong = 0;
        for (std::size_t index = 0; index < strand.size() && wrong <= options.mismatches; ++index) {
          const std::size_t from_end = reverse != 0 ? index : strand.size() - 1 - index;
          wrong += agree(index, text[offset + index]) ? 0 : from_end < options.exact_end ? 99 : 1;
        }
        if (wrong <= options.mismatches) found.emplace_back(number, offset, reverse != 0, wrong);
      }
    }
  }
  std::ranges::sort(found);
  return found;
}

/// Strains of one genome, with runs of N and of one base, RNA, gaps and small letters.
Documents genomes(std::size_t length) {
  std::mt19937_64 random(length);
  std::string genome(length, 'A');
  for (char& base : genome) base = "ACGT"[random() % 4];
  Documents strains = {genome, "", "ACGT", genome, genome.substr(length / 2), "G"};
  strains[0] += std::string(20, 'N') + std::string(90, 'A') + periodic_text(90, "AT");
  for (char& base : strains[3]) base = random() % 16 == 0 ? "ACGTUN-R"[random() % 8] : base;
  for (char& base : strains[4]) base = static_cast<char>(base + (random() % 8 == 0 ? 32 : 0));
  return strains;
}

/// A passage of a document, with a few changes.
std::string pattern_from(const Documents& documents, const SequenceOptions& options,
                         std::mt19937_64& random) {
  const std::size_t lengths[] = {1 + random() % 6, 6 + random() % 30, 6 + random() % 30,
                                 60 + random() % 300};
  std::string all;
  for (const std::string& document : documents) all += document;
  std::string pattern =
      all.empty() ? "A" : all.substr(random() % all.size(), lengths[random() % 4]);
  for (std::size_t left = random() % (options.mismatches + 2); left > 0; --left) {
    pattern[random() % pattern.size()] = all.empty() ? 'C' : all[random() % all.size()];
  }
  if (options.iupac) {
    for (std::size_t left = random() % 4; left > 0; --left) {
      pattern[random() % pattern.size()] = "RYSWKMBDHVNUn"[random() % 13];
    }
    const std::size_t run = std::min<std::size_t>(random() % 3 * (random() % 9), pattern.size());
    const std::size_t places[] = {0, random() % (pattern.size() - run + 1), pattern.size() - run};
    pattern.replace(places[random() % 3], run, run, 'N');
  }
  return options.both_strands && random() % 2 == 0 ? complement_of(pattern) : pattern;
}

class SequenceSearch : public testing::TestWithParam<Variant> {
 protected:
  void build(const Documents& inputs, BuildOptions options = GetParam().options) {
    collection_.reset();
    options.force = true;
    site_.build(InputFiles(inputs).paths(), options);
    collection_ = std::make_shared<core::Collection>(files_, site_.index, OpenOptions{});
  }
  static bool locates() { return GetParam().options.locate != LocateKind::kNone; }

  /// Calls `use` with an executor of the query that `options` describe.
  void execute(const SequenceOptions& options, const Stop& stop,
               const std::function<void(core::Executor&)>& use) {
    reads_ = {};
    const QueryOptions how{.reads = &reads_, .stop = stop};
    core::QueryContext context(collection_,
                               {.bytes = true,
                                .ignore_case = options.ignore_case,
                                .mismatches = options.mismatches,
                                .both_strands = options.both_strands,
                                .iupac = options.iupac,
                                .exact_end = options.exact_end},
                               how);
    context.sequence_method = options.method;
    core::Executor executor(context, how);
    use(executor);
  }

  /// Compares each pattern's matches, or their number, with `expected`.
  void compare(const std::vector<std::string>& patterns, const SequenceOptions& options,
               const std::vector<std::vector<Found>>& expected, bool listing) {
    std::vector<std::vector<Found>> found(patterns.size());
    std::vector<std::uint64_t> counts(patterns.size());
    const HitSink sink = [&](std::size_t index, std::span<const Hit> hits) {
      for (const Hit& hit : hits) {
        found[index].emplace_back(hit.place.document, hit.place.offset, hit.reverse,
                                  hit.mismatches);
      }
      counts[index] += hits.size();
      return true;
    };
    execute(options, {}, [&](core::Executor& executor) {
      EXPECT_TRUE(!listing || executor.stream(patterns, sink));
      if (!listing) executor.count(patterns, counts);
    });
    for (std::size_t index = 0; index < patterns.size(); ++index) {
      std::ranges::sort(found[index]);
      EXPECT_EQ(counts[index], expected[index].size()) << patterns[index];
      EXPECT_TRUE(!listing || found[index] == expected[index]) << patterns[index];
    }
  }

  /// Random patterns and options, by every method. Returns the number of matches.
  std::size_t check(const Documents& documents, bool bases, int rounds, bool folded = false) {
    std::size_t matches = 0;
    for (int round = 0; round < rounds && !HasFailure(); ++round) {
      SequenceOptions options{static_cast<unsigned>(random_() % (round % 5 == 4 ? 7 : 4)),
                              bases && random_() % 2 == 0, bases && random_() % 2 == 0,
                              random_() % 3 == 0};
      options.exact_end = random_() % 3 == 0 ? random_() % 8 : 0;
      const std::string pattern = pattern_from(documents, options, random_);
      core::check_sequence(pattern, options);
      SequenceOptions meant = options;
      meant.ignore_case |= folded;
      const std::vector<Found> expected = brute_force(documents, pattern, meant);
      matches += expected.size();
      for (const SequenceMethod method : {SequenceMethod::kCheapest, SequenceMethod::kPartition,
                                          SequenceMethod::kBacktracking, SequenceMethod::kScan}) {
        options.method = method;
        SCOPED_TRACE(fmt::format("{}: {} mismatches, strands {}, iupac {}, case {}, method {}",
                                 pattern, options.mismatches, options.both_strands, options.iupac,
                                 options.ignore_case, static_cast<int>(method)));
        compare({pattern}, options, {expected}, locates() && round % 3 != 0);
      }
    }
    return matches;
  }

  MemoryFiles files_;
  Site site_{files_};
  std::shared_ptr<const core::Collection> collection_;
  ReadCounts reads_;
  std::mt19937_64 random_{GetParam().name.size() * 256 + static_cast<unsigned>(GetParam().name[1])};
};

TEST_P(SequenceSearch, FindsWhatBruteForceDoesInGenomes) {
  const Documents documents = genomes(500);
  for (const std::uint64_t shard_size : {0, 700}) {
    BuildOptions options = GetParam().options;
    options.shard_size = shard_size;
    build(documents, options);
    EXPECT_EQ(collection_->shards().size() > 1, shard_size > 0);
    EXPECT_GT(check(documents, true, 40), 100U);
  }
}

TEST_P(SequenceSearch, FindsWhatBruteForceDoesInHardTexts) {
  for (const Collection& collection : hard_collections(300)) {
    SCOPED_TRACE(collection.name);
    build(collection.documents);
    check(collection.documents, false, 4);
  }
}

TEST_P(SequenceSearch, FoldsThePatternWhereTheTextIsFolded) {
  Documents documents = genomes(300);
  std::erase(documents, "");
  std::string fasta;
  for (const std::string& document : documents) fasta += ">strain\n" + document + "\n";
  BuildOptions options = GetParam().options;
  options.input.format = InputFormat::kFasta;
  build({fasta}, options);
  EXPECT_GT(check(documents, true, 25, true), 100U);
}

TEST_P(SequenceSearch, StopsWhenTheSinkSaysSoOrItIsCancelled) {
  build(genomes(1000));
  for (const SequenceMethod method : {SequenceMethod::kCheapest, SequenceMethod::kPartition,
                                      SequenceMethod::kBacktracking, SequenceMethod::kScan}) {
    const SequenceOptions options{2, true, true, false, method};
    int calls = 0;
    const HitSink stop = [&](std::size_t, std::span<const Hit>) { return ++calls == 0; };
    const std::vector<std::string> patterns = {"NNNNNNNN"};
    if (locates()) {
      execute(options, {}, [&](auto& executor) { EXPECT_FALSE(executor.stream(patterns, stop)); });
      EXPECT_EQ(calls, 1);
    }
    const std::atomic<bool> cancel = true;
    std::uint64_t count = 0;
    execute(options, {&cancel}, [&](auto& executor) {
      EXPECT_THROW(executor.count(patterns, {&count, 1}), Cancelled);
    });
  }
}

INSTANTIATE_TEST_SUITE_P(Variants, SequenceSearch, testing::ValuesIn(variants()),
                         [](const auto& variant) { return variant.param.name; });

/// A text in which the index, not a scan, is the cheapest way.
class LongGenome : public SequenceSearch {};

TEST_P(LongGenome, IsSearchedThroughTheIndex) {
  const Documents documents = genomes(120'000);
  build(documents);
  for (unsigned mismatches = 0; mismatches <= 3; ++mismatches) {
    const std::string pattern = documents[0].substr(70'000 + 100 * mismatches, 36);
    const SequenceOptions options{mismatches, true};
    compare({pattern}, options, {brute_force(documents, pattern, options)}, true);
    EXPECT_GT(reads_.count + reads_.cache_hits, 0U);
    EXPECT_LE(reads_.text, 6U);
  }
}

TEST_P(LongGenome, AnswersABatchOfCheapAndCostlyPatterns) {
  const Documents documents = genomes(20'000);
  build(documents);
  for (unsigned mismatches = 0; mismatches <= 3; ++mismatches) {
    const SequenceOptions options{mismatches, mismatches < 2, mismatches % 2 == 1};
    std::vector<std::string> patterns;
    std::vector<std::vector<Found>> expected;
    while (patterns.size() < 12) {
      patterns.push_back(pattern_from(documents, options, random_));
      expected.push_back(brute_force(documents, patterns.back(), options));
    }
    for (const bool listing : {false, true}) compare(patterns, options, expected, listing);
  }
}

TEST_P(LongGenome, KeepsEveryMatchOfAWalkTooWideToHold) {
  const Documents documents = {random_text(70'000, 256, 1)};
  build(documents);
  const std::string pattern = documents[0].substr(100, 4);
  const SequenceOptions options{.mismatches = 3, .method = SequenceMethod::kBacktracking};
  compare({pattern}, options, {brute_force(documents, pattern, options)}, true);
}

INSTANTIATE_TEST_SUITE_P(Fast, LongGenome, testing::Values(variants().front()),
                         [](const auto& variant) { return variant.param.name; });

TEST(SequencePattern, MustBeBasesWhereTheOptionsNeedThem) {
  EXPECT_NO_THROW(core::check_sequence("acgtuRYSWKMBDHVN-.", {3, true, true}));
  EXPECT_NO_THROW(core::check_sequence("any text\n", {3}));
  EXPECT_THROW(core::check_sequence("ACGT", {7}), UsageError);
  EXPECT_THROW(core::check_sequence("ACXT", {0, true}), UsageError);
  EXPECT_THROW(core::check_sequence(std::string("AC\0", 3), {0, false, true}), UsageError);
}

}  // namespace
}  // namespace psidex::test
