#include <gtest/gtest.h>

#include "external/api/copying.hpp"
#include "support/faults.hpp"
#include "support/indexes.hpp"
#include "support/texts.hpp"
#include "support/watched_files.hpp"

namespace psidex::test {
namespace {

struct CopyScenario {
  std::string name;
  bool joins;
  bool is_new;
  bool links = true;
};

/// A publish or a join to a directory, run again and again from the same start.
class CopyFaults : public testing::TestWithParam<CopyScenario> {
 protected:
  CopyFaults() {
    if (!GetParam().is_new) Site{start_}.build(inputs_.paths(0, 1), variant("count_only"));
    Site{start_, kFirst}.build(inputs_.paths(1, 2), variant("count_only"));
    Site{start_, kSecond}.build(inputs_.paths(2), variant("count_only"));
    old_ = state_of(start_);
    const auto files = start_.after(Crash::kKill);
    copy(*files);
    new_ = state_of(*files);
    finished_ = Site{*files}.contents();
    const auto first = documents_.begin() + (GetParam().joins && !GetParam().is_new ? 0 : 1);
    const Documents expected(first, documents_.end() - (GetParam().joins ? 0 : 1));
    EXPECT_EQ(Site{*files}.open().count("e"), scan(expected, "e").size());
    EXPECT_NE(old_, new_);
  }

  static void copy(io::FileSystem& inner) {
    WatchedFiles files(inner);
    files.links = GetParam().links;
    if (GetParam().joins) {
      external::join_on(files, kCopy, {kFirst, kSecond},
                        {{.tmp = MemoryFiles::kRoot, .threads = 1}});
    } else {
      external::publish_on(files, kFirst, kCopy, {{.threads = 1}, true, {}});
    }
  }

  /// The documents' names, and a count, of an index that is whole. Empty if there is none.
  static std::string state_of(MemoryFiles& files) {
    if (!files.status(kCopy)) return {};
    const Index index = Site{files}.open();
    EXPECT_EQ(index.verify().faults, 0U);
    std::string state = std::to_string(index.count("e"));
    for (std::uint64_t number = 0; number < index.document_count(); ++number) {
      state += index.document(number).name;
    }
    return state;
  }

  /// Returns whether it is the new state. Either way, a second run leaves that and nothing else.
  bool expect_old_or_new(MemoryFiles& files) {
    const std::string state = state_of(files);
    EXPECT_TRUE(state == old_ || state == new_) << state;
    copy(files);
    EXPECT_TRUE(Site{files}.contents() == finished_);
    EXPECT_TRUE((Site{files, kFirst}.contents() == Site{start_, kFirst}.contents()));
    return state == new_;
  }

  static inline const std::string kCopy = MemoryFiles::kRoot / "index";
  static inline const std::string kFirst = MemoryFiles::kRoot / "first";
  static inline const std::string kSecond = MemoryFiles::kRoot / "second";
  const Documents documents_ = {wordy_text(700, 1), wordy_text(700, 2), wordy_text(700, 3)};
  InputFiles inputs_{documents_};
  MemoryFiles start_;
  std::string old_;
  std::string new_;
  std::map<std::string, std::string> finished_;
};

TEST_P(CopyFaults, EveryCallFailsInTurn) {
  fail_each_call(
      start_, copy, [&](MemoryFiles& files, auto) { return expect_old_or_new(files); }, false);
}

TEST_P(CopyFaults, ACrashAtEveryStepLeavesTheOldIndexOrTheNew) {
  crash_at_each_step(start_, copy,
                     [&](MemoryFiles& files, auto) { return expect_old_or_new(files); });
}

INSTANTIATE_TEST_SUITE_P(Faults, CopyFaults,
                         testing::Values(CopyScenario{"publish_anew", false, true},
                                         CopyScenario{"publish", false, false},
                                         CopyScenario{"join_anew", true, true},
                                         CopyScenario{"join", true, false},
                                         CopyScenario{"join_without_links", true, false, false}),
                         [](const auto& instance) { return instance.param.name; });

TEST(LiveIndex, IsCopiedWholeWhateverAWriterDoesMeanwhile) {
  const Documents documents = {wordy_text(700, 1), wordy_text(700, 2)};
  const InputFiles inputs(documents);
  const io::Path copy = MemoryFiles::kRoot / "copy";
  MemoryFiles start;
  Site{start}.build(inputs.paths(0, 1), variant("small"));
  for (std::uint64_t moment = 0; !HasFailure(); ++moment) {
    const auto memory = start.after(Crash::kKill);
    WatchedFiles files(*memory);
    std::uint64_t calls = 0;
    // This replaces every file of the index, just before one of the copy's calls on it.
    files.before = [&](std::string_view, const io::Path& path) {
      if (path.parent_path() != Site{start}.index || calls++ != moment) return;
      Site{*memory}.add(inputs.paths(1));
      Site{*memory}.merge();
    };
    external::publish_on(files, Site{start}.index, copy, {{.threads = 1}});
    if (calls <= moment) break;
    const Index index = Site{*memory, copy}.open();
    const auto count = static_cast<std::ptrdiff_t>(index.document_count());
    EXPECT_EQ(difference(index, Documents(documents.begin(), documents.begin() + count)), "");
  }
}

}  // namespace
}  // namespace psidex::test
