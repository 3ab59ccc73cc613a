#include <fmt/format.h>
#include <gtest/gtest.h>

#include "tests/tools/shell.hpp"

namespace psidex::test {
namespace {

using namespace std::string_literals;

/// Compares the output and the exit code with GNU grep's on the tree t/, whose index is `i`.
void expect_as_gnu_grep(const Shell& shell, std::initializer_list<std::string> queries) {
  for (const std::string& query : queries) {
    const std::string sorted = "set -o pipefail; {} {} {} | sort";
    const Outcome gnu =
        shell.run(fmt::format(fmt::runtime(sorted), "LC_ALL=C grep -rnaH", query, "t"));
    const Outcome ours = shell.run(fmt::format(fmt::runtime(sorted), "psidex grep i", query, ""));
    EXPECT_EQ(ours.code, gnu.code) << query << ours.err;
    EXPECT_EQ(ours.out, gnu.out) << query;
  }
}

TEST(GnuSpellings, WorkAsInGnuGrep) {
  const Shell shell;
  shell.write("t/0.bin", "foo\nonly\n\0\n"s);
  shell.write("t/a.c", "foo\nbar\n");
  shell.write("t/build/b.c", "foo\n");
  shell.write("t/lib/build", "foo\n");
  shell.write("t/lib/built/deep/c.c", "-foo\n");
  shell.ok("psidex build i t --format bytes --memory 32M");
  expect_as_gnu_grep(shell, {"-I foo",
                             "-I only",
                             "-Ic foo",
                             "-Il foo",
                             "-IL foo",
                             "-Iv bar",
                             "-I -C1 bar",
                             "-Iq foo",
                             "-Iq only",
                             "-I -a only",
                             "--binary-files=without-match foo",
                             "-I --binary-files=text only",
                             "--exclude-dir build foo",
                             "--exclude-dir=buil? foo",
                             "--exclude-dir=build/ -c foo",
                             "--exclude-dir lib --exclude-dir build -L bar",
                             "--regexp=-foo --regexp bar",
                             "--extended-regexp 'o{2}|r'",
                             "--colour=never foo",
                             "--colour foo",
                             "--silent foo",
                             "--silent absent",
                             "--directories=recurse foo"});
  EXPECT_EQ(shell.ok("psidex grep i --colour=always bar"),
            shell.ok("psidex grep i --color=always bar"));
  shell.expect_refusal("psidex grep i -I --limit 1 foo", "cannot go with");
  shell.expect_refusal("psidex grep i --= foo", "unknown option");
}

TEST(CrlfFlag, EndsLinesInEverySearch) {
  const Shell shell;
  shell.write("t/a", "red\r\ngreen;\r\nreddish\r\n");
  shell.ok("psidex build i t --memory 32M");
  EXPECT_EQ(shell.run("psidex grep i -E ';$'").code, 1);
  EXPECT_EQ(shell.ok("psidex grep i -E ';$' --crlf"), "t/a:2:green;\r\n");
  EXPECT_EQ(shell.ok("psidex count i -x red --crlf"), "1\n");
  EXPECT_EQ(shell.ok("psidex locate i -x red --crlf"), "t/a\t0\n");
  EXPECT_EQ(shell.ok("psidex docs i -x red 'green;' --crlf"), "t/a\t2\n");
  EXPECT_EQ(shell.ok("psidex grep i -o --loose 'green reddish' --crlf"), "t/a:2:green;\n");
}

TEST(PatternFiles, WithCrlfMatchWholeLinesWithEitherEnd) {
  const Shell shell;
  shell.write("t/crlf", "red\r\ngreen;\r\nreddish\r\n");
  shell.write("crlf-list", "red\r\nblue\r\n");
  shell.write("lf-list", "red\nblue\n");
  shell.ok("psidex build i t --memory 32M");
  expect_as_gnu_grep(shell, {"-x -f crlf-list", "-xc -f crlf-list", "-xv -f crlf-list",
                             "-xE -f crlf-list", "-x -f lf-list"});
  shell.ok("psidex add i lf-list --memory 32M");
  EXPECT_EQ(shell.ok("psidex count i -x -f crlf-list"), "2\n1\n");
}

TEST(PatternFiles, NameTheRecordThatIsRefused) {
  const Shell shell;
  shell.write("g.fa", ">one\nGATTACA\n");
  shell.write("good.fa", ">p0\nGAT\n");
  shell.write("star.fa", ">p1\nGAT\n>p2 second\nGA*T\n>p3\nACA\n");
  shell.write("empty.fa", ">p1\nGAT\n>p2\n>p3\nACA\n");
  shell.write("expressions", "GA+\nT(\n");
  shell.ok("psidex build i g.fa --memory 32M; psidex build counts g.fa --locate none --memory 32M");
  for (const std::string command : {"count", "locate", "grep", "docs"}) {
    const std::string start = "psidex " + command + " i ";
    shell.expect_refusal(start + "--both-strands -f star.fa >out",
                         "line 3 of star.fa (record 'p2'): --both-strands needs");
    shell.expect_refusal(start + "--both-strands -f empty.fa", "line 3 of empty.fa (record 'p2')");
    shell.expect_refusal(start + "-E -f expressions >out", "line 2 of expressions: ");
  }
  shell.expect_refusal("psidex count i --iupac GAT -f good.fa -f star.fa -f good.fa",
                       "line 3 of star.fa (record 'p2')");
  const Outcome late =
      shell.run("{ yes GAT | head -40000; echo 'G*'; } | psidex count i --iupac -f -");
  EXPECT_TRUE(contains(late.err, "line 40001 of (standard input)")) << late.err;
  // The index is at fault here, and no pattern.
  EXPECT_FALSE(contains(shell.run("psidex locate counts -f good.fa").err, "good.fa"));
}

TEST(PatternFiles, SkipBadRecordsUnderSamToo) {
  const Shell shell;
  shell.write("g.fa", ">one\nGATTACA\n");
  shell.write("good.fa", ">p1\nGAT\n>p4\nACA\n");
  shell.write("all.fa", ">p1\nGAT\n>p2\nGA-T\n>p3\nGAXT\n>p4\nACA\n");
  shell.ok("psidex build i g.fa --memory 32M");
  const std::string start = "psidex locate i --sam --both-strands -f ";
  shell.expect_refusal(start + "all.fa >out", "line 3 of all.fa (record 'p2')");
  EXPECT_EQ(shell.ok(start + "all.fa --skip-bad-records"), shell.ok(start + "good.fa"));
}

}  // namespace
}  // namespace psidex::test
