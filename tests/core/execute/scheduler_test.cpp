#include <gtest/gtest.h>

#include <thread>

#include "core/execute/planner.hpp"
#include "support/indexes.hpp"
#include "support/query_oracle.hpp"
#include "support/texts.hpp"
#include "support/watched_files.hpp"

namespace psidex::test {
namespace {

class Scheduling : public testing::Test {
 protected:
  void build(const Documents& documents, std::uint64_t shard_size = 0) {
    BuildOptions options = variant("fast");
    options.shard_size = shard_size;
    options.force = true;
    site_.build(InputFiles(documents).paths(), options);
  }

  /// The rounds that looking up a query takes, with nothing cached.
  std::uint64_t rounds_of(const Query& query) {
    const std::shared_ptr<const core::Collection> collection = std::make_shared<core::Collection>(
        files_, site_.index, OpenOptions{.cache_bytes = 0, .preload = true});
    const QueryOptions options;
    const core::QueryContext context(collection, query, options);
    core::Planner planner(context, options);
    planner.plan(query.patterns, {}, [](core::SearchPlan&) { return core::Next::kShard; });
    return planner.reader().rounds();
  }

  MemoryFiles memory_;
  WatchedFiles files_{memory_};
  Site site_{files_};
};

TEST_F(Scheduling, ABatchReadsEachPageAboutOnceARound) {
  constexpr std::size_t kLength = 12;
  const Documents documents = {random_text(400'000, 16, 1, 'a')};
  build(documents);
  Query query;
  for (std::size_t at = 0; at < 8000; ++at)
    query.patterns.push_back(documents[0].substr(at * 47, kLength));
  const Index index = site_.open({.cache_bytes = 0, .direct = true});
  ReadCounts reads;
  const std::vector<std::uint64_t> counts =
      index.count_hits(query, {.reads = &reads, .threads = 1});
  for (std::size_t at = 0; at < counts.size(); at += 400) {
    EXPECT_EQ(counts[at], scan(documents, query.patterns[at]).size());
  }
  const std::uint64_t pages = index.info().bytes.count / index.info().page_size;
  ASSERT_GT(pages, 2 * io::PageReader::kDefaultKeptPages);
  EXPECT_LE(reads.count + reads.locate + reads.text, 2 * kLength * pages);
}

TEST_F(Scheduling, RoundsDoNotGrowWithShardsOrPatterns) {
  const std::string text = wordy_text(6000, 1);
  const std::string word = text.substr(text.find(' ', 3000) + 1, 3);
  std::vector<Query> queries = {{.patterns = {text.substr(100, 4)}},
                                {.patterns = {text.substr(100, 4)}, .ignore_case = true},
                                {.patterns = {text.substr(100, 4)}, .mismatches = 1},
                                {.patterns = {word + "[a-c]|zzq"}, .regex = true}};
  build({text});
  std::vector<std::uint64_t> rounds;
  rounds.reserve(queries.size());
  for (const Query& query : queries) rounds.push_back(rounds_of(query));
  build({text, text}, text.size());
  for (std::size_t at = 0; at < queries.size(); ++at) {
    if (!queries[at].regex) queries[at].patterns.resize(3, queries[at].patterns[0]);
    EXPECT_GT(rounds[at], 0U);
    EXPECT_EQ(rounds_of(queries[at]), rounds[at]) << at;
  }
}

TEST_F(Scheduling, ASlowDeviceSendsASearchToTheTextSooner) {
  const std::string passage = wordy_text(2000, 1);
  build({periodic_text(40 * passage.size(), passage)});
  const Query query{.patterns = {passage.substr(500, 200)}};
  const std::uint64_t on_a_disk = rounds_of(query);
  files_.before = [](std::string_view call, const io::Path&) {
    if (call == "read") std::this_thread::sleep_for(std::chrono::milliseconds(10));
  };
  EXPECT_LT(2 * rounds_of(query), on_a_disk);
}

TEST_F(Scheduling, AScanForSequencesReadsOnlyTheSelectedDocuments) {
  std::string genome = random_text(200'000, 4, 1, 0);
  for (char& base : genome) base = "ACGT"[static_cast<std::uint8_t>(base)];
  build({genome, genome.substr(0, 500)});
  const Index index = site_.open({.cache_bytes = 0});
  const Query query{.patterns = {"NNNN"}, .iupac = true, .globs = {index.document(1).name}};
  ReadCounts reads;
  EXPECT_EQ(hits_of(index, query, {.reads = &reads}).size(), 497U);
  EXPECT_LE(reads.text, 2U);
}

TEST_F(Scheduling, WalksToSamplesStopWithinOneSweep) {
  site_.build(InputFiles({random_text(300'000, 26, 1, 'a')}).paths(), variant("small"));
  const Index index = site_.open({.cache_bytes = 0, .preload = true});
  std::atomic<bool> cancel = false;
  bool has_matches = false;
  std::uint64_t late_reads = 0;
  files_.before = [&](std::string_view call, const io::Path& path) {
    if (call != "read" || !has_matches) return;
    late_reads += cancel ? 1 : 0;
    if (path.extension() == ".count") cancel = true;
  };
  const auto go_on = [&](std::span<const Match>) { return has_matches = true; };
  EXPECT_THROW(index.locate("a", go_on, {.stop = {&cancel}}), Cancelled);
  EXPECT_LE(late_reads, index.info().bytes.count / index.info().page_size);
}

TEST_F(Scheduling, WholeWordsReadOnlyTheEndsOfALongOccurrence) {
  const std::string word(30'000, 'a');
  const Documents documents = {std::string(300'000, 'a'), word + ' ' + word + "é " + word + '\n'};
  build(documents);
  // Reading each occurrence whole would decode 8 GB.
  const Stop stop{.deadline = std::chrono::steady_clock::now() + std::chrono::seconds(20)};
  const Query query{.patterns = {word}, .whole_words = true};
  EXPECT_EQ(hits_of(site_.open(), query, {.stop = stop}),
            (std::vector<Hit>{{{1, 0}, word.size()}, {{1, 2 * word.size() + 4}, word.size()}}));
}

}  // namespace
}  // namespace psidex::test
