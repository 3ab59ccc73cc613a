#include <gtest/gtest.h>

#include "tests/tools/shell.hpp"

namespace psidex::test {
namespace {

class TraceCommand : public testing::Test {
 protected:
  TraceCommand() {
    shell.write("c.jsonl",
                R"({"id": "a", "url": "u", "text": "Né! The quick,\nbrown fox sleeps."})"
                "\n"
                R"({"id": "b", "url": "v", "text": "A BROWN fox jumps over the lazy dog"})");
    shell.write("q", "the quick brown fox jumps over the moon");
    shell.ok("psidex build i c.jsonl --id-field id --keep-field url -q");
  }

  Shell shell;
};

TEST_F(TraceCommand, PrintsTheBestSources) {
  EXPECT_EQ(shell.ok("psidex trace i q --min-words 3"), "q\t8\t7\tb\t5\n");
  EXPECT_EQ(shell.ok("psidex trace i q --min-words 3 --sources all"),
            "q\t8\t7\tb\t5\nq\t8\t7\ta\t4\n");
  EXPECT_EQ(shell.ok("psidex trace i q --min-words 3 -g a"), "q\t8\t4\ta\t4\n");
  EXPECT_EQ(shell.ok("psidex trace i q --min-words 3 --where url=u --in c.jsonl"),
            "q\t8\t4\ta\t4\n");
  const Outcome none = shell.run("psidex trace i q");
  EXPECT_EQ(none.code, 1);
  EXPECT_EQ(none.out, "q\t8\t0\t\t0\n");
  EXPECT_EQ(
      shell.ok("psidex trace i q --min-words 3 -g a --json --context 3"),
      R"({"query": "q", "query_number": 0, "words": 8, "covered": 4, "exhaustive": true, "spans": )"
      R"([{"start": 0, "end": 19, "words": 4, "count": 1, "exact": true, "text": "the quick brown fox", )"
      R"("example": {"name": "a", "document": 0, "offset": 5, "length": 20}}], "sources": )"
      R"([{"name": "a", "document": 0, "covered": 4, "file": "c.jsonl", "fields": {"url": "u"}, )"
      R"("matches": [{"start": 0, "end": 19, "offset": 5, "length": 20, "snippet_offset": 3, )"
      R"("snippet": "! The quick,\nbrown fox sl"}]}]})"
      "\n");
  EXPECT_TRUE(contains(shell.run("psidex trace i q --min-words 1 --max-occurrences 1").err,
                       "not exhaustive for 1 of the queries"));
  EXPECT_GT(json_number(shell.run("psidex trace i q --min-words 3 --stats").err, "bytes_read"), 0U);
  shell.expect_refusal("psidex trace i q --sources 0", "or all");
  shell.ok("psidex build j c.jsonl --locate none --text none -q");
  shell.expect_refusal("psidex trace j q", "locate");
}

TEST_F(TraceCommand, LooseMatchesRunAcrossLines) {
  EXPECT_EQ(shell.ok("psidex locate i --loose 'QUICK brown'"), "a\t9\t12\n");
  EXPECT_EQ(shell.ok("psidex grep i --loose 'quick brown'"), "a:1:Né! The quick,\n");
  EXPECT_EQ(shell.ok("psidex grep i -o --loose 'quick brown' 'lazy-dog'"),
            "a:1:quick,\nb:1:lazy dog\n");
  EXPECT_EQ(shell.ok("psidex docs i --loose 'brown fox' --not Jumps"), "a\t1\n");
  EXPECT_EQ(shell.run("psidex count i --loose 'row'").out, "0\n");
  shell.expect_refusal("psidex count i --loose '?!'", "no letter or digit");
  shell.expect_refusal("psidex count i --loose -w fox", "cannot go with");
}

}  // namespace
}  // namespace psidex::test
