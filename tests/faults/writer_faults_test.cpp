#include <gtest/gtest.h>

#include "core/format/index_directory.hpp"
#include "support/faults.hpp"
#include "support/indexes.hpp"
#include "support/texts.hpp"
#include "support/watched_files.hpp"

namespace psidex::test {
namespace {

enum class Change : std::uint8_t { kBuild, kReplace, kAdd, kMerge };

struct Scenario {
  std::string name;
  Change change;
  std::string variant;
  std::uint64_t shard_size = 0;
  std::uint64_t phase_memory = 0;
  bool links = true;
};

/// One change to an index, run again and again from the same start.
class WriterFaults : public testing::TestWithParam<Scenario> {
 protected:
  WriterFaults() {
    options_.shard_size = GetParam().shard_size;
    if (GetParam().change != Change::kBuild) Site{start_}.build(inputs_.paths(0, 1), options_);
    if (GetParam().change == Change::kMerge) Site{start_}.add(inputs_.paths(1), options_);
    const auto files = start_.after(Crash::kKill);
    change(*files, false);
    new_ = Site{*files}.contents();
    EXPECT_EQ(difference(Site{*files}.open(), documents_), "");
  }

  void change(io::FileSystem& inner, bool resume) const {
    WatchedFiles files(inner);
    files.links = GetParam().links;
    const Site site{files, kIndex, GetParam().phase_memory};
    BuildOptions options = options_;
    options.resume = resume;
    options.force = GetParam().change == Change::kReplace;
    if (GetParam().change == Change::kAdd) {
      site.add(inputs_.paths(1), options);
    } else if (GetParam().change == Change::kMerge) {
      site.merge(options);
    } else {
      site.build(inputs_.paths(), options);
    }
  }

  /// Whether every file of `expected` is there, to the byte.
  static bool holds(MemoryFiles& files, const std::map<std::string, std::string>& expected) {
    for (const auto& [name, content] : expected) {
      if (!files.status(kIndex / name) || files.read(kIndex / name) != content) return false;
    }
    return true;
  }
  [[nodiscard]] bool is_old(MemoryFiles& files) {
    if (GetParam().change == Change::kBuild) return !files.status(kIndex);
    if (GetParam().links || files.status(kIndex / core::kManifestName)) {
      return holds(files, Site{start_}.contents());
    }
    auto parts = Site{start_}.contents();
    parts.erase(std::string(core::kManifestName));
    return holds(files, parts) && core::take_snapshot(files, kIndex).manifest ==
                                      core::take_snapshot(start_, kIndex).manifest;
  }

  /// Returns whether the index is the new one. Otherwise it is the old one, and a resumed change
  /// makes it the new one with nothing left over.
  bool expect_new_or_resumable(MemoryFiles& files) {
    if (holds(files, new_)) return true;
    EXPECT_TRUE(is_old(files));
    change(files, true);
    EXPECT_TRUE(Site{files}.contents() == new_);
    EXPECT_EQ(files.list(MemoryFiles::kRoot).size(), 1U);
    return false;
  }

  static inline const io::Path kIndex = MemoryFiles::kRoot / "index";
  const Documents documents_ = {wordy_text(2500, 1), wordy_text(2500, 1), random_text(500, 256, 2)};
  InputFiles inputs_{documents_};
  BuildOptions options_ = variant(GetParam().variant);
  MemoryFiles start_;
  std::map<std::string, std::string> new_;
};

TEST_P(WriterFaults, EveryCallFailsInTurn) {
  fail_each_call(
      start_, [&](io::FileSystem& files) { change(files, false); },
      [&](MemoryFiles& files, auto) { return expect_new_or_resumable(files); });
}

TEST_P(WriterFaults, ACrashAtEveryStepLeavesTheOldIndexOrTheNew) {
  crash_at_each_step(
      start_, [&](io::FileSystem& files) { change(files, false); },
      [&](MemoryFiles& files, auto) { return expect_new_or_resumable(files); });
}

INSTANTIATE_TEST_SUITE_P(
    Faults, WriterFaults,
    testing::Values(Scenario{"build", Change::kBuild, "fast"},
                    Scenario{"spill", Change::kBuild, "fast", 0, 64 << 10},
                    Scenario{"compact", Change::kBuild, "compact"},
                    Scenario{"trie", Change::kBuild, "trie"},
                    Scenario{"replace", Change::kReplace, "small", 3000},
                    Scenario{"add", Change::kAdd, "small"},
                    Scenario{"merge", Change::kMerge, "no_count"},
                    Scenario{"add_without_links", Change::kAdd, "small", 0, 0, false},
                    Scenario{"replace_without_links", Change::kReplace, "count_only", 0, 0, false}),
    [](const auto& instance) { return instance.param.name; });

}  // namespace
}  // namespace psidex::test
