// Ordinary inputs give the right answer, or a message that says why not.

#include <gtest/gtest.h>

#include "tests/tools/shell.hpp"

namespace psidex::test {
namespace {

class InputCases : public testing::Test {
 protected:
  /// What a quiet build of the index `i` prints.
  std::string build(const std::string& arguments) const {
    return shell.ok("psidex build i --force -q --memory 32M " + arguments + " 2>&1");
  }
  std::string add(const std::string& arguments) const {
    return shell.ok("psidex add i -q --memory 32M " + arguments + " 2>&1");
  }
  std::string summary(const std::string& arguments) const {
    return shell.ok("psidex build i --force --memory 32M " + arguments + " 2>&1");
  }
  /// The counts, on one line.
  std::string counts(const std::string& patterns) const {
    return shell.run("psidex count i " + patterns + " | xargs printf '%s '").out;
  }
  std::string names() const { return shell.ok("psidex list i | cut -f1 | xargs -r printf '%s '"); }

  static testing::AssertionResult warns(const std::string& printed,
                                        std::initializer_list<std::string_view> parts) {
    const bool one =
        printed.starts_with("psidex: warning: ") && printed.find('\n') + 1 == printed.size();
    if (one && std::ranges::all_of(parts, [&](auto part) { return contains(printed, part); })) {
      return testing::AssertionSuccess();
    }
    return testing::AssertionFailure() << printed;
  }

  Shell shell;
};

TEST_F(InputCases, AddReadsAsTheBuildDid) {
  for (const char* name : {"a.jsonl", "b.jsonl", "c", "d.jsonl", "e.jsonl"}) {
    shell.write(name, R"({"text":"title only","body":"needle"})");
  }
  EXPECT_EQ(build("a.jsonl --text-field body"), "");
  EXPECT_EQ(add("b.jsonl"), "");
  EXPECT_EQ(counts("needle title"), "2 0 ");
  EXPECT_EQ(add("d.jsonl --text-field text") + add("e.jsonl --format text"), "");
  shell.ok("psidex merge i --memory 32M");
  EXPECT_TRUE(contains(shell.ok("psidex add i c --memory 32M 2>&1"),
                       "remembers, with --text-field 'body'"));
  EXPECT_EQ(counts("needle title"), "4 2 ");
  shell.write("notes", "plain");
  EXPECT_TRUE(warns(add("notes"), {"remembers JSON fields"}));
}

TEST_F(InputCases, EveryInputOptionIsRemembered) {
  shell.write("first/a.fa", ">a\nac\n");
  shell.ok(R"(mkdir more; cd more; printf '>caf\xe9\nacGT\n' >../far; ln -s ../far link.fa
              printf '>z\ngg\n' >z.fa; tar cf t.tar z.fa; rm z.fa; echo ignored.fa >.gitignore
              for f in ignored.fa no.fa other; do printf '>no\nt\n' >$f; done; echo junk >bad.fa)");
  EXPECT_EQ(
      build("first --format fasta --keep-case --encoding latin1 --include '*.fa' --exclude 'no*' "
            "--follow-links --skip-unreadable --unpack --gitignore"),
      "");
  EXPECT_TRUE(warns(add("more"), {"more/bad.fa", "left out"}));
  EXPECT_EQ(names() + counts("acGT ACGT"), "a café z 1 0 ");
  EXPECT_TRUE(contains(add("more/no.fa"), "--forget exclude"));
  EXPECT_EQ(add("more/no.fa --forget exclude"), "");
  shell.write("text.fa", "not FASTA");
  EXPECT_FALSE(contains(add("text.fa --format auto"), "left out"));
  EXPECT_EQ(counts("'not FASTA'"), "1 ");
}

TEST_F(InputCases, AddWarnsOfDocumentsThatAreThereAlready) {
  shell.write("src/a.c", "int foobar;\n");
  shell.write("src/lib/b.c", "foo();\n");
  EXPECT_EQ(build("src - <<<piped"), "");
  shell.write("src/new.c", "new\n");
  EXPECT_TRUE(warns(add("src - <<<piped"), {"2 documents (first: src/a.c)", "psidex update"}));
}

TEST_F(InputCases, SideFilesDoNotDecideTheFormat) {
  shell.write("genome/g.fa", ">chr1\nAAACCCGGTTAGCATGCCAT\nTTGACCAGT\n");
  shell.write("genome/g.fa.fai", "chr1\t29\t6\t20\t21\n");
  EXPECT_TRUE(contains(summary("genome"), "left out 1 side file"));
  EXPECT_EQ(counts("CCATTTGA"), "1 ");

  shell.write("dataset/README.md", "# set\n");
  shell.write("dataset/train.jsonl", R"({"text": "the caf\u00e9 said \"hi\""})");
  EXPECT_EQ(build("dataset"), "");
  EXPECT_EQ(counts("café"), "1 ");
  shell.write("dataset/load.py", "pass\n");
  EXPECT_TRUE(warns(build("dataset"), {"dataset/train.jsonl", "plain text", "--include"}));
}

TEST_F(InputCases, JsonAsDataSetsCome) {
  shell.write("banner.json", "starting up\n{\"text\":\"caf\\u00e9\"}\n");
  shell.expect_refusal("psidex build i banner.json --text-field text", "banner.json, line 1");

  shell.write("two.jsonl", R"({"instruction":"say alpha","output":"beta"})");
  EXPECT_EQ(build("two.jsonl --text-field instruction --text-field output --text-field output"),
            "");
  EXPECT_EQ(counts("alpha beta"), "1 1 ");
  shell.expect_refusal("psidex build j two.jsonl --text-field output --text-field typo",
                       "no field \"typo\"");

  const std::string chat =
      R"({"messages": [{"role": "user", "content": "Where is the caf\u00e9?"}, {"role": "assistant", "content": null}]})"
      "\n";
  shell.write("chat.jsonl", chat + chat + chat);
  shell.expect_refusal("psidex build j chat.jsonl", "--text-field 'messages[].content'");
  EXPECT_EQ(build("chat.jsonl --text-field 'messages[].content'"), "");
  EXPECT_EQ(counts("café"), "3 ");

  shell.write("null.jsonl",
              "{\"text\": \"good one\"}\n{\"text\": null}\n{\"text\": \"good two\"}\n");
  EXPECT_TRUE(warns(build("null.jsonl"), {"1 record (null.jsonl, line 2)"}));
  EXPECT_EQ(counts("good"), "2 ");

  shell.write("array.json", R"([{"text": "the caf\u00e9 said \"hi\""}, {"text": "b"}])");
  EXPECT_EQ(build("array.json --text-field text"), "");
  EXPECT_EQ(counts("café"), "1 ");

  shell.write("events.log", R"({"ts": 1, "user": "u17", "text": "hello"})"
                            "\n");
  const std::string said = summary("events.log");
  EXPECT_TRUE(contains(said, R"("ts", "user" were left out)") && contains(said, "--format text"));
  EXPECT_EQ(counts("u17"), "0 ");
}

TEST_F(InputCases, LogsLoseNothingSilently) {
  const std::string record = "{\"text\":\"a\"}\n";
  shell.write("app.log", record + R"({"text":"b","user":"u17"})");
  EXPECT_TRUE(warns(build("app.log"), {"app.log", "--format text"}));
  shell.ok("cp app.log data.json");
  EXPECT_EQ(build("data.json"), "");

  shell.write("times.jsonl", R"({"ts":"2024-01-02T03:04:05Z","level":3})");
  EXPECT_FALSE(contains(shell.run("psidex build j times.jsonl").err, "--text-field 'ts'"));

  shell.write("truncated.jsonl", std::string(70000, '\0') + record);
  EXPECT_TRUE(contains(summary("truncated.jsonl"), "began with NUL bytes"));
  EXPECT_EQ(names(), "truncated.jsonl#1 ");

  const std::string coloured = R"({"text":"\u001b[31mERROR"})";
  shell.write("first.jsonl", coloured);
  shell.write("later.jsonl", record + coloured);
  shell.write("colour.log", std::string(70000, '\n') + "\x1b[31mERROR\x1b[0m disk full\n");
  for (const std::string name : {"first.jsonl", "later.jsonl", "colour.log"}) {
    EXPECT_TRUE(warns(build(name), {name, "colour codes"}));
  }
}

TEST_F(InputCases, OtherIndexesAreLeftOut) {
  shell.write("d/a", "text");
  shell.write("d/own/manifest", "of somebody else");
  shell.write("d/new.psidex-build/journal-000000", "x");
  shell.write("d/psidex-0123456789abcdef/suffixes-000000", "x");
  EXPECT_FALSE(contains(
      shell.ok(
          "psidex build d/x d/a --memory 32M; psidex build d/x d/a d/x --force --memory 32M 2>&1"),
      "another"));
  EXPECT_TRUE(contains(summary("d d/x/"),
                       "4 folders (first: d/new.psidex-build) held another psidex index"));
  EXPECT_EQ(names(), "d/a d/own/manifest ");

  // The copy's index still follows the original tree, which holds the original index.
  shell.ok(
      "cd d; psidex build .psidex . --memory 32M; cp -a . ../e; cd ../e; psidex update .psidex "
      "--memory 32M");
  EXPECT_EQ(shell.ok("psidex list e/.psidex | cut -f1"), "./a\n./own/manifest\n");
}

TEST_F(InputCases, FastqAndPatternFiles) {
  shell.write("reads.fastq",
              "@r1 GGGG\nACGTACGTAC\n+\nCCCCGGGGCC\n@r2\nttttacgtaa\n+\n@FFFFFFFFF\n");
  EXPECT_EQ(build("reads.fastq"), "");
  EXPECT_EQ(counts("GGGG ACGT acgt"), "0 3 3 ");

  shell.write("g.fa", ">chr1\nAAACCCGGTTAGCATGCCAT\nTTGACCAGT\n");
  shell.write("primers.fa", ">p1\nAAACCCGGTT\nCCCCCCCCCC\n>p2\nGACCAGT\n");
  build("g.fa");
  EXPECT_EQ(counts("-f primers.fa"), "0 1 ");
  for (const std::string tool : {"gzip", "bzip2", "xz", "lzma", "zstd", "lz4"}) {
    EXPECT_EQ(counts("-f - < <(" + tool + " -c <primers.fa)"), "0 1 ") << tool;
  }
  shell.write("empty.fa", ">p1\nAC\n>p2\n");
  shell.expect_refusal("psidex count i -f empty.fa", "(record 'p2') has no sequence");
}

TEST_F(InputCases, CompressedAndEncodedFiles) {
  shell.ok(
      "seq -f 'line %g needle' 200 >log; lz4 -q log log.lz4; lzma -k log; lz4 -ql log old.lz4");
  EXPECT_EQ(build("log.lz4 log.lzma"), "");
  EXPECT_EQ(counts("needle"), "400 ");
  EXPECT_TRUE(warns(build("old.lz4"), {"old.lz4", "cannot decode"}));
  shell.ok("(printf '>a\\nACGT\\n' | gzip; echo INDEXDATA) >t.fa.gz");
  EXPECT_TRUE(warns(build("t.fa.gz"), {"t.fa.gz", "other bytes"}));
  EXPECT_EQ(counts("ACGT"), "1 ");
  shell.write("latin1.txt", "the caf\xe9 on the corner\n");
  EXPECT_TRUE(warns(build("latin1.txt"), {"latin1.txt", "--encoding"}));
}

TEST_F(InputCases, ArchivesAreUnpackedWhenAsked) {
  shell.ok(R"(mkdir -p d/sub; seq -f 'line %g needle' 200 >d/app.log; echo needle | gzip >d/sub/é.gz
              zip -q logs.zip d/app.log; tar --sort=name -czf all.tgz ./d logs.zip)");
  EXPECT_TRUE(warns(build("logs.zip"), {"logs.zip", "--unpack"}));
  EXPECT_TRUE(warns(build("all.tgz"), {"all.tgz", "--unpack"}));
  EXPECT_EQ(build("logs.zip --unpack"), "");
  EXPECT_EQ(counts("needle"), "200 ");
  EXPECT_EQ(build("all.tgz --unpack"), "");
  EXPECT_EQ(names() + counts("needle"),
            "all.tgz/d/app.log all.tgz/d/sub/é.gz all.tgz/logs.zip/d/app.log 401 ");
  build("all.tgz --unpack --exclude sub/ --exclude '*.zip'");
  EXPECT_EQ(names(), "all.tgz/d/app.log ");
  build("- --unpack --include '*.log' <all.tgz");
  EXPECT_EQ(counts("needle"), "400 ");

  shell.ok(R"(echo '>a' >g.fa; echo ac >>g.fa; echo >g.fa.fai; mv g.fa é.fa
              python3 -m zipfile -c utf8.zip é.fa; tar --format=pax -cf pax.tar g.fa.fai é.fa
              tar --format=v7 -cf old.tar d/app.log; cat old.tar pax.tar >joined.tar)");
  EXPECT_TRUE(
      build("utf8.zip pax.tar --unpack").starts_with("psidex: warning: 1 document had the"));
  EXPECT_EQ(counts("AC"), "2 ");
  build("utf8.zip joined.tar --unpack --format text");
  EXPECT_EQ(names(), "utf8.zip/é.fa joined.tar/d/app.log joined.tar/g.fa.fai joined.tar/é.fa ");
}

TEST_F(InputCases, FaultyArchivesAreNamed) {
  shell.ok(
      R"(seq 3000 >a; echo b >b; ln b c; tar cf t.tar b a; zip -q z.zip a b; zip -qP key secret.zip a
              head -c 1024 t.tar >ended.tar; head -c 5000 t.tar >cut.tar; head -c 3000 z.zip >cut.zip
              tar cf hard.tar b c; gzip <t.tar | head -c -3 >cut.tgz
              gzip <a | head -c 99 >bad.gz; tar cf mixed.tar bad.gz b
              cp b 0.tar; for n in $(seq 9); do tar cf $n.tar $((n - 1)).tar; done)");
  for (const std::string name : {"cut.tar", "cut.zip", "cut.tgz", "secret.zip", "mixed.tar"}) {
    shell.expect_refusal("psidex build j --unpack " + name, name);
  }
  EXPECT_TRUE(warns(build("ended.tar --unpack"), {"ended.tar", "truncated"}));
  EXPECT_TRUE(warns(build("hard.tar --unpack"), {"hard.tar/c", "hard link"}));
  EXPECT_TRUE(warns(build("mixed.tar --unpack --skip-unreadable"), {"mixed.tar/bad.gz"}));
  EXPECT_EQ(names(), "mixed.tar/b ");
  EXPECT_TRUE(contains(build("cut.tar a --unpack --skip-unreadable"), "the rest of this archive"));
  EXPECT_EQ(names(), "cut.tar/b a ");
  EXPECT_EQ(build("8.tar --unpack"), "");
  shell.expect_refusal("psidex build j --unpack 9.tar", "limit of 8 layers");
}

TEST_F(InputCases, OptionsThatComeToNothingAreTold) {
  shell.write("a", "text");
  EXPECT_TRUE(warns(build("a --keep-case"), {"--keep-case"}));
  EXPECT_TRUE(warns(build("a --include a --include '*.cp'"), {"'*.cp' matched no file"}));
  EXPECT_TRUE(warns(build("a --exclude a"), {"no file was read"}));
  EXPECT_TRUE(warns(build("- </dev/null"), {"no text at all"}));
  EXPECT_TRUE(warns(shell.run("psidex count i -f /dev/null").err, {"holds no pattern"}));
  EXPECT_TRUE(warns(build("a --threads 64"), {"--threads 64"}));
  EXPECT_TRUE(warns(build("a --pairing repair --delta 0.5"), {"--delta"}));
  EXPECT_EQ(build("a --max-phrase 9 --page-size 4K"), "");
  EXPECT_TRUE(warns(add("- --gamma 3 <a"), {"--max-phrase"}));
  EXPECT_TRUE(
      warns(shell.ok("psidex merge i -q --memory 32M --profile small 2>&1"), {"--page-size"}));
}

}  // namespace
}  // namespace psidex::test
