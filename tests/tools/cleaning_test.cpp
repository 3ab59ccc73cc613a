#include <gtest/gtest.h>

#include <string>

#include "tests/tools/shell.hpp"

// Formats of records, --skip-bad-records, --keep-deleted and export, from the command line.
// tests/python/test_export.py reads the exported files back with other parsers.

namespace psidex::test {
namespace {

class Cleaning : public testing::Test {
 protected:
  /// `b` builds the index i, `u` updates it, `x` exports it to o, and `c` gives counts on one line.
  static std::string script(const std::string& commands) {
    return R"(b() { psidex build i --force --memory 32M -q "$@"; }
              u() { psidex update i --memory 32M -q "$@"; }
              x() { psidex export i o -q "$@"; }
              c() { { psidex count i "$@" || :; } | xargs; }
              set -e; )" +
           commands;
  }
  std::string ok(const std::string& commands) const { return shell.ok(script(commands)); }
  std::string said(const std::string& commands) const { return shell.run(script(commands)).err; }
  void refused(const std::string& commands, std::string_view cause) const {
    shell.expect_refusal(script(commands), cause);
  }

  Shell shell;
};

TEST_F(Cleaning, CsvIsRecordsWhereAskedForAndOtherwiseNamesTheOption) {
  shell.write("d/a.csv", "id,text,n\n1,\"she said \"\"stop\"\" twice\",12\n");
  EXPECT_TRUE(contains(said("b d"), "--format csv"));
  EXPECT_EQ(ok("b d --format csv; c 'said \"stop\"'"), "1\n");
  EXPECT_EQ(ok("b - --id-field id <d/a.csv; psidex list i"), "1\t21\n");
  shell.write("d/b.jsonl", R"({"text": "stop", "n": 3})");
  EXPECT_TRUE(contains(ok("b d --keep-field n; psidex docs i twice --json"),
                       R"("file": "d/a.csv", "fields": {"n": 12}})"));
  EXPECT_EQ(ok("printf '2,stop,007\\n3,\"cut' >>d/a.csv; printf 'text\\tn\\nstop\\t\\n' >d/c.tsv; "
               "u; c stop"),
            "4\n");
  EXPECT_TRUE(contains(ok("psidex list i --json"), R"("fields": {"n": "007"}})"));
  EXPECT_EQ(ok("echo ' stop\",1' >>d/a.csv; u; c stop"), "5\n");
}

TEST_F(Cleaning, KeptNumbersWithCommasGetAWarning) {
  shell.write("a.csv", "text;price;tags\na;0,5;x,y\n");
  EXPECT_TRUE(contains(said("b a.csv --keep-field price"), "stored as text"));
  EXPECT_EQ(said("b a.csv --keep-field tags"), "");
}

TEST_F(Cleaning, WetIsRecognised) {
  shell.write("f",
              "WARC/1.0\r\nWARC-Type: conversion\r\nWARC-Target-URI: u\r\nContent-Length: "
              "2\r\n\r\nhi\r\n\r\n");
  EXPECT_TRUE(contains(ok("b f --json"), R"("format": "wet")"));
  EXPECT_TRUE(contains(ok("b f --keep-field url; psidex docs i hi --json"), R"({"url": "u"})"));
}

TEST_F(Cleaning, ATableWithoutPyarrowSaysWhatToInstall) {
  shell.write("t.parquet", std::string("PAR1\x15\0\x15", 7));
  refused("PSIDEX_PYTHON=absent psidex build i t.parquet --memory 256M --skip-unreadable",
          "pip install pyarrow");
  refused("echo version https://git-lfs.example/spec >t.parquet; b t.parquet", "git lfs pull");
  refused("mv t.parquet t.arrow; b t.arrow", "git lfs pull");
}

TEST_F(Cleaning, TablesAmongTextAreAnErrorUnlessTheyAreASmallPart) {
  shell.write("d/t.parquet", std::string("PAR1\x15\0\x15", 7));
  refused("echo a >d/load.py; b d", "--include '*.parquet'");
  EXPECT_EQ(ok("b d --exclude '*.parquet'; c a PAR1"), "1 0\n");
  EXPECT_TRUE(contains(said("seq 9 >d/load.py; b d"), "taken as its raw bytes"));
}

TEST_F(Cleaning, TheRestOfAFastaHeaderIsKept) {
  shell.write("g.fa", ">a  E. \"coli\"\tK\xff \nAC\n>b\nAC\n");
  const std::string listed = ok("b g.fa; psidex list i --json");
  EXPECT_TRUE(contains(listed, R"("fields": {"description": "E. \"coli\"\tK\ufffd"}})")) << listed;
  EXPECT_TRUE(listed.ends_with("\"file\": \"g.fa\"}\n")) << listed;
  EXPECT_EQ(ok("c AC --where 'description~*coli*'"), "1\n");
}

TEST_F(Cleaning, BadRecordsAreLeftOutOfBuildsUpdatesAndQueries) {
  shell.write("d/a.jsonl", "{\"text\":\"one\"}\n{\"text\":\"one, cut\n{\"text\":\"one\"}\n");
  refused("b d", "--skip-bad-records");
  EXPECT_TRUE(
      contains(said("b d --skip-bad-records"), "1 bad record (d/a.jsonl, line 2: invalid JSON"));
  EXPECT_EQ(ok("touch d/*; psidex status i; echo '{\"text\":\"one\"}' >>d/a.jsonl; u; c one cut"),
            "3 0\n");
  EXPECT_EQ(ok("x; cat o/d/a.jsonl | uniq -c | xargs"), "3 {text:one}\n");
  EXPECT_EQ(ok("psidex spans i d --min-length 3 --skip-bad-records --coverage | cut -f3 | xargs"),
            "3 3 3\n");
  EXPECT_EQ(ok("b o; echo junk >>o/d/a.jsonl; u --skip-bad-records; c one"), "3\n");
}

TEST_F(Cleaning, BadPatternsAreLeftOut) {
  shell.write("p.fa", ">1\nGAAT\n>2\nGA*T\n>3\n>4\nA>C\n>5\nCCC\n");
  ok("printf '>g\\nGAATTCCCC\\n' >g.fa; b g.fa");
  refused("psidex locate i -f p.fa --both-strands", "record '3'");
  const Outcome outcome = shell.run("psidex count i -f p.fa --both-strands --skip-bad-records");
  EXPECT_EQ(outcome.out, "2\n2\n");
  EXPECT_TRUE(contains(outcome.err, "1 bad record (p.fa, line 7") &&
              contains(outcome.err, "2 bad patterns"))
      << outcome.err;
  EXPECT_EQ(ok("printf '47\\n\\nzz\\n43\\n' | c --hex -f - --skip-bad-records"), "1 4\n");
  EXPECT_EQ(ok("printf '(\\nG.A\\n' | psidex grep i -E -f - --skip-bad-records -o"), "g:1:GAA\n");
}

TEST_F(Cleaning, KeepDeletedMakesAnArchiveOfRotatedLogs) {
  // Short and long logs, and records, each take another path through an update.
  for (const std::string day : {R"(echo "day$1;")", R"(echo "day$1;"; seq 20000)",
                                R"(echo '{"text":"start"}'; echo "{\"text\":\"day$1;\"}")"}) {
    const std::string counts = ok("day() { " + day + R"(; }
      rm -rf d; mkdir d; day 1 >d/log; b d
      for n in 2 3 4 5; do
        tail -n1 d/log | sed s/day/end/ >last; cat last >>d/log
        [ ! -e d/log.1 ] || { gzip <d/log.1 >d/log.2.gz; rm d/log.1; }
        mv d/log d/log.1; day $n >d/log; u --keep-deleted
      done
      rm d/log.*; u --keep-deleted; u; psidex status i; c day{1..5}';')");
    EXPECT_EQ(counts, "1 1 1 1 1\n") << day;
  }
  refused("x", "deleted file");
}

TEST_F(Cleaning, KeepDeletedStillFollowsEditsAndRemovals) {
  ok(R"(mkdir d; printf 'title\nold\n' >d/a; echo gone >d/b; echo secret >d/c; echo lost >d/e; b d
        psidex remove i d/c -q; printf 'title\nnew\n' >d/a; rm d/b; mv d/c d/f; echo other >d/e)");
  EXPECT_EQ(ok("u --keep-deleted; c old new gone secret lost other"), "0 1 1 0 1 1\n");
  EXPECT_EQ(ok("psidex remove i d/b -q; u --keep-deleted --drop d; c new gone"), "1 0\n");
}

TEST_F(Cleaning, ExportTakesASelection) {
  shell.write("d/a.csv", "text,year\na,2019\nb,2024\n");
  shell.write("d/b.csv", "text,year\nc,2025\n");
  EXPECT_EQ(ok("b d --keep-field year; x --where 'year>2020' --in d/a.csv; cat o/d/*"),
            "text,year\nb,2024\n");
}

TEST_F(Cleaning, ExportWritesUtf8OrWarns) {
  EXPECT_EQ(ok("printf 'text\\né\\n' | iconv -f UTF-8 -t UTF-16 >a.csv; b a.csv --format csv; x; "
               "cat o/*"),
            "\ufefftext\né\n");
  ok("rm -r o; printf 'caf\\xe9' >t; b t 2>/dev/null");
  EXPECT_TRUE(contains(said("x"), "not UTF-8"));
}

TEST_F(Cleaning, ExportKeepsEveryCompression) {
  ok(R"(mkdir d; for z in gzip bzip2 xz lzma zstd lz4; do seq 5000 | $z -c >d/$z; done; echo no >d/no
        chmod 600 d/xz; b d; psidex remove i d/no -q; x)");
  EXPECT_EQ(ok("for z in $(ls o/d); do $z -dc <o/d/$z | cmp - <(seq 5000); echo $z; done | xargs"),
            "bzip2 gzip lz4 lzma xz zstd\n");
  EXPECT_EQ(ok("ls -A o; stat -c %a o/d/xz"), "d\n600\n");
  EXPECT_EQ(
      ok(R"(rm -r o d/no; echo first >d/a; for z in $(ls d | grep z); do echo first | $z -c >d/$z; done
                  b d; x --cut-repeats 6; for z in $(ls d | grep z); do $z -t <o/d/$z; done; b o; c f)"),
      "1\n");
}

TEST_F(Cleaning, ExportCutsSequencesAndTheirQualities) {
  shell.write("a.fa", ">1 x\nGATT\nacac\nC\n>2 y\nTTGA\nTTAC\nAGGG\nG\n>3\nT\n");
  shell.write("b.fq", "@4\nCGATTACAT\n+\n123456789\n@5\nA\n+\nF\n@6\nGATTACA\n+\nFFFFFFF\n");
  EXPECT_EQ(ok("b a.fa b.fq; psidex remove i 3 5 -q; x --cut-repeats 7; cat o/a.fa o/b.fq"),
            ">1 x\nGATT\nacac\nC\n>2 y\nTTGG\nGG\n@4\nCT\n+\n19\n@6\n\n+\n\n");
}

TEST_F(Cleaning, ExportStaysInsideItsDirectory) {
  ok(R"(mkdir -p w/deep; echo one >up; echo two >w/abs; cd w/deep; tar cPf a.tar ../../up
        psidex build ../../i ../../up "$OLDPWD/w/abs" --memory 32M -q)");
  EXPECT_EQ(ok("x; cat o/up \"o/$PWD/w/abs\"; find o -type f | wc -l"), "one\ntwo\n2\n");
  EXPECT_EQ(ok("rm -r o; b w/deep --unpack; x; find o -type f"), "o/w/up\n");
  refused("rm -r o; mkdir o; ln -s .. o/w; x", "exists");
  refused("rm -r o; cp up w; cd w; b ../up up; x", "another input");
}

TEST_F(Cleaning, ExportReplacesNothingAndRefusesChangedInputs) {
  ok(R"(mkdir d; echo one >d/a; echo two >d/b; b d)");
  refused("psidex export i .", "replaces nothing");
  refused("echo TWO >d/b; x", "d/b has changed since it was indexed");
  refused("rm d/b; x", "psidex update");
  EXPECT_EQ(ok("ls -A . d | xargs; cat d/a"), ".: d i d: a\none\n");
  // A touched file is as good as ever, and so is a directory that holds other files.
  EXPECT_EQ(ok("echo two >d/b; mkdir -p o/d; touch o/d/z; x -g '*b'; ls o/d | xargs"), "b z\n");
  refused("echo three | psidex add i - -q; x", "(standard input)");
}

TEST_F(Cleaning, ExportNoticesAChangeInAFieldThatTheIndexLacks) {
  ok("printf 'text,note\\na,old\\n' >a.csv; b a.csv --format csv; sed -i s/old/new/ a.csv");
  refused("x", "a.csv has changed since it was indexed");
  EXPECT_EQ(ok("u; x; cat o/a.csv"), "text,note\na,new\n");
}

}  // namespace
}  // namespace psidex::test
