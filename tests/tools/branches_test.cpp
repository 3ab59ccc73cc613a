#include <fmt/format.h>
#include <gtest/gtest.h>

#include "support/texts.hpp"
#include "tests/tools/shell.hpp"

namespace psidex::test {
namespace {

/// A git repository whose branches `topic` and `fix` edit, add, delete and rename files of `main`.
class Branches : public testing::Test, public Shell {
 protected:
  Branches() {
    for (int file = 0; file < 30; ++file) {
      write(fmt::format("r/{}/{}.c", file % 3, file), wordy_text(file == 0 ? 70'000 : 3000, file));
    }
    git(R"(git init -q -b main; git add .; git commit -qm main
           git switch -qc topic; sed -i '2s/^/topic /' 1/*; echo topic >>0/0.c; echo topic >new.c
           git rm -q 2/2.c; git mv 0/3.c moved.c; git add .; git commit -qm topic
           git switch -qc fix main; sed -i '3s/^/fix /' 1/1*.c 2/2*.c; git commit -qam fix
           git switch -q main; psidex build .psidex . --gitignore -q)");
  }

  std::string git(const std::string& commands) const {
    return ok(
        "set -e; export HOME=$PWD XDG_CONFIG_HOME=$PWD GIT_CONFIG_NOSYSTEM=1 "
        "GIT_{AUTHOR,COMMITTER}_NAME=test EMAIL=test@example.org; cd r; " +
        commands);
  }

  [[nodiscard]] std::string indexed_lines() const {
    return git("psidex grep .psidex -E '.' | sort; psidex count .psidex e");
  }
  [[nodiscard]] std::string scanned_lines() const {
    const std::string grep = "LC_ALL=C grep -ra --exclude-dir=.git --exclude-dir=.psidex ";
    return git(grep + "-n . . | sort; " + grep + "-o e . | wc -l");
  }

  /// Returns the bytes that were indexed.
  std::uint64_t switch_to(const std::string& branch) const {
    const std::string report = git("git switch -q " + branch + "; psidex update .psidex --json");
    EXPECT_TRUE(indexed_lines() == scanned_lines()) << branch;
    return json_number(report, "text_bytes");
  }
};

TEST_F(Branches, AreIndexedOnlyAtTheFirstSwitch) {
  EXPECT_GT(switch_to("topic"), 30'000U);
  EXPECT_EQ(switch_to("main"), 0U);
  EXPECT_GT(switch_to("fix"), 0U);
  // The end of the file that topic has grown is indexed again.
  EXPECT_LT(switch_to("topic"), 5000U);
  EXPECT_EQ(switch_to("fix"), 0U);
  git("echo edit >>1/1.c; psidex update .psidex -q; git stash -q");
  EXPECT_EQ(switch_to("main"), 0U);
  git("psidex verify .psidex --deep; psidex export .psidex ../copy; diff -r -x .git -x .psidex . "
      "../copy");
}

TEST_F(Branches, FilesOfAPipedListComeBackAfterTheyWereMissingOrUnreadable) {
  git(R"(seq 999 | gzip >../whole.gz; cp ../whole.gz z.gz
         { git ls-files; echo z.gz; } | psidex build --force .psidex --files-from - -q)");
  const std::string built = indexed_lines();
  git("git switch -q topic; head -c 99 ../whole.gz >z.gz");
  for (int round = 0; round < 2; ++round) git("psidex update .psidex --skip-unreadable -q");
  EXPECT_EQ(git("psidex status .psidex"), "A\tz.gz\n");
  git("git switch -q main; cp ../whole.gz z.gz");
  EXPECT_EQ(git("psidex status .psidex | grep -v ^M | sort | xargs"), "A 0/3.c A 2/2.c A z.gz\n");
  EXPECT_EQ(json_number(git("psidex update .psidex --json"), "text_bytes"), 0U);
  EXPECT_TRUE(indexed_lines() == built);
}

TEST_F(Branches, AKilledUpdateLeavesOneBranchOrTheOther) {
  switch_to("fix");
  for (int round = 0; round < 6; ++round) {
    const std::string before = scanned_lines();
    const std::string branch = round % 2 == 0 ? "main" : "fix";
    git(fmt::format("git switch -q {}; timeout -s KILL 0.{:03} psidex update .psidex -q || true",
                    branch, 10 + round * round * 5));
    const std::string after = indexed_lines();
    EXPECT_TRUE(after == before || after == scanned_lines());
    EXPECT_EQ(switch_to(branch), 0U);
  }
}

}  // namespace
}  // namespace psidex::test
