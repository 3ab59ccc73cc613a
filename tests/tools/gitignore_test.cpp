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

}  // namespace
}  // namespace psidex::test
