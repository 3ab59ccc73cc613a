#include <gtest/gtest.h>

#include <random>
#include <string>
#include <vector>

#include "core/analysis/repeats/repeated_windows.hpp"
#include "support/indexes.hpp"
#include "support/query_oracle.hpp"
#include "support/texts.hpp"

namespace psidex::test {
namespace {

/// Several passes and threads, tables that overflow, and positions that wait in scratch space.
constexpr core::RepeatPlan kCrampedPlan{.threads = 2,
                                        .table_windows = 1024,
                                        .passes = 2,
                                        .partitions = 3,
                                        .block_bytes = 512,
                                        .task_bytes = 5000,
                                        .position_bits = 10,
                                        .position_memory = 0};

class Repeats : public testing::TestWithParam<const char*> {
 protected:
  [[nodiscard]] std::vector<Repeat> with_plan(std::uint64_t length, const RepeatOptions& options,
                                              const core::RepeatPlan& plan) {
    std::vector<Repeat> found;
    const auto collect = [&](const Repeat& repeat) {
      found.push_back(repeat);
      return true;
    };
    core::find_repeats(core::Collection(files_, site_.index, {}), length, collect, options, plan);
    return found;
  }

  void expect_as_by_scan(const Documents& documents, std::uint64_t length, bool keep_first) {
    SCOPED_TRACE(std::to_string(length) + (keep_first ? ", keeping the first" : ""));
    const std::vector<Repeat> expected = repeats_in(documents, length, keep_first);
    EXPECT_EQ(repeats_of(site_.open(), length, keep_first), expected);
    EXPECT_EQ(with_plan(length, {.keep_first = keep_first}, kCrampedPlan), expected);
  }

  /// The passages of the second document that the first holds too.
  [[nodiscard]] std::vector<std::string> aligned(const Documents& documents, Align align) {
    BuildOptions options = variant("fast");
    options.force = true;
    site_.build(InputFiles(documents).paths(), options);
    std::vector<std::string> texts;
    const auto collect = [&](const Repeat& repeat) {
      texts.push_back(documents[repeat.document].substr(repeat.begin, repeat.end - repeat.begin));
      return true;
    };
    const std::uint64_t count =
        site_.open().repeats(6, collect, {.keep_first = true, .align = align});
    EXPECT_EQ(count, texts.size());
    return texts;
  }

  MemoryFiles files_;
  Site site_{files_};
};

TEST_P(Repeats, AreFoundAcrossShardsRemovalsAndFragments) {
  const std::string text = wordy_text(80'000, 3);
  Documents by_name = {text.substr(0, 66'000), text.substr(71'000, 3000), "",
                       text.substr(60'000, 13'000), text.substr(500, 900) + text.substr(77'000)};
  const TempDir tree;
  for (std::size_t name = 0; name < by_name.size(); ++name) {
    tree.write(std::to_string(name), by_name[name]);
  }
  BuildOptions options = variant(GetParam());
  options.shard_size = 10'000;
  site_.build({tree.path()}, options);
  tree.write("0", by_name[0] = text.substr(0, 72'500));
  site_.update({.merge = false});
  site_.remove({.names = {tree / "1"}});

  const Index index = site_.open();
  ASSERT_GE(index.info().shards, 4U);
  Documents documents;
  for (std::uint64_t number = 0; number < index.document_count(); ++number) {
    documents.push_back(by_name.at(index.document(number).name.back() - '0'));
  }
  expect_as_by_scan(documents, 200, true);
  if (index.info().text == TextKind::kNone) return;  // Recovering the text is slow.
  expect_as_by_scan(documents, 40, false);
  // Longer than the overlap of two fragments.
  expect_as_by_scan(documents, 6000, false);
}

INSTANTIATE_TEST_SUITE_P(Profiles, Repeats, testing::Values("fast", "small", "balanced", "compact"),
                         [](const auto& instance) { return instance.param; });

TEST_F(Repeats, AgreeWithAScanOnHardTexts) {
  BuildOptions options = variant("fast");
  options.force = true;
  for (const auto& [name, documents] : hard_collections(4000)) {
    SCOPED_TRACE(name);
    site_.build(InputFiles(documents).paths(), options);
    if (site_.open().document_count() == 0) continue;
    for (const std::uint64_t length : {1, 2, 3, 13, 64, 1500}) {
      expect_as_by_scan(documents, length, false);
      expect_as_by_scan(documents, length, true);
    }
  }
}

TEST_F(Repeats, SurviveAMinimizerThatAllWindowsShare) {
  std::string text;
  for (std::uint64_t line = 0; line < 600; ++line) {
    text += std::string(40, ' ') + random_text(12, 4, line % 500, 'a');
  }
  site_.build(InputFiles({text}).paths(), variant("fast"));
  expect_as_by_scan({text}, 100, true);
  core::RepeatPlan one_table = kCrampedPlan;
  one_table.passes = one_table.partitions = 1;
  EXPECT_EQ(with_plan(100, {}, one_table), repeats_in({text}, 100));
}

TEST_F(Repeats, ShrinkToBorders) {
  using Texts = std::vector<std::string>;
  // "é" and "ǩ" end in the same byte, and "é" and "è" start with the same.
  const Documents documents = {"éone two\nthree fö\nfour fiveé", "ǩone two\nthree fö\nfour fiveè"};
  EXPECT_EQ(aligned(documents, Align::kByte), Texts{"\xa9one two\nthree fö\nfour five\xc3"});
  EXPECT_EQ(aligned(documents, Align::kChar), Texts{"one two\nthree fö\nfour five"});
  EXPECT_EQ(aligned(documents, Align::kWord), Texts{" two\nthree fö\nfour "});
  EXPECT_EQ(aligned(documents, Align::kLine), Texts{"three fö\n"});
  const std::string word = random_text(300, 26, 1, 'a');
  EXPECT_EQ(aligned({"x" + word + "x", "y" + word + "y"}, Align::kWord), Texts{});
  EXPECT_EQ(aligned({"x" + word + "x", word}, Align::kLine), Texts{word});
  EXPECT_EQ(
      aligned({"a\x80\x80\x80\x80\x80\x80\xc3", "b\x80\x80\x80\x80\x80\x80\xc3"}, Align::kChar),
      Texts{"\x80\x80\x80\x80\x80\x80\xc3"});
}

TEST_F(Repeats, StopAndRefuse) {
  site_.build(InputFiles({"banana", "bandana"}).paths(), variant("fast"));
  const auto go_on = [](const Repeat&) { return true; };
  EXPECT_EQ(site_.open().repeats(3, [](const Repeat&) { return false; }), 1U);
  EXPECT_EQ(site_.open().repeats(kAll, go_on), 0U);
  EXPECT_THROW(site_.open().repeats(3, go_on, {.memory = 1 << 20}), UsageError);
  EXPECT_THROW(site_.open().repeats(3, go_on, {.stop = {.deadline = {}}}), TimedOut);
}

TEST(PositionSet, JoinsRangesThatWaitInScratchSpace) {
  Bench bench;
  constexpr std::uint64_t kLength = 300'001;
  core::PositionSet set(bench.scratch, kLength, 17, 0);
  std::vector<bool> added(kLength);
  std::mt19937_64 random(1);
  for (std::uint64_t round = 0; round < 1000; ++round) {
    const std::uint64_t count = 1 + random() % 600;
    const std::uint64_t first = round == 0 ? kLength - count : random() % (kLength - count);
    set.add(first, count);
    std::fill_n(added.begin() + static_cast<std::ptrdiff_t>(first), count, true);
  }
  std::vector<bool> drained;
  set.drain([&](core::Position begin, core::Position end) {
    const bool is_apart = drained.empty() || drained.size() < begin;
    drained.resize(begin, false);
    drained.resize(end, true);
    return is_apart;
  });
  EXPECT_TRUE(drained == added);
}

}  // namespace
}  // namespace psidex::test
