#include <gtest/gtest.h>

#include "tests/tools/shell.hpp"

namespace psidex::test {
namespace {

class SpansCommand : public testing::Test {
 protected:
  void SetUp() override {
    shell.write("t/a", "the quick brown fox");
    shell.write("t/b", "brown fox jumps; the end");
    shell.ok("psidex build i t -q");
  }

  Shell shell;
};

TEST_F(SpansCommand, PrintsSpansCoverageAndSources) {
  shell.write("q\t1", "a quick brown fox jumped");
  EXPECT_EQ(shell.ok("psidex spans i q* --min-length 5"), "q\\t1\t1\t17\t1\nq\\t1\t8\t22\t1\n");
  shell.write("r.jsonl", R"({"id": "x", "q": "Xbrown foxX"})"
                         "\n"
                         R"({"id": "y", "q": "none"})");
  const std::string records = "psidex spans i r.jsonl --min-length 5 --text-field q --id-field id";
  EXPECT_EQ(shell.ok(records + " --coverage"), "x\t9\t11\ny\t0\t4\n");
  EXPECT_EQ(shell.ok(records + " --coverage --json | tail -1"),
            R"({"query": "y", "query_number": 1, "covered": 0, "length": 4})"
            "\n");
  EXPECT_EQ(shell.ok(records + " --json"),
            R"({"query": "x", "query_number": 0, "start": 1, "end": 10, "count": 2, "sources": )"
            R"([{"name": "t/a", "document": 0, "offset": 10}, )"
            R"({"name": "t/b", "document": 1, "offset": 0}]})"
            "\n");
  EXPECT_FALSE(contains(shell.ok(records + " --json --sources 0"), "sources"));
  const std::string stats = shell.run(records + " --stats --threads 2").err;
  EXPECT_EQ(json_number(stats, "queries"), 2);
  EXPECT_EQ(json_number(stats, "occurrences"), 1);
  EXPECT_GT(json_number(stats, "count"), 0);
  EXPECT_EQ(shell.run("psidex spans i r.jsonl --format text --min-length 20").code, 1);
}

TEST_F(SpansCommand, ReadsSequencesAsTheIndexDid) {
  shell.write("g.fa", ">chr\nAAACCCGGttagcATGCCATTTGACCAGT\n");
  shell.write("r.fq", "@r1 x\nCATgctaaCCGN\n+\nIIIIIIIIIIII\n");
  shell.ok("gzip r.fq; psidex build g g.fa -q; psidex build k g.fa --keep-case -q");
  for (const std::string index : {"g", "k"}) {
    const std::string command = "psidex spans " + index + " - --min-length 8 <r.fq.gz";
    EXPECT_EQ(shell.ok(command + " --both-strands"), "r1\t0\t11\t1\n");
    EXPECT_TRUE(
        contains(shell.ok(command + " --both-strands --json"), R"("offset": 5, "strand": "-")"));
    EXPECT_EQ(shell.run(command).code, 1);
  }
}

TEST_F(SpansCommand, RefusesOrSkipsWhatIsWrong) {
  shell.ok("seq 99999 | sed 's/^/the quick /' | gzip >cut.gz; truncate -s 99999 cut.gz");
  shell.expect_refusal("psidex spans i cut.gz --min-length 5", "cut.gz");
  const Outcome skipped = shell.run("psidex spans i cut.gz t/a --min-length 5 --skip-unreadable");
  EXPECT_EQ(skipped.out, "t/a\t0\t19\t1\n");
  EXPECT_TRUE(contains(skipped.err, "warning: cut.gz"));
  shell.expect_refusal("psidex spans i t/a", "--min-length");
  shell.expect_refusal("psidex spans i t/a --min-length 0", "--min-length");
  shell.expect_refusal("psidex spans i nowhere --min-length 5", "nowhere");
  shell.expect_refusal("psidex spans i t/a --min-length 5 --sources 1", "--json");
  shell.ok("psidex build c t -q --locate none --text none");
  EXPECT_FALSE(contains(shell.ok("psidex spans c t/a --min-length 5 --json"), "sources"));
  shell.expect_refusal("psidex spans c t/a --min-length 5 --json --sources 1", "cannot locate");
}

TEST_F(SpansCommand, NextPrintsWhatFollows) {
  EXPECT_EQ(shell.ok("psidex next i fox"), "20\t1\nend\t1\n");
  EXPECT_EQ(shell.ok("psidex next i --hex 6f"), "77\t2\n78\t2\n");
  EXPECT_EQ(shell.run("psidex next i 'a quick'").code, 1);
  const Outcome backed = shell.run("psidex next i 'a quick' --backoff");
  EXPECT_EQ(backed.out, "20\t1\n");
  EXPECT_TRUE(contains(backed.err, "the last 6 of"));
  EXPECT_EQ(shell.ok("psidex next i 'a quick' --backoff --json"),
            R"({"byte": "20", "count": 1, "total": 1, "suffix_length": 6})"
            "\n");
  EXPECT_EQ(json_number(shell.run("psidex next i e --stats").err, "occurrences"), 3);
  shell.expect_refusal("psidex next i ''", "empty");
}

TEST_F(SpansCommand, RepeatsPrintsRanges) {
  EXPECT_EQ(shell.ok("psidex repeats i --min-length 4"),
            "t/a\t0\t4\nt/a\t10\t19\nt/b\t0\t9\nt/b\t17\t21\n");
  EXPECT_EQ(shell.ok("psidex repeats i --min-length 5 --keep-first --json"),
            R"({"name": "t/b", "document": 1, "start": 0, "end": 9})"
            "\n");
  EXPECT_EQ(shell.run("psidex repeats i --min-length 10").code, 1);
  shell.expect_refusal("psidex repeats i", "--min-length");
  shell.expect_refusal("psidex repeats i --min-length 0", "--min-length");
  shell.ok("echo quick bro >c && psidex add i c -q");
  EXPECT_EQ(shell.ok("psidex repeats i --min-length 9 --keep-first --align word | tail -n1"),
            "c\t0\t9\n");
  shell.ok("psidex build counts t -q --locate none --text none");
  shell.expect_refusal("psidex repeats counts --min-length 4", "--text korder");
}

}  // namespace
}  // namespace psidex::test
