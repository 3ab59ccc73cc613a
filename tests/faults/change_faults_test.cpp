#include <gtest/gtest.h>

#include "support/faults.hpp"
#include "support/indexes.hpp"
#include "support/texts.hpp"

namespace psidex::test {
namespace {

/// "update" removes, renames, adds and merges. "switch" goes back to some files of a dormant shard
/// and of a removal, and leaves another shard dormant.
class ChangeFaults : public testing::TestWithParam<std::string> {
 protected:
  ChangeFaults() {
    const auto write = [&](std::string_view names, std::size_t length) {
      for (const char name : names) tree_.write({name}, wordy_text(length, name));
    };
    const bool switches = GetParam() == "switch";
    write("a", switches ? 100 : 1500);
    write("bc", 700);
    if (switches) write("d", 100);
    Site{start_}.build({tree_.path()}, variant("fast"));
    if (switches) {
      for (const std::size_t length : {101, 102}) {
        write("ad", length);
        Site{start_}.update();
      }
      write("a", 100);
      write("d", 101);
    } else {
      tree_.write("a", "changed");
      std::filesystem::rename(tree_ / "b", tree_ / "renamed");
    }
    old_ = state_of(start_);
    const auto files = start_.after(Crash::kKill);
    const UpdateReport report = change(*files);
    EXPECT_EQ(report.build.text_bytes, GetParam() == "update" ? 7U : 0U);
    EXPECT_EQ(report.merged_shards > 0, GetParam() == "update");
    new_ = state_of(*files);
    EXPECT_NE(old_, new_);
  }

  UpdateReport change(io::FileSystem& files) const {
    return GetParam() == "remove" ? Site{files}.remove({{tree_ / "c"}}) : Site{files}.update();
  }

  /// The documents, and a count, of an index that is whole.
  static std::string state_of(MemoryFiles& files) {
    const Index index = Site{files}.open();
    EXPECT_EQ(index.verify().faults, 0U);
    std::string state = std::to_string(index.count("e"));
    for (std::uint64_t number = 0; number < index.document_count(); ++number) {
      state += index.document(number).name + index.extract(number);
    }
    return state;
  }

  /// Returns whether it is the new state. The old one can be made that, with nothing left over.
  bool expect_old_or_new(MemoryFiles& files, bool try_again) {
    const std::string state = state_of(files);
    if (state == new_) return true;
    EXPECT_EQ(state, old_);
    if (!try_again) return false;
    change(files);
    EXPECT_EQ(state_of(files), new_);
    std::uint64_t bytes = 0;
    for (const auto& [name, content] : Site{files}.contents()) bytes += content.size();
    EXPECT_EQ(bytes, Site{files}.open().info().bytes.total);
    return false;
  }

  TempDir tree_;
  MemoryFiles start_;
  std::string old_;
  std::string new_;
};

TEST_P(ChangeFaults, EveryCallFailsInTurn) {
  fail_each_call(
      start_, [&](io::FileSystem& files) { change(files); },
      [&](MemoryFiles& files, auto call) { return expect_old_or_new(files, call % 4 == 0); });
}

TEST_P(ChangeFaults, ACrashAtEveryStepLeavesTheOldIndexOrTheNew) {
  crash_at_each_step(
      start_, [&](io::FileSystem& files) { change(files); },
      [&](MemoryFiles& files, auto crash) { return expect_old_or_new(files, crash % 7 == 0); });
}

INSTANTIATE_TEST_SUITE_P(Faults, ChangeFaults, testing::Values("update", "remove", "switch"),
                         [](const auto& instance) { return instance.param; });

TEST(ChangedIndex, HasEveryPageOfItsFurtherPartsVerified) {
  const TempDir tree;
  tree.write("r.jsonl", "{\"text\":\"one\",\"n\":1}\n{\"text\":\"two\",\"n\":2}\n");
  MemoryFiles files;
  const Site site{files};
  site.build({tree.path()}, {.input = {.keep_fields = {"n"}}, .page_size = io::kMinPageSize});
  site.remove({.numbers = {0}});
  std::uint64_t pages = 0;
  for (const auto& [name, content] : site.contents()) {
    if (name == "manifest") continue;
    for (std::size_t byte = 9; byte < content.size(); byte += io::kMinPageSize, ++pages) {
      std::string flipped = content;
      flipped[byte] ^= 1;
      files.write(site.index / name, flipped);
      EXPECT_NE(site.open().verify().messages.at(0).find(name), std::string::npos);
    }
    files.write(site.index / name, content);
  }
  EXPECT_EQ(site.open().verify({.deep = true}).pages, pages);
}

}  // namespace
}  // namespace psidex::test
