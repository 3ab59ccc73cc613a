// The parts that format version 3 added: their frozen bytes are read rightly, and damage to any of
// their pages is found.

#include <fmt/format.h>
#include <gtest/gtest.h>

#include <cstring>
#include <map>

#include "core/index/collection.hpp"
#include "frozen.hpp"
#include "support/indexes.hpp"
#include "support/token_oracle.hpp"

namespace psidex::test {
namespace {

/// A copy of one of a version's folders, with its index in memory.
class FrozenCopy : public testing::TestWithParam<std::uint32_t> {
 protected:
  explicit FrozenCopy(const std::string& name) : moved_{kFreezer / name, work_.path()} {
    std::filesystem::copy(frozen_folder(GetParam()) / name, work_.path(),
                          std::filesystem::copy_options::recursive);
    site_.copy_from(work_ / "index");
  }

  /// Flips a bit of each page in turn. verify must name the page, and `check` must pass or throw.
  void damage_each_page(const std::function<void()>& check) {
    for (const auto& [name, content] : site_.contents()) {
      for (std::size_t page = 0; page < content.size() / io::kMinPageSize; ++page) {
        const std::string place = fmt::format("{}: page {}:", name, page);
        SCOPED_TRACE(place);
        std::string flipped = content;
        flipped[page * io::kMinPageSize + 9] ^= 4;
        files_.write(site_.index / name, flipped);
        const auto expect_named = [&](std::string_view message) {
          EXPECT_NE(message.find(place), std::string::npos) << message;
        };
        try {
          expect_named(site_.open().verify().messages.at(0));
          check();
        } catch (const DamagedIndex& error) {
          expect_named(error.what());
        }
      }
      files_.write(site_.index / name, content);
    }
  }

  TempDir work_;
  std::pair<io::Path, io::Path> moved_;
  MemoryFiles files_;
  Site site_{files_};
};

class FrozenHistory : public FrozenCopy {
 protected:
  FrozenHistory() : FrozenCopy("history") {}

  /// The index must hold the files as they are now, and the records that were not removed.
  void expect_the_inputs() const {
    std::map<std::string, std::string> wanted;
    for (const char* name : {"files/log", "files/switched", "files/edited"}) {
      wanted[name] = read_file(work_ / name);
    }
    for (std::size_t number = 0; number < kFrozenRecords; ++number) {
      if (number % kFrozenHosts == 0) continue;
      wanted[fmt::format("r{}", number)] = fmt::format("record {}.", number);
    }
    const Index index = site_.open();
    ASSERT_EQ(index.document_count(), wanted.size());
    Documents documents;
    for (std::uint64_t number = 0; number < wanted.size(); ++number) {
      documents.push_back(wanted.at(index.document(number).name));
    }
    EXPECT_EQ(difference(index, documents, 20), "");
    expect_the_columns(index);
  }

  static void expect_the_columns(const Index& index) {
    std::map<std::string, std::uint64_t> wanted;
    for (std::size_t number = 250; number < kFrozenRecords; ++number) {
      if (number % kFrozenHosts != 0) ++wanted[fmt::format("h{}", number % kFrozenHosts)];
    }
    std::map<std::string, std::uint64_t> counted;
    index.count_by({.patterns = {"record "}, .where = {"n>=250"}}, "host", [&](const Group& group) {
      return counted.emplace(group.value, group.count).second;
    });
    EXPECT_EQ(counted, wanted);
  }

  /// Gives two files their former contents.
  void go_back() const {
    for (const char* name : {"switched", "edited"}) {
      work_.write(std::string("files/") + name, read_file(work_ / "former" / name));
    }
  }
};

TEST_P(FrozenHistory, HasEveryKindOfRecord) {
  const core::Manifest manifest = core::take_snapshot(files_, site_.index).manifest;
  const auto some_shard = [&](const auto& test) {
    return std::ranges::any_of(manifest.shards, test);
  };
  EXPECT_EQ(manifest.version, GetParam());
  EXPECT_TRUE(manifest.structures.has_anchors);
  EXPECT_FALSE(manifest.dormant.empty());
  EXPECT_TRUE(some_shard([](auto& shard) { return shard.parts.contains(core::Role::kFields); }));
  EXPECT_TRUE(some_shard([](auto& shard) { return !shard.fragments.empty(); }));
  EXPECT_TRUE(some_shard([](auto& shard) {
    return std::ranges::any_of(shard.removals, [](auto& removal) { return removal.grace > 0; });
  }));
  EXPECT_EQ(site_.open().verify({.deep = true}).messages, std::vector<std::string>());
  expect_the_inputs();
}

TEST_P(FrozenHistory, RevivesItsFormerFilesAndKeepsItsRemovedRecordsOut) {
  go_back();
  EXPECT_EQ(site_.update({.merge = false, .moved = {moved_}}).build.text_bytes, 0U);
  expect_the_inputs();
  std::filesystem::rename(work_ / "records/all.jsonl", work_ / "records/renamed.jsonl");
  site_.update();
  site_.merge({.memory = kMinBuildMemory, .threads = 1});
  expect_the_inputs();
}

TEST_P(FrozenHistory, DamageIsFoundAndNeverAnswered) {
  const Documents log = {read_file(work_ / "files/log")};
  const std::string end = log[0].substr(log[0].size() - 1100, 200);
  const std::size_t matches = scan(log, end).size();
  damage_each_page([&] {
    const Index index = site_.open();
    expect_the_columns(index);
    EXPECT_EQ(index.count("record "), kFrozenRecords - kFrozenRecords / kFrozenHosts);
    EXPECT_EQ(index.find(end).size(), matches);
    // The frozen stamps are stale, so this compares every file with its record.
    EXPECT_EQ(site_.status({.moved = {moved_}}), std::vector<FileChange>());
  });
}

class FrozenTokens : public FrozenCopy {
 protected:
  FrozenTokens() : FrozenCopy("tokens") {
    for (const char* name : {"ids/0", "ids/2"}) {
      const std::string bytes = read_file(work_ / name);
      TokenArray& ids = oracle_.documents.emplace_back(bytes.size() / sizeof(TokenId));
      std::memcpy(ids.data(), bytes.data(), bytes.size());
    }
  }

  void expect_the_ids(std::size_t prompts) const {
    const TokenIndex index(site_.open());
    for (std::size_t number = 0; number < prompts; ++number) {
      const TokenIds prompt =
          TokenIds(oracle_.documents[number % 2]).subspan(number, 2 + number % 4);
      EXPECT_EQ(index.ntd(prompt), oracle_.ntd(prompt));
    }
    const TokenArray& last = oracle_.documents.back();
    const TokenMatches found = index.search_docs(TokenIds(last).first(30), {.length = 200});
    EXPECT_EQ(found.passages.at(0).ids, TokenArray(last.data(), last.data() + 100));
  }

  TokenOracle oracle_;
};

TEST_P(FrozenTokens, AnswerAndKeepTheirTokenizer) {
  for (int round = 0; round < 2; ++round) {
    expect_the_ids(40);
    EXPECT_EQ(site_.open().verify({.deep = true}).messages, std::vector<std::string>());
    const TokenizerInfo tokenizer = site_.open().info().tokenizer.value_or(TokenizerInfo());
    EXPECT_EQ(
        std::tie(tokenizer.name, tokenizer.fingerprint, tokenizer.vocabulary, tokenizer.end_id),
        std::tuple("frozen/tokenizer", 0x0123456789abcdefU, kMaxTokenId + 1, 11U));
    site_.merge({.memory = kMinBuildMemory, .threads = 1});
  }
}

TEST_P(FrozenTokens, DamageIsFoundAndNeverAnswered) {
  damage_each_page([&] { expect_the_ids(4); });
}

INSTANTIATE_TEST_SUITE_P(Frozen, FrozenHistory, testing::Range(3U, core::kFormatVersion + 1));
INSTANTIATE_TEST_SUITE_P(Frozen, FrozenTokens, testing::Range(3U, core::kFormatVersion + 1));

}  // namespace
}  // namespace psidex::test
