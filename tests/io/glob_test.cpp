#include "io/glob.hpp"

#include <fnmatch.h>
#include <gtest/gtest.h>

#include <random>

namespace psidex::test {
namespace {

/// The C library's answer for ASCII, on each tail and with each `**/` written out both ways.
bool fnmatch_matches(std::string glob, const std::string& path, bool is_directory) {
  if (glob.ends_with('/')) {
    if (!is_directory) return false;
    glob.pop_back();
  }
  const bool has_slash = glob.find('/') != std::string::npos;
  std::vector<std::string> globs = {glob};
  while (!globs.empty()) {
    const std::string next = globs.back();
    globs.pop_back();
    if (const std::size_t at = ('/' + next).find("/**/"); at != std::string::npos) {
      globs.push_back(std::string(next).erase(at, 3));
      globs.push_back(std::string(next).erase(at, 1));
      continue;
    }
    std::size_t start = has_slash ? 0 : path.rfind('/') + 1;
    do {
      if (::fnmatch(next.c_str(), &path[start], 0) == 0) return true;
      start = path.find('/', start) + 1;
    } while (start > 0);
  }
  return false;
}

/// Puts characters of two, three and four bytes, in the same order, for x, y and z.
std::string with_wide_characters(const std::string& text) {
  std::string wide;
  for (const char byte : text) {
    wide += byte == 'x' ? "Ü" : byte == 'y' ? "内" : byte == 'z' ? "😀" : std::string(1, byte);
  }
  return wide;
}

TEST(Glob, MatchesAsFnmatchDoesButByCharacters) {
  std::mt19937 random(1);  // NOLINT(bugprone-random-generator-seed)
  const auto some = [&](std::initializer_list<const char*> parts, std::size_t most) {
    std::string text;
    for (auto left = 1 + random() % most; left > 0; --left)
      text += parts.begin()[random() % parts.size()];
    return text;
  };
  std::size_t matches = 0;
  for (int round = 0; round < 30'000; ++round) {
    const std::string glob = some({"a",
                                   "x",
                                   "y",
                                   "z",
                                   "*",
                                   "*",
                                   "*",
                                   "?",
                                   "/",
                                   "/",
                                   "**/",
                                   "[ax]",
                                   "[!y]",
                                   "[^a]",
                                   "[x-z]",
                                   "[b-a]",
                                   "[]a]",
                                   "[a-]",
                                   "[[:digit:]z]",
                                   "[[.x.]]",
                                   "[\\]]",
                                   "\\*",
                                   "\\x",
                                   "]"},
                                  5);
    if (glob.ends_with("**/")) continue;
    const std::string path = some({"a", "a", "x", "y", "z", "/", "/", "1", "]", "*", "-"}, 7);
    const io::Glob compiled(with_wide_characters(glob), /*double_star=*/true);
    const bool expected = fnmatch_matches(glob, path, round % 2 == 0);
    ASSERT_EQ(compiled.matches(with_wide_characters(path), round % 2 == 0), expected)
        << glob << " on " << path;
    bool in_directory = false;
    for (std::size_t end = 0; (end = path.find('/', end + 1)) != std::string::npos;) {
      in_directory = in_directory || fnmatch_matches(glob, path.substr(0, end), true);
    }
    ASSERT_EQ(compiled.matches_directory_of(with_wide_characters(path)), in_directory)
        << glob << " above " << path;
    matches += expected ? 1 : 0;
  }
  EXPECT_GT(matches, 2000U);
}

TEST(Glob, TakesStrayBytesAndOpenBracketsAsTheyAre) {
  EXPECT_TRUE(io::Glob("caf?.txt").matches("caf\xe9.txt", false));
  EXPECT_FALSE(io::Glob("café.txt").matches("caf\xe9.txt", false));
  EXPECT_FALSE(io::Glob("caf??.txt").matches("café.txt", false));
  EXPECT_TRUE(io::Glob("[a*").matches("[ab", false));
  EXPECT_FALSE(io::Glob("a/**/b").matches("a/b", false));
  EXPECT_TRUE(io::Glob("a/**/", /*double_star=*/true).matches_directory_of("a/b"));
}

TEST(Glob, DoesNotMultiplyItsWildcards) {
  std::string glob;
  std::string path;
  for (int part = 0; part < 500; ++part) {
    glob += "**/*a/";
    path += "a/a/";
  }
  EXPECT_TRUE(io::Glob(glob + "b", true).matches(path + "b", false));
  EXPECT_FALSE(io::Glob(glob + "b", true).matches_directory_of(path + "b"));
  EXPECT_FALSE(io::Glob(std::string(1 << 20, '[')).matches(path, false));
}

}  // namespace
}  // namespace psidex::test
