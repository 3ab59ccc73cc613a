#include <gtest/gtest.h>

#include <random>

#include "io/checksum.hpp"
#include "psidex/document_source.hpp"
#include "psidex/publish.hpp"
#include "psidex/suffix_tree.hpp"
#include "support/indexes.hpp"
#include "support/token_oracle.hpp"

namespace psidex::test {
namespace {

class TokenDice {
 public:
  explicit TokenDice(std::uint64_t seed) : random_(seed) {}

  std::uint64_t below(std::uint64_t end) { return random_() % end; }

  /// Ids whose codes hold zeros and newlines, or each other's bytes, are the frequent ones.
  TokenId id() {
    constexpr TokenId kFrequent[] = {0, 0, 1, 10, 128, 129, 1280, 16384, 65535, 65536, kMaxTokenId};
    if (below(3) == 0) return 0;
    return below(6) > 0 ? kFrequent[below(std::size(kFrequent))]
                        : static_cast<TokenId>(below(200'000));
  }

  /// Random ids, and copies from the documents.
  TokenArray sequence(const std::vector<TokenArray>& documents, std::size_t parts,
                      std::size_t longest_copy) {
    TokenArray ids;
    for (; parts > 0; --parts) {
      if (documents.empty() || below(3) == 0) {
        ids.push_back(id());
        continue;
      }
      const TokenArray& source = documents[below(documents.size())];
      const TokenIds rest = TokenIds(source).subspan(below(source.size() + 1));
      std::ranges::copy(rest.first(std::min(rest.size(), 1 + below(longest_copy))),
                        std::back_inserter(ids));
    }
    return ids;
  }

  std::vector<TokenArray> documents(std::size_t count) {
    std::vector<TokenArray> all;
    while (all.size() < count) {
      TokenArray ids = sequence(all, below(3), 60);
      for (std::size_t left = below(4) == 0 ? 0 : below(150); left > 0; --left) ids.push_back(id());
      all.push_back(std::move(ids));
    }
    return all;
  }

 private:
  std::mt19937_64 random_;
};

BuildOptions for_token_arrays(BuildOptions options = {}) {
  options.input.format = InputFormat::kU32;
  return options;
}

DocumentSource token_source(const std::vector<TokenArray>& arrays) {
  return [&arrays](DocumentWriter& writer) {
    for (std::size_t number = 0; number < arrays.size(); ++number) {
      writer.write(std::to_string(number), io::as_text(io::bytes_of(arrays[number])));
    }
  };
}

void expect_token_sample(const TokenMatches& sample, const std::vector<Match>& matches,
                         const TokenSampling& sampling, const TokenOracle& oracle) {
  ASSERT_EQ(sample.count, matches.size());
  ASSERT_EQ(sample.passages.size(), matches.empty() ? 0 : sampling.matches);
  for (const TokenPassage& passage : sample.passages) {
    const std::uint64_t start = passage.offset + passage.match_offset;
    ASSERT_GT(std::ranges::count(matches, Match{passage.document, start}), 0);
    const TokenArray& document = oracle.documents[passage.document];
    const std::uint64_t end = std::min(document.size(), start + (sampling.length + 1) / 2);
    EXPECT_LT(passage.rank, sample.count);
    EXPECT_EQ(passage.document_length, document.size());
    EXPECT_EQ(passage.match_offset, std::min(start, sampling.length / 2));
    EXPECT_EQ(passage.ids, TokenArray(document.data() + passage.offset, document.data() + end));
  }
}

void expect_token_answers(const io::Path& path, const TokenOracle& oracle, TokenDice& dice) {
  const TokenIndex index(path);
  const IndexInfo info = index.index().info();
  ASSERT_EQ(info.documents, oracle.documents.size());
  EXPECT_EQ(info.tokens + info.documents, oracle.find(TokenIds()).size());
  for (std::size_t round = 0; round < 12; ++round) {
    const TokenArray ids = dice.sequence(oracle.documents, round % 4, round % 3 == 0 ? 50 : 2);
    SCOPED_TRACE(testing::PrintToString(ids));
    const TokenId next = dice.id();
    EXPECT_EQ(index.count(ids), oracle.find(ids).size());
    EXPECT_EQ(index.prob(ids, next), oracle.prob(ids, next));
    EXPECT_EQ(index.infgram_prob(ids, next), oracle.prob(oracle.longest_suffix(ids), next));
    // The distribution of the empty prompt is the slowest, so only round 0 asks for it.
    if (round % 4 > 0 || round == 0) {
      EXPECT_EQ(index.ntd(ids), oracle.ntd(ids));
      EXPECT_EQ(index.infgram_ntd(ids), oracle.ntd(oracle.longest_suffix(ids)));
    }

    TokenCnf cnf{.max_distance = round == 5 ? kAll : dice.below(12)};
    cnf.clauses.resize(1 + dice.below(4));
    for (auto& clause : cnf.clauses) {
      while (clause.empty() || dice.below(3) == 0) {
        const TokenArray term = dice.sequence(oracle.documents, 1, 2);
        if (!term.empty()) clause.push_back(term);
      }
    }
    SCOPED_TRACE(testing::PrintToString(cnf.clauses));
    if (info.locate == LocateKind::kNone) {
      EXPECT_THROW(static_cast<void>(index.search_docs(ids)), UsageError);
      continue;
    }
    const TokenSampling sampling{3, dice.below(9)};
    const std::vector<Match> matches = oracle.find(cnf);
    EXPECT_EQ(index.count_cnf(cnf), matches.size());
    expect_token_sample(index.search_docs_cnf(cnf, sampling, {.seed = round}), matches, sampling,
                        oracle);
    expect_token_sample(index.search_docs(ids, sampling, {.seed = round}), oracle.find(ids),
                        sampling, oracle);
  }

  const TokenArray text = dice.sequence(oracle.documents, 8, 20);
  const std::vector<TokenProbability> probabilities = index.infgram_probs(text);
  ASSERT_EQ(probabilities.size(), text.size());
  for (std::size_t at = 0; at < text.size(); ++at) {
    const TokenIds context = oracle.longest_suffix(TokenIds(text).first(at));
    ASSERT_EQ(probabilities[at], oracle.prob(context, text[at])) << at;
  }
  const std::size_t min_length = 1 + dice.below(3);
  EXPECT_EQ(index.spans(text, min_length), oracle.spans(text, min_length));
}

class TokenStructures : public testing::TestWithParam<std::string> {};

TEST_P(TokenStructures, AgreeWithAScanThroughEveryChange) {
  TokenDice dice(io::checksum(io::as_bytes(GetParam())));
  BuildOptions options =
      for_token_arrays(GetParam() == "default" ? BuildOptions() : variant(GetParam()));
  options.shard_size = 2500;
  const TempDir directory;
  const io::Path path = directory / "index";
  TokenOracle oracle{dice.documents(24)};
  build_from(path, token_source(oracle.documents), options);
  ASSERT_GT(Index(path).info().shards, 1);
  expect_token_answers(path, oracle, dice);

  for (const bool joins : {false, true}) {
    const std::vector<TokenArray> more = dice.documents(4);
    oracle.documents.insert(oracle.documents.end(), more.begin(), more.end());
    if (joins) {
      build_from(directory / "other", token_source(more), options);
      join(path, {directory / "other"});
    } else {
      add_from(path, token_source(more), for_token_arrays());
    }
  }
  if (options.locate != LocateKind::kNone) {
    remove(path, {.numbers = {2, 3, 11, 20, 30}});
    for (const int number : {30, 20, 11, 3, 2})
      oracle.documents.erase(oracle.documents.begin() + number);
  }
  expect_token_answers(path, oracle, dice);
  EXPECT_EQ(Index(path).verify({.deep = true}).messages, std::vector<std::string>());
  if (GetParam() != "default") return;
  merge(path, {.profile = Profile::kBalanced});
  expect_token_answers(path, oracle, dice);
}

INSTANTIATE_TEST_SUITE_P(All, TokenStructures,
                         testing::Values("default", "fast", "small", "runs", "psi", "trie",
                                         "count_only"),
                         [](const auto& each) { return each.param; });

TEST(TokenIndex, FollowsARunThatIsLongerThanAnyItHolds) {
  const TokenOracle oracle{{TokenArray(60, 7), TokenArray(30, 8)}};
  const TempDir directory;
  build_from(directory / "index", token_source(oracle.documents), for_token_arrays());
  const TokenIndex index(directory / "index");
  TokenArray text(100, 7);
  text.resize(200, 8);
  const std::vector<TokenProbability> all = index.infgram_probs(text);
  for (std::size_t at = 0; at < text.size(); ++at) {
    ASSERT_EQ(all.at(at), oracle.prob(oracle.longest_suffix(TokenIds(text).first(at)), text[at]));
  }
}

TEST(TokenIndex, KeepsTheOrderOfADocumentThatOutgrowsMemory) {
  std::vector<TokenArray> arrays = {{7}, TokenArray(280'001), {8, 9}};
  for (std::size_t at = 0; at < arrays[1].size(); ++at)
    arrays[1][at] = static_cast<TokenId>(at / 1000);
  const TempDir directory;
  build_from(directory / "index", token_source(arrays),
             for_token_arrays({.profile = Profile::kFast}));
  const TokenIndex index(directory / "index");
  EXPECT_EQ(index.search_docs(TokenArray{0, 1}, {1, kAll}).passages.at(0).ids, arrays[1]);
  EXPECT_EQ(index.index().document(1).length, arrays[1].size());
  // The frequent clause is looked for in the text.
  const TokenCnf cnf{{{{5}, {6}, {200}}, {{4, 5}, {3, 4}, {201, 202}}}, 3};
  EXPECT_EQ(index.count_cnf(cnf), 1);
}

TEST(TokenIndex, DrawsLiveMatchesUniformly) {
  const std::vector<TokenArray> arrays = {{1, 2, 1}, TokenArray(400, 1), {2, 1, 2, 1, 2}, {2, 3}};
  const TempDir directory;
  build_from(directory / "index", token_source(arrays), for_token_arrays());
  remove(directory / "index", {.numbers = {1}});
  const TokenIndex index(directory / "index");
  // Few rows of 1 are live, all rows of 2 are, and an AND has no rows of its own.
  for (const TokenCnf& cnf :
       {TokenCnf{{{{1}}}}, TokenCnf{{{{2}}}}, TokenCnf{{{{1}}, {{1}, {3}}}, 0}}) {
    const TokenMatches sample = index.search_docs_cnf(cnf, {2000, 0}, {.seed = 1});
    std::map<Match, double> drawn;
    for (const TokenPassage& each : sample.passages) ++drawn[{each.document, each.offset}];
    ASSERT_EQ(drawn.size(), sample.count);
    for (const auto& [place, times] : drawn)
      EXPECT_NEAR(times, 2000 / static_cast<double>(sample.count), 80);
  }
}

TEST(TokenIndex, RefusesEveryQueryOfBytes) {
  const std::vector<TokenArray> arrays = {{97, 97, 97}};
  const TempDir directory;
  const io::Path path = directory / "index";
  build_from(path, token_source(arrays),
             for_token_arrays({.profile = Profile::kSmall, .lcp = true}));
  const Index index(path);
  const Query query{.patterns = {"a"}};
  const auto any = [](const auto&...) { return true; };
  const std::function<void()> queries[] = {
      [&] { static_cast<void>(index.count("a")); },
      [&] { static_cast<void>(index.find("a")); },
      [&] { static_cast<void>(index.count_batch(query.patterns)); },
      [&] { index.locate_batch(query.patterns, any); },
      [&] { static_cast<void>(index.count_hits(query)); },
      [&] { static_cast<void>(index.count_hits({.patterns = {"aaa"}, .mismatches = 1})); },
      [&] { index.count_by(query, "@name", any); },
      [&] { index.locate_hits(query, any, {.sample = 1}); },
      [&] { index.documents_with(query, {}, any); },
      [&] { index.documents_with({}, query.patterns, any); },
      [&] { index.grep(query, any); },
      [&] { index.count_lines(query, any); },
      [&] { index.repeats(1, any); },
      [&] { static_cast<void>(index.spans("a", {1})); },
      [&] { static_cast<void>(index.trace("a")); },
      [&] { static_cast<void>(index.next("")); },
      [&] { static_cast<void>(index.next("z", true)); },
      [&] { static_cast<void>(index.extract(0)); },
      [&] { static_cast<void>(index.suffix_ranges("a")); },
      [&] {
        index.suffixes({0, 0, 1}, any);
      },
      [&] {
        static_cast<void>(index.row_of({0, 0}));
      },
      [&] { Reader(index).extract(0, 0, 1, any); },
      [&] {
        static_cast<void>(Reader(index).line_at({0, 0}));
      },
      [&] { static_cast<void>(SuffixTree(index, 0)); },
  };
  for (const auto& ask : queries) {
    try {
      ask();
      ADD_FAILURE() << "query " << &ask - queries << " was answered";
    } catch (const UsageError& error) {
      EXPECT_NE(std::string(error.what()).find("TokenIndex"), std::string::npos) << error.what();
    }
  }
  EXPECT_EQ(index.documents_with({}, {}, any), 1);
}

TEST(TokenIndex, RefusesWhatItCannotHoldOrAnswer) {
  const TempDir directory;
  const io::Path tokens = directory / "tokens";
  const io::Path bytes = directory / "bytes";
  const std::vector<TokenArray> arrays = {{1, 2, kMaxTokenId}};
  build_from(tokens, token_source(arrays), for_token_arrays());
  build_from(bytes, token_source(arrays),
             {.profile = Profile::kCompact, .count = CountKind::kWavelet});
  EXPECT_THROW(TokenIndex{bytes}, UsageError);
  EXPECT_THROW(add_from(bytes, token_source(arrays), for_token_arrays()), UsageError);
  EXPECT_THROW(add_from(tokens, token_source(arrays)), UsageError);
  EXPECT_THROW(join(tokens, {bytes}), UsageError);
  EXPECT_THROW(update(tokens), UsageError);
  EXPECT_THROW(merge(tokens, {.count = CountKind::kNone}), UsageError);
  EXPECT_THROW(add_from(tokens, token_source({{kMaxTokenId + 1}}), for_token_arrays()), InputError);
  const auto half_an_id = [](DocumentWriter& writer) { writer.write("odd", "ab"); };
  EXPECT_THROW(add_from(tokens, half_an_id, for_token_arrays()), InputError);

  const TokenIndex index(tokens);
  EXPECT_EQ(index.count(TokenArray{kMaxTokenId}), 1);
  for (const TokenId beyond : {kMaxTokenId + 1, kMaxTokenId + 3, UINT32_MAX})
    EXPECT_EQ(index.count(TokenArray{beyond}), 0);
  EXPECT_THROW(static_cast<void>(index.count(TokenArray(kMaxQueryTokens + 1))), UsageError);
  EXPECT_THROW(static_cast<void>(index.count_cnf({})), UsageError);
  EXPECT_THROW(static_cast<void>(index.count_cnf({{{{1}, {}}}})), UsageError);
  EXPECT_THROW(static_cast<void>(index.search_docs({}, {kAll})), UsageError);
  const std::atomic<bool> cancel = true;
  EXPECT_THROW(static_cast<void>(index.ntd({}, {.stop = {&cancel}})), Cancelled);
}

}  // namespace
}  // namespace psidex::test
