#include <gtest/gtest.h>

#include <random>

#include "tests/tools/shell.hpp"

namespace psidex::test {
namespace {

constexpr const char* kOwnGitHome =
    "export HOME=$PWD XDG_CONFIG_HOME= GIT_CONFIG_NOSYSTEM=1; unset GIT_DIR GIT_INDEX_FILE; ";

/// Compares the documents of a build in `directory` with the files that git lists there.
void expect_as_git(const Shell& shell, const std::string& directory) {
  const std::string start = kOwnGitHome + ("cd " + directory + "; ");
  EXPECT_EQ(
      shell.ok(
          start +
          "psidex build ~/i . --gitignore --force -q --memory 32M --count wavelet --locate none && "
          "psidex list ~/i | cut -f1 | cut -c3- | sort"),
      shell.ok(start +
               "git ls-files -z --cached --others --exclude-standard | sort -z | tr '\\0' '\\n'"))
      << directory;
}

TEST(Gitignore, EqualsGitOnRandomRules) {
  const std::vector<std::string> names = {"a", "b", "ab", "a.o", ".b", "a b", "#a", "!b"};
  const std::vector<std::string> globs = {"a",    "b",     "*",     "**",   "a*",   "*.o", "?",
                                          "[ab]", "[!a]*", "a\\ b", "\\#a", "\\!b", ".*"};
  std::mt19937 random(1);
  const auto pick = [&](const std::vector<std::string>& from) {
    return from[random() % from.size()];
  };
  const Shell shell;
  for (int tree = 0; tree < 60; ++tree) {
    const std::string top = "r/" + std::to_string(tree) + '/';
    for (int file = 0; file < 25; ++file) {
      std::string directory = top;
      for (auto depth = random() % 4; depth > 0; --depth) directory += pick({"a/", "b/", "ab/"});
      const std::string name = pick(names);
      const bool is_free = directory.size() > top.size() + 5 || name.size() > 2;
      const std::string leaf = is_free ? name + 'x' : 'x' + name;
      shell.write(directory + leaf, "text");
      shell.write(directory + pick({"a.o", ".b", "a b", "#a", "!b", "c"}), "text");
      if (file % 8 != 0) continue;
      std::string rules;
      for (int rule = 0; rule < 3; ++rule) {
        rules += pick({"", "", "!", "/", "!/", "#"}) + pick(globs);
        for (auto more = random() % 3; more > 0; --more) rules += '/' + pick(globs);
        rules += pick({"\n", "\n", "/\n", "  \n", "\r\n"});
      }
      shell.write((file == 0 ? top : directory) + ".gitignore", rules);
    }
  }
  shell.ok(kOwnGitHome + std::string("git init -q r"));
  expect_as_git(shell, "r");
}

TEST(Gitignore, KnowsTheRepositoryAndWhatItTracks) {
  for (const std::string form : {"", "--object-format=sha256"}) {
    const Shell shell;
    for (const char* name : {"a.c", "a.o", "kept.o", "out/x", "out/deep/kept", "out/deep/x",
                             "sub/b.c", "sub/b.o", "sub/top", "top", "own", "mine", "users"}) {
      shell.write(std::string("r/") + name, "text");
    }
    shell.write("r/.gitignore", "\xef\xbb\xbf*.o\nout/\n/top\n");
    shell.write(".config/git/ignore", "users\n");
    shell.write("rules", "mine\n");
    shell.ok(kOwnGitHome + ("git init -q " + form) +
             " r; cd r; mkdir -p .git/info; echo own >.git/info/exclude; git add -f a.c kept.o "
             "out/deep/kept");
    expect_as_git(shell, "r");
    expect_as_git(shell, "r/sub");
    shell.ok(kOwnGitHome + std::string("cd r; git config --global core.excludesFile '~/rules'; git "
                                       "add -fN sub/b.o; git update-index --index-version 4"));
    expect_as_git(shell, "r");
    shell.ok(kOwnGitHome +
             std::string(
                 "cd r; git -c user.name=test -c user.email=test@example.invalid commit -qm one; "
                 "git worktree add -q ../w; touch ../w/own ../w/new ../w/new.o"));
    expect_as_git(shell, "w");

    const std::string said = shell.ok("psidex build j r --memory 32M 2>&1");
    EXPECT_TRUE(contains(said, "(r/.git)") && contains(said, "--gitignore")) << said;
    EXPECT_FALSE(contains(said, "warning")) << said;
  }
}

/// The documents of a quiet build of `root`, after any warnings. `before` precedes the command.
std::string taken(const Shell& shell, const std::string& root, const std::string& before = "") {
  return shell.ok(kOwnGitHome + before +
                  " $(command -v psidex) build i --gitignore --force -q --memory 32M " + root +
                  " 2>&1 && psidex list i | cut -f1 | xargs");
}

TEST(Gitignore, FollowsASplitIndexAndAllSettings) {
  const Shell shell;
  for (const char* name : {".env", "a", "b", "c", "d", "e", "caf\u00e9"})
    shell.write(std::string("r/") + name, "x");
  const auto run = [&](const std::string& commands) {
    shell.ok(kOwnGitHome + ("cd r; set -e; " + commands));
    expect_as_git(shell, "r");
  };
  run("git init -q; git add .env; git update-index --split-index; printf '.env\\n[b-a]\\ncaf?\\n' "
      ">.gitignore; git -c splitIndex.maxPercentChange=100 rm -q --cached .env");
  run("echo c >~/c; git config -f ~/more core.excludesFile ~/c; git config --global include.path "
      "~/more");
  EXPECT_EQ(taken(shell, "r"), "r/.gitignore r/a r/caf\u00e9 r/d r/e\n");
  EXPECT_EQ(taken(shell, "r",
                  "echo d >d; git config -f global core.excludesFile ~/d; "
                  "GIT_CONFIG_GLOBAL=~/global GIT_DIR=/nowhere"),
            "r/.gitignore r/a r/c r/caf\u00e9 r/e\n");
  run("echo e >~/e; git config extensions.worktreeConfig true; git config --worktree "
      "core.excludesFile ~/e");
}

TEST(Gitignore, RunsNoProgramOfTheRepository) {
  const Shell shell;
  shell.write("r/a", "x");
  shell.write("program", "#!/bin/sh\ntouch ~/ran\n");
  // The ignore file is missing from a partial clone, so git would fetch it.
  shell.ok(kOwnGitHome + std::string(R"(chmod +x program; cd r; git init -q; git add a
    git update-index --add --cacheinfo "100644,$(echo x | git hash-object --stdin),.gitignore"
    git update-index --skip-worktree .gitignore; touch b; mkdir -p .git/hooks; cp ~/program .git/hooks/post-index-change
    git config remote.origin.url ~/nowhere; git config remote.origin.promisor true
    for key in core.fsmonitor core.pager pager.ls-files remote.origin.uploadpack; do git config $key ~/program; done)"));
  EXPECT_EQ(taken(shell, "r"), "r/a r/b\n");
  EXPECT_FALSE(std::filesystem::exists(shell / "ran"));
  shell.ok(kOwnGitHome + std::string("git -C r ls-files -o --exclude-standard; test -e ran"));
}

TEST(Gitignore, AppliesTheRulesWhereGitDoesNotList) {
  const Shell shell;
  for (const char* name : {"r/a", "r/a.o", "r/mine", "r/out/b", "r/out/b.o", "far/c", "far/c.o"})
    shell.write(name, "x");
  shell.write("r/.gitignore", "*.o\nout/\n");
  shell.ok(kOwnGitHome +
           std::string("echo mine >rules; git config --global core.excludesFile ~/rules"));
  EXPECT_EQ(taken(shell, "r"), "r/.gitignore r/a\n");

  shell.ok(
      kOwnGitHome +
      std::string("git init -q r; git init -q r/inner; touch r/inner/d.o; ln -s ../far r/link"));
  EXPECT_EQ(taken(shell, "r/out"), "r/out/b\n");
  EXPECT_EQ(taken(shell, "r --follow-links"), "r/.gitignore r/a r/inner/d.o r/link/c\n");
  const std::string without_git = taken(shell, "r", "PATH=/nowhere");
  EXPECT_TRUE(contains(without_git, "git is not installed") &&
              without_git.ends_with("\nr/.gitignore r/a r/inner/d.o r/mine\n"))
      << without_git;
}

TEST(Gitignore, KeepsADeepTreeWithinTheCap) {
  const Shell shell;
  const std::string build = "psidex build i r --gitignore --force --memory 32M --json";
  shell.ok(
      "mkdir -p r/$(printf 'd/%.0s' $(seq 1900)); echo text >r/$(printf 'd/%.0s' $(seq 1900))f");
  for (std::string command : {"ulimit -n 256; ", "git init -q r; ulimit -n 256; "}) {
    const std::string report = shell.ok(kOwnGitHome + command.append(build));
    EXPECT_EQ(json_number(report, "documents"), 1);
#if !defined(__SANITIZE_ADDRESS__) && !defined(__SANITIZE_THREAD__) && !defined(__clang__)
    EXPECT_LE(json_number(report, "peak_memory"), 32 << 20);
#endif
  }
  shell.ok("rm -rf r");
}

}  // namespace
}  // namespace psidex::test
