#include <gtest/gtest.h>

#include "tests/tools/shell.hpp"

// --where, --in, --by, --sample, --within and --names-from, as they are typed.

namespace psidex::test {
namespace {

class Selecting : public testing::Test {
 protected:
  Selecting() {
    shell_.write("data/a.jsonl", R"({"id": "p", "text": "red fox red", "lang": "en", "year": 999}
{"id": "q", "text": "red and a fox", "lang": "de", "year": 2024}
)");
    shell_.write("data/ab/b.jsonl", R"({"id": "r", "text": "red", "lang": "a\tb"}
{"id": "s", "text": "fox red", "lang": "en", "year": 2020}
)");
    shell_.ok("psidex build x data --id-field id --keep-field lang --keep-field year -q");
  }

  [[nodiscard]] std::string names(const std::string& command) const {
    return shell_.run(command + " | cut -f1 | tr -d '\\n'").out;
  }

  Shell shell_;
};

TEST_F(Selecting, ByFields) {
  EXPECT_EQ(shell_.ok("psidex count x red --where lang=en --where 'year >= 1000'"), "1\n");
  EXPECT_EQ(shell_.ok("psidex grep x -L and --where 'year>1000'"), "s\n");
  EXPECT_EQ(names("psidex list x --where '@file~*/a.jsonl' -g '!p'"), "q");
  shell_.expect_refusal("psidex count x absent --where language=en", "no kept field 'language'");
  shell_.expect_refusal("psidex list x --where lang", "FIELD OP VALUE");
  const Outcome none = shell_.run("psidex count x red --where lang=fr");
  EXPECT_EQ(none.code, 1);
  EXPECT_TRUE(contains(none.err, "no document is selected"));
}

TEST_F(Selecting, ByPathsAsTheShellNamesThem) {
  EXPECT_EQ(names("psidex list x --in data/a"), "");
  EXPECT_EQ(names("psidex list x --in ./data/ab/ --in absent"), "rs");
  EXPECT_EQ(names("cd data/ab; psidex list ../../x --in ../a.jsonl"), "pq");
  EXPECT_EQ(names("cd data/ab; psidex list ../../x --in ."), "rs");
  EXPECT_EQ(names("psidex list x --in /"), "pqrs");
  shell_.ok("ln -s data/ab link; psidex build y link --id-field id -q");
  EXPECT_EQ(names("psidex list x --in link/b.jsonl"), "rs");
  EXPECT_EQ(names("psidex list x --in link/.."), "pqrs");
  EXPECT_EQ(names("psidex list y --in data/ab/b.jsonl"), "rs");
  shell_.ok("mv data moved; psidex update x --moved data=moved -q; rm moved/a.jsonl");
  EXPECT_EQ(names("psidex list x --in moved/a.jsonl"), "pq");
}

TEST_F(Selecting, CountsByAField) {
  EXPECT_EQ(shell_.ok("psidex count x red fox --by lang"), "en\t3\t2\nde\t1\t1\na\\tb\t1\t0\n");
  EXPECT_EQ(shell_.ok("psidex count x red --by year --in data/ab --json"),
            "{\"value\": \"\", \"count\": 1, \"counts\": [1]}\n"
            "{\"value\": \"2020\", \"count\": 1, \"counts\": [1]}\n");
  shell_.expect_refusal("psidex count x red --by colour", "no kept field 'colour'");
}

TEST_F(Selecting, SamplesAndNeighbours) {
  EXPECT_EQ(names("psidex locate x red --sample 9"), "ppqrs");
  EXPECT_EQ(names("psidex docs x red --sample 2").size(), 2U);
  EXPECT_EQ(names("psidex list x --sample 2 --seed 7"), names("psidex list x --sample 2 --seed 7"));
  shell_.expect_refusal("psidex locate x red --seed 1", "--seed needs --sample");
  EXPECT_EQ(names("psidex docs x red fox --within 4"), "ps");
  EXPECT_EQ(names("psidex docs x red fox --within 3"), "");
}

TEST_F(Selecting, RemovesNoMoreThanAllOptionsAgreeOn) {
  shell_.write("names", "p\r\n\r\nq\r\nr");
  shell_.expect_refusal("echo z | cat - names | psidex remove x --names-from -", "named z");
  shell_.expect_refusal("psidex remove x --names-from /dev/null --where lang=en", "lists no name");
  shell_.expect_refusal("psidex remove x --names-from '' --where lang=en", "empty path");
  shell_.expect_refusal("psidex remove x q --where lang=en", "among those named");
  shell_.expect_refusal("psidex remove x --where 'language!=en'", "no kept field");
  shell_.ok("psidex remove x --names-from names -g '[prs]' --where lang=en -q");
  EXPECT_EQ(names("psidex list x"), "qrs");
  shell_.ok("echo q | psidex remove x r --names-from - -q");
  EXPECT_EQ(names("psidex list x"), "s");
}

}  // namespace
}  // namespace psidex::test
