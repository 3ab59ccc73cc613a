#include <gtest/gtest.h>

#include <map>

#include "core/format/index_directory.hpp"
#include "external/commit/stored_sources.hpp"
#include "frozen.hpp"
#include "support/indexes.hpp"

namespace psidex::test {
namespace {

void expect_whole(const io::Path& path, const Documents& documents) {
  const Index index(path);
  EXPECT_EQ(difference(index, documents, 60), "");
  EXPECT_EQ(index.verify({.deep = true}).messages, std::vector<std::string>());
  for (std::uint64_t number = 0; number < kFrozenNames.size(); ++number) {
    EXPECT_EQ(index.document(number).name, kFrozenNames[number]);
  }
}

TEST(Frozen, IndexesOfEveryFormatVersionOpenAnswerAndGrow) {
  for (std::uint32_t format = 1; format <= core::kFormatVersion; ++format) {
    const io::Path folder = frozen_folder(format);
    Documents documents;
    for (const std::string& name : kFrozenNames) documents.push_back(read_file(folder / name));
    std::size_t indexes = 0;
    for (const std::string& name : io::system_files().list(folder)) {
      if (!std::filesystem::exists(folder / name / core::kManifestName)) continue;
      SCOPED_TRACE(folder / name);
      expect_whole(folder / name, documents);
      EXPECT_EQ(Index(folder / name).info().format_version, format);
      ++indexes;

      const TempDir copy;
      std::filesystem::copy(folder / name, copy.path());
      Documents grown = documents;
      grown.emplace_back("one more");
      add(copy.path(), InputFiles({grown.back()}).paths());
      EXPECT_EQ(difference(Index(copy.path()), grown), "");
      EXPECT_EQ(Index(copy.path()).info().format_version, core::kFormatVersion);
      if (name == "count_only") continue;
      merge(copy.path(), {.memory = kMinBuildMemory, .threads = 1});
      expect_whole(copy.path(), grown);
    }
    EXPECT_GE(indexes, format == core::kFormatVersion ? variants().size() : 1);
  }
}

TEST(Frozen, StridesKeepTheBytesOfVersion2) {
  const io::Path before = std::filesystem::current_path();
  const TempDir work;
  // The checksums depend on the shard's id, which is no part of the structure.
  const auto payloads = [](const io::Path& path) {
    std::string pages = read_file(path);
    for (std::size_t end = io::kMinPageSize; end <= pages.size(); end += io::kMinPageSize) {
      pages.replace(end - 8, 8, 8, '\0');
    }
    return pages;
  };
  std::filesystem::current_path(kFrozen / "v2");
  for (const char* name : {"balanced", "runs"}) {
    build(work / name, {kFrozenNames.begin(), kFrozenNames.end() - 1}, variant(name));
    const std::string part = std::string(name) + "/shard-000000.locate";
    EXPECT_TRUE(payloads(work / part) == payloads(part)) << name;
  }
  std::filesystem::current_path(before);
}

class FrozenChanges : public testing::TestWithParam<std::uint32_t> {};

TEST_P(FrozenChanges, AreKeptAndTheFilesFollowedElsewhere) {
  const TempDir work;
  std::filesystem::copy(frozen_folder(GetParam()) / "changes", work.path(),
                        std::filesystem::copy_options::recursive);
  const auto expect_the_files = [&] {
    std::map<std::string, std::string> wanted = {{"a", "first record"}, {"b", "second record"}};
    for (const char* name : {"files/log", "files/new"}) wanted[name] = read_file(work / name);
    const Index index(work / "index");
    ASSERT_EQ(index.document_count(), wanted.size());
    Documents documents;
    for (std::uint64_t number = 0; number < wanted.size(); ++number) {
      const std::string name = index.document(number).name;
      documents.push_back(wanted.at(name));
      if (name == "b") {
        EXPECT_EQ(index.provenance(number).fields, R"({"url": "u2"})");
      }
    }
    EXPECT_EQ(difference(index, documents, 60), "");
    EXPECT_EQ(index.verify({.deep = true}).messages, std::vector<std::string>());
    EXPECT_GT(index.info().dead_bytes, 3000U);
  };
  const auto verbatim_files = [&] {
    const auto snapshot = core::take_snapshot(io::system_files(), work / "index");
    external::StoredSources stored(io::system_files(), work / "index", snapshot.manifest);
    int count = 0;
    stored.table().for_each([&](auto, const auto& file) { count += file.is_verbatim ? 1 : 0; });
    return count;
  };
  expect_the_files();
  EXPECT_EQ(verbatim_files(), GetParam() > 2 ? 2 : 0);
  work.write("files/log", read_file(work / "files/log") + "\nand more\n");
  const UpdateReport report =
      update(work / "index", {.merge = false, .moved = {{kFreezer / "changes", work.path()}}});
  EXPECT_EQ(report.added + report.changed + report.deleted, 1U);
  EXPECT_EQ(verbatim_files(), 2);
  expect_the_files();
}

INSTANTIATE_TEST_SUITE_P(Frozen, FrozenChanges, testing::Range(2U, core::kFormatVersion + 1));

// In this index, a writer that had no tombstones removed a.jsonl#1, b.jsonl#1 and whole.txt, and
// merged. A later writer removed c.jsonl#1.
TEST(Frozen, Version2KeepsRemovalsWithOrWithoutATombstone) {
  namespace fs = std::filesystem;
  const TempDir work;
  fs::copy(kFrozen / "v2/changes/removed", work.path(), fs::copy_options::recursive);
  const std::string more = "{\"text\":\"more\"}\n";
  work.write("records/a2.jsonl", read_file(work / "records/a.jsonl") + more);
  fs::remove(work / "records/a.jsonl");
  work.write("records/b.jsonl", more + read_file(work / "records/b.jsonl"));
  fs::rename(work / "records/c.jsonl", work / "records/c2.jsonl");
  fs::rename(work / "files/whole.txt", work / "files/renamed.txt");
  const auto warnings =
      update(work / "index", {.moved = {{kFreezer / "removed", work.path()}}}).build.input.warnings;
  ASSERT_EQ(warnings.size(), 1U);
  EXPECT_TRUE(warnings[0].starts_with("1 removed document (in records/b.jsonl)"));
  fs::rename(work / "records/a2.jsonl", work / "records/a3.jsonl");
  EXPECT_TRUE(update(work / "index").build.input.warnings.empty());
  const Index index(work / "index");
  EXPECT_EQ(index.count("secret"), index.count("secret b"));
  EXPECT_EQ(index.count("public"), 4U);
  EXPECT_EQ(index.count("more"), 2U);
}

TEST(Frozen, Version1LosesDocumentsButFollowsNoFiles) {
  const TempDir work;
  std::filesystem::copy(kFrozen / "v1/fast", work / "i");
  Documents rest;
  for (const std::string& name : kFrozenNames) rest.push_back(read_file(kFrozen / "v1" / name));
  rest.erase(rest.begin());
  remove(work / "i", {{kFrozenNames.front()}});
  EXPECT_EQ(difference(Index(work / "i"), rest, 60), "");
  for (int round = 0; round < 2; ++round) {
    try {
      update(work / "i");
      ADD_FAILURE();
    } catch (const UsageError& error) {
      EXPECT_NE(std::string(error.what()).find("psidex build --force"), std::string::npos);
    }
    add(work / "i", {work.write("more", "more")});
  }
}

TEST(Frozen, Version1LearnsItsInputOptionsFromTheFirstAddThatGivesAny) {
  const TempDir work;
  std::filesystem::copy(kFrozen / "v1/fast", work / "i");
  const auto warnings_of_adding = [&](const std::string& name, const InputOptions& input) {
    const std::string file = work.write(name, R"({"text":"one@","body":"two@"})");
    return add(work / "i", {file}, {.input = input, .memory = kMinBuildMemory})
        .input.warnings.size();
  };
  EXPECT_EQ(warnings_of_adding("a.jsonl", {}), 1U);
  EXPECT_EQ(warnings_of_adding("b.jsonl", {.text_field = "body"}), 0U);
  EXPECT_EQ(warnings_of_adding("c.jsonl", {}), 0U);
  EXPECT_EQ(Index(work / "i").count("two@"), 2U);
}

}  // namespace
}  // namespace psidex::test
