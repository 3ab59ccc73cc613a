#include <gtest/gtest.h>

#include "support/texts.hpp"
#include "tests/tools/shell.hpp"

namespace psidex::test {
namespace {

class Updating : public testing::Test, public Shell {
 protected:
  Updating() {
    write("tree/a", "alpha\n");
    write("tree/b", "beta\n");
    ok("psidex build i tree -q");
  }

  [[nodiscard]] std::string names() const { return ok("psidex list i | cut -f1 | sort | xargs"); }
};

TEST_F(Updating, WorksFromAnyDirectory) {
  ok("rm tree/a; echo gamma >>tree/b; echo delta >tree/c; mkdir far");
  EXPECT_EQ(ok("cd far; psidex status ../i"), "M\ttree/b\nA\ttree/c\nD\ttree/a\n");
  EXPECT_EQ(ok("psidex status i --json | head -1"), "{\"change\": \"M\", \"path\": \"tree/b\"}\n");
  EXPECT_EQ(ok("cd far; psidex update ../i; psidex status ../i"), "");
  EXPECT_EQ(ok("psidex grep i a | sort"), ok("grep -rn a tree | sort"));
  EXPECT_TRUE(contains(run("psidex update i").err, "up to date"));
}

TEST_F(Updating, ARootThatHasGoneIsAnErrorUntilItIsMovedOrDropped) {
  ok("mv tree moved");
  expect_refusal("psidex update i", "tree is missing");
  expect_refusal("psidex status i", "--moved");
  ok("mkdir tree");  // As an empty mount point is.
  expect_refusal("psidex update i", "not the directory that was indexed");
  expect_refusal("psidex update i --moved other=moved", "no input");
  EXPECT_EQ(json_number(ok("psidex update i --moved tree=moved --json"), "text_bytes"), 0U);
  ok("echo gamma >moved/c; psidex update i");
  EXPECT_EQ(names(), "tree/a tree/b tree/c\n");
  EXPECT_EQ(ok("cat $(psidex grep i -l --absolute alpha gamma)"), "alpha\ngamma\n");
  ok("rm moved/*; psidex update i");
  EXPECT_EQ(names(), "\n");
  ok("echo back >moved/d; psidex update i; rm -r moved");
  EXPECT_EQ(names(), "tree/d\n");
  ok("psidex update i --drop tree; psidex update i");
  EXPECT_EQ(names(), "\n");
}

TEST_F(Updating, KeepsWhatCameFromAPipeAndFollowsLists) {
  ok("echo piped | psidex add i -; echo kept >f; psidex add i /dev/stdin <f");
  ok("mkdir l; for n in 1 2 3; do echo $n >l/$n; done; echo l/3 >list");
  ok("ls l/[12] | psidex add i --files-from -; psidex add i --files-from list");
  ok("rm l/1; echo two >l/2; echo 4 >l/4; echo l/4 >list; psidex update i");
  EXPECT_EQ(names(), "(standard input) /dev/stdin l/2 l/4 tree/a tree/b\n");
  EXPECT_EQ(ok("psidex count i piped kept two"), "1\n1\n1\n");
  ok("mv l m");
  expect_refusal("psidex update i", "all files that --files-from - named are missing");
  ok("psidex update i --moved l=m");
  EXPECT_EQ(names(), "(standard input) /dev/stdin l/2 l/4 tree/a tree/b\n");
}

TEST_F(Updating, HoldsOnceWhatWasAddedTwice) {
  ok("echo gamma >tree/c; psidex add i ./tree/c; psidex add i tree/; psidex update i");
  EXPECT_EQ(ok("psidex count i alpha gamma"), "1\n1\n");
  ok("rm tree/c; psidex update i");
  EXPECT_EQ(names(), "tree/a tree/b\n");
}

TEST_F(Updating, ReadsAsTheBuildDid) {
  write("log", wordy_text(9000, 1));
  ok("mv log tree/log; tar cf tree/t.tar tree/a; psidex build --force i tree --unpack --exclude "
     "'*.o'");
  ok("touch tree/x.o; gzip tree/log; tar rf tree/t.tar tree/b");
  EXPECT_EQ(json_number(ok("psidex update i --json"), "text_bytes"), 5U);
  EXPECT_EQ(names(), "tree/a tree/b tree/log.gz tree/t.tar/tree/a tree/t.tar/tree/b\n");
  ok("head -c 99 tree/log.gz >tree/cut.gz");
  expect_refusal("psidex update i", "tree/cut.gz");
  ok("psidex build --force i tree --skip-unreadable; cp tree/cut.gz tree/log.gz; psidex update i");
  EXPECT_EQ(ok("psidex status i"), "A\ttree/cut.gz\nA\ttree/log.gz\n");
  EXPECT_EQ(names(), "tree/a tree/b tree/t.tar tree/x.o\n");
}

TEST_F(Updating, RemovesAtOnceAndPurgesAtAMerge) {
  expect_refusal("psidex remove i tree/a tree/x", "no document named tree/x");
  expect_refusal("psidex remove i -g '*.c'", "nothing was removed");
  expect_refusal("psidex remove i --doc 2", "no document number 2");
  expect_refusal("psidex remove i", "needs a NAME");
  ok("psidex remove i tree/a; touch tree/a; psidex update i --no-merge");
  EXPECT_EQ(names(), "tree/b\n");
  EXPECT_EQ(run("psidex count i alpha").out, "0\n");
  expect_refusal("psidex extract i tree/a", "tree/a");
  EXPECT_EQ(json_number(ok("psidex info i --json"), "dead_bytes"), 6U);
  ok("psidex merge i; psidex build fresh tree/b");
  EXPECT_EQ(ok("cat i/*.{count,locate,text,documents} | cksum"),
            ok("cat fresh/*.{count,locate,text,documents} | cksum"));
}

TEST_F(Updating, WatchesUntilItIsStopped) {
  EXPECT_EQ(ok(R"(psidex update i --watch --interval 0.02 2>log & watcher=$!
                  await() { for _ in $(seq 3000); do "$@" >/dev/null && return; sleep 0.01; done; }
                  echo gamma >tree/c; await psidex grep i gamma
                  mv tree away; await grep 'trying again' log
                  echo delta >away/d; mv away tree; await psidex grep i delta
                  kill $watcher; wait $watcher && psidex count i gamma delta)"),
            "1\n1\n");
  expect_refusal("psidex update i --interval 1", "needs --watch");
}

TEST_F(Updating, OtherWritersWaitForAWatchersRound) {
  EXPECT_EQ(ok(R"(psidex update i --watch --interval 0.001 --rehash -q 2>log & watcher=$!
                  echo gamma >c; mv c tree
                  for _ in $(seq 3000); do psidex grep i -q gamma && break; sleep 0.01; done
                  for n in $(seq 8); do
                    echo "piped $n" | psidex add i - -q && psidex remove i '(standard input)' -q ||
                      echo refused
                  done
                  kill $watcher; wait $watcher; grep -v stopped log; psidex count i gamma)"),
            "1\n");
}

TEST_F(Updating, EachAdviceOfAnUpdateCanBeFollowed) {
  ok("seq 999 | gzip | head -c 99 >tree/cut.gz; echo gamma >tree/c");
  expect_refusal("psidex update i", "--skip-unreadable");
  ok("psidex status i --skip-unreadable; psidex update i --skip-unreadable");
  EXPECT_EQ(names(), "tree/a tree/b tree/c\n");
  ok("rm tree/cut.gz; tar cf tree/t.tar tree/a");
  EXPECT_TRUE(contains(run("psidex update i").err, "give --unpack to 'psidex build --force'"));
  ok("psidex build --force i tree --unpack");
  EXPECT_EQ(names(), "tree/a tree/b tree/c tree/t.tar/tree/a\n");
}

TEST_F(Updating, AnIndexInsideItsTreeIsNeitherIndexedNorSeenByGit) {
  ok("cd tree; psidex build .psidex . --gitignore; cp -a . ../copy; cd ../copy; psidex update "
     ".psidex");
  EXPECT_EQ(ok("psidex list copy/.psidex | cut -f1 | xargs"), "./a ./b\n");
  ok("rm i/.gitignore; psidex merge i; psidex verify i; psidex build --force i tree");
  EXPECT_EQ(ok("cat i/.gitignore tree/.psidex/.gitignore"), "*\n*\n");
}

TEST_F(Updating, GivesTheFileAndTheKeptFieldsOfARecord) {
  write("r.jsonl",
        "{\"text\":\"one\",\"url\":\"u\\\"\xff\",\"m\":{\"a\": [1,\n "
        "NaN]},\"l\":[{\"x\":1},{\"x\":null}]}\n"
        "{\"text\":\"two\",\"m\":{\"a\":0},\"m.a\":true}\n");
  const Outcome built =
      run("psidex build r r.jsonl -q --keep-field url --keep-field m.a --keep-field 'l[].x' "
          "--keep-field no");
  EXPECT_TRUE(contains(built.err, "no record has the field \"no\""));
  ok("psidex merge r");
  for (const char* query : {"locate r one", "grep r one", "grep r -l one", "docs r one", "list r",
                            "extract r --doc 0", "spans r r.jsonl --min-length 3"}) {
    EXPECT_TRUE(contains(
        ok(std::string("psidex ") + query + " --json"),
        R"("file": "r.jsonl", "fields": {"url": "u\"\ufffd", "m.a": [1,null], "l[].x": [1,null]}})"))
        << query;
  }
  EXPECT_TRUE(contains(ok("psidex locate r two --json"), R"("fields": {"m.a": true}})"));
  EXPECT_EQ(run("psidex count r true").out, "0\n");
  write("long.jsonl", R"({"text":"","url":")" + std::string(70'000, 'x') + "\"}");
  expect_refusal("psidex add r long.jsonl", "longer than the limit");

  ok("for n in 1 2; do printf '>chr1\\nACGT\\n' >$n.fa; done; psidex build g 1.fa 2.fa");
  EXPECT_EQ(ok("psidex locate g CG --json --sorted | grep -o '[12].fa' | xargs"), "1.fa 2.fa\n");
}

}  // namespace
}  // namespace psidex::test
