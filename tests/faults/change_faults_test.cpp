#include <gtest/gtest.h>

#include <cerrno>

#include "faults/tally.hpp"
#include "support/indexes.hpp"
#include "support/texts.hpp"
#include "support/watched_files.hpp"

namespace psidex::test {
namespace {

/// An update that removes, renames, adds and merges; or a removal.
class ChangeFaults : public testing::TestWithParam<bool> {
 protected:
  ChangeFaults() {
    for (const char* name : {"a", "b", "c"}) tree_.write(name, wordy_text(700, name[0]));
    Site{start_}.build({tree_.path()}, variant("fast"));
    old_ = state_of(start_);
    tree_.write("a", "changed");
    std::filesystem::rename(tree_ / "b", tree_ / "renamed");
    const auto files = start_.after(Crash::kKill);
    change(*files);
    new_ = state_of(*files);
    EXPECT_NE(old_, new_);
  }

  void change(io::FileSystem& files) const {
    GetParam() ? Site{files}.update() : Site{files}.remove({{tree_ / "c"}});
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
  Tally tally_;
};

TEST_P(ChangeFaults, EveryCallFailsInTurn) {
  for (std::uint64_t failing = 0; !HasFailure(); ++failing) {
    const auto memory = start_.after(Crash::kKill);
    WatchedFiles files(*memory);
    std::atomic<std::uint64_t> calls = 0;
    io::Path failed;
    files.before = [&](std::string_view call, const io::Path& path) {
      if (calls++ == failing)
        io::throw_io_error(call, failed = path, call == "write" ? ENOSPC : EIO);
    };
    std::string message;
    try {
      change(files);
    } catch (const Error& error) {
      message = error.what();
    }
    if (calls <= failing) break;
    SCOPED_TRACE(testing::Message() << failed << ": " << message);
    const bool is_new = expect_old_or_new(*memory, failing % 4 == 0);
    tally_.add(is_new ? "failed call, new index" : "failed call, old index");
    EXPECT_TRUE(message.empty() || message.find(failed) != std::string::npos);
    EXPECT_EQ(is_new, message.empty() || message.find("has been written") != std::string::npos ||
                          message.find("is up to date") != std::string::npos);
  }
}

TEST_P(ChangeFaults, ACrashAtEveryStepLeavesTheOldIndexOrTheNew) {
  const auto memory = start_.after(Crash::kKill);
  WatchedFiles files(*memory);
  std::uint64_t seed = 0;
  const auto crash_now = [&](bool acknowledged) {
    for (const Crash crash :
         {Crash::kKill, Crash::kLoseAll, Crash::kKeepNames, Crash::kRandom, Crash::kRandom}) {
      if (HasFailure()) return;
      ++seed;
      const bool is_new = expect_old_or_new(*memory->after(crash, seed), seed % 7 == 0);
      tally_.add(std::string(crash == Crash::kKill ? "kill" : "power loss") +
                 (is_new ? ", new index" : ", old index"));
      EXPECT_TRUE(is_new || !acknowledged);
    }
  };
  files.before = [&](std::string_view call, const io::Path& path) {
    if (call == "read" || call == "examine" || call == "list" ||
        path.filename() == ".psidex-build") {
      return;
    }
    SCOPED_TRACE(std::string(call) + " " + path.string());
    crash_now(false);
  };
  change(files);
  crash_now(true);
}

INSTANTIATE_TEST_SUITE_P(Faults, ChangeFaults, testing::Bool(),
                         [](const auto& instance) { return instance.param ? "update" : "remove"; });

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
