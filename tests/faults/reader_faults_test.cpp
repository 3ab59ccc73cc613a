#include <gtest/gtest.h>

#include <cerrno>
#include <random>

#include "core/format/index_directory.hpp"
#include "support/indexes.hpp"
#include "support/query_oracle.hpp"
#include "support/sign_pages.hpp"
#include "support/tally.hpp"
#include "support/texts.hpp"
#include "support/watched_files.hpp"

namespace psidex::test {
namespace {

class ReaderFaults : public testing::TestWithParam<Variant> {
 protected:
  static constexpr std::size_t kPage = io::kMinPageSize;

  ReaderFaults() { site_.build(InputFiles(documents_).paths(), GetParam().options); }

  /// Puts `content` in a file's place, or nothing. verify must name the file and `page`, and the
  /// queries must be right or fail.
  void try_damage(const std::string& kind, const std::string& name,
                  const std::optional<std::string>& content, std::optional<std::size_t> page) {
    const std::string original = files_.read(site_.index / name);
    SCOPED_TRACE(kind + " in " + name);
    content ? files_.write(site_.index / name, *content) : files_.remove(site_.index / name);
    std::string found;
    try {
      for (const std::string& message : site_.open().verify().messages) found += message;
    } catch (const DamagedIndex& error) {
      found = error.what();
    }
    const std::string place = name + (page ? ": page " + std::to_string(*page) + ":" : ":");
    EXPECT_NE(found.find(place), std::string::npos) << found;
    try {
      EXPECT_EQ(difference(site_.open(), documents_, 6), "");
      if (name.ends_with(".lcp")) {
        EXPECT_EQ(repeats_of(site_.open(), 30), repeats_in(documents_, 30));
      }
      tally_.add(kind + ", right answers");
    } catch (const DamagedIndex&) {
      tally_.add(kind + ", error");
    }
    files_.write(site_.index / name, original);
  }

  const Documents documents_ = {wordy_text(12000, 1), random_text(5000, 256, 2), ""};
  MemoryFiles files_;
  Site site_{files_};
  Tally tally_;
};

TEST_P(ReaderFaults, DamageIsFoundAndNeverAnswered) {
  Documents twins = documents_;
  twins[0][5] ^= 1;
  MemoryFiles other;
  Site{other}.build(InputFiles(twins).paths(), GetParam().options);
  std::mt19937 random(1);
  for (const auto& [name, content] : site_.contents()) {
    const std::size_t pages = content.size() / kPage;
    for (std::size_t page = 0; page < pages; ++page) {
      for (const std::size_t byte : {std::size_t{0}, std::size_t{random() % kPage}, kPage - 1}) {
        std::string flipped = content;
        flipped[page * kPage + byte] ^= static_cast<char>(1 << random() % 8);
        try_damage("flipped bit", name, flipped, page);
      }
      try_damage("truncation", name, content.substr(0, page * kPage + page % 2 * 100), page);
      if (page == 0) continue;
      std::string swapped = content;
      std::swap_ranges(swapped.data(), &swapped[kPage], &swapped[page * kPage]);
      try_damage("swapped pages", name, swapped, page);
    }
    try_damage("missing file", name, std::nullopt, std::nullopt);
    if (name != core::kManifestName) {
      try_damage("foreign file", name, other.read(site_.index / name), std::nullopt);
    }
  }
}

TEST_P(ReaderFaults, ADeepCheckFindsStructuresThatDisagree) {
  // The same symbols in another order, under checksums that are made to fit.
  Documents twins = documents_;
  std::swap(twins[1][100], twins[1][200]);
  MemoryFiles other;
  Site{other}.build(InputFiles(twins).paths(), GetParam().options);
  const core::Manifest theirs = core::take_snapshot(other, site_.index).manifest;
  // A self-index has nothing to disagree with but its samples.
  if (theirs.structures.text == TextKind::kNone) return;

  for (const core::Role role : {core::Role::kCount, core::Role::kLocate, core::Role::kText,
                                core::Role::kLcp, core::Role::kTrie}) {
    const io::Path path = site_.index / core::part_file_name(0, role);
    if (!files_.status(path)) continue;
    const auto forged = files_.after(Crash::kKill);
    core::Manifest manifest = core::take_snapshot(files_, site_.index).manifest;
    manifest.shards[0].parts[role] = theirs.shards[0].parts.at(role);
    forged->write(site_.index / core::kManifestName, io::as_text(core::encode_manifest(manifest)));
    std::string content = other.read(path);
    sign_pages(content, core::part_identity(manifest.shards[0].id, role), kPage);
    forged->write(path, content);
    EXPECT_EQ(Site{*forged}.open().verify().faults, 0U);
    EXPECT_EQ(Site{*forged}.open().verify({.deep = true}).faults, 1U) << path;
    tally_.add("structure of another text, found");
  }
}

TEST_P(ReaderFaults, EveryCallOfEveryQueryFailsInTurn) {
  const std::vector<std::string> patterns = patterns_for(documents_, 3, 1);
  const bool locates = GetParam().options.locate != LocateKind::kNone;
  const auto answers = [&](const Index& index) {
    std::string all = index.document(1).name;
    all += std::to_string(index.find_documents(all).size());
    for (const BatchCount& result : index.count_batch(patterns, {.ignore_case = true})) {
      all += " " + std::to_string(result.count);
    }
    if (locates) {
      for (const Match& match : index.find(patterns[0], {.limit = 3, .sorted = true})) {
        all += " " + std::to_string(Reader(index).line_at(match).number);
      }
      all += index.extract(0, 5000, 300);
    }
    if (GetParam().options.lcp) all += " " + std::to_string(repeats_of(index, 150).size());
    for (const std::string& message : index.verify().messages) throw IoError(message, EIO);
    return all;
  };
  const std::string expected = answers(site_.open());

  WatchedFiles files(files_);
  for (std::uint64_t failing = 0;; ++failing) {
    std::uint64_t calls = 0;
    io::Path failed;
    files.before = [&](std::string_view call, const io::Path& path) {
      if (calls++ == failing) io::throw_io_error(call, failed = path, EIO);
    };
    std::optional<Index> index;
    try {
      index = Site{files}.open({.direct = failing % 2 == 0});
      ASSERT_EQ(answers(*index), expected);
      if (failed.empty()) break;
      tally_.add("failed call of a query, right result");
    } catch (const IoError& error) {
      ASSERT_NE(std::string(error.what()).find(failed), std::string::npos);
      tally_.add("failed call of a query, error");
    }
    // The failure has left nothing wrong in the open index.
    if (index) {
      ASSERT_EQ(answers(*index), expected);
    }
  }
}

INSTANTIATE_TEST_SUITE_P(Faults, ReaderFaults, testing::ValuesIn(variants()),
                         [](const auto& instance) { return instance.param.name; });

}  // namespace
}  // namespace psidex::test
