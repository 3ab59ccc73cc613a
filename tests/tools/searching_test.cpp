#include <fmt/format.h>
#include <gtest/gtest.h>

#include "support/texts.hpp"
#include "tests/tools/shell.hpp"

namespace psidex::test {
namespace {

using namespace std::string_literals;

/// Holds `i`, an index of the tree src/; `w`, of a few words; `d`, of DNA; and `many`, of t/.
const Shell& searchable() {
  static const Shell shell;
  [[maybe_unused]] static const bool built = [] {
    shell.write("src/a.c", "int foo;\nint foobar;\n// see src/lib for more, -3\n");
    shell.write("src/lib/b.c", "foo();\n");
    shell.write("src/lib/c.h", "nothing\n");
    shell.write("words",
                "Ошибка диска\nошибка сети\nÜber\nüber\nrésumé\nre\u0301sume\u0301\nдиск\n");
    shell.write("g.fa", ">one\nAACCGGTTA\nCGTAC\n>two\nttgtacgaaa\n");
    shell.write("t/1", wordy_text(60'000, 1));
    shell.write("t/2", "");
    shell.write("t/3", "e\n\n\nQ\ne\r\n\nx\nQ e\nQQQ Q_ Q\nab abc\nQ");
    shell.write("t/4", "Q\n" + random_text(70'000, 6, 3, 'a') + "\nQ\n\n");
    shell.write("t/5", random_text(5'000, 5, 4, '\n'));
    shell.ok(
        "psidex build i src --memory 64M && psidex build w words --memory 64M && "
        "psidex build d g.fa --memory 64M && "
        "psidex build many t/* --format bytes --memory 64M --page-size 4K --shard-size 50K");
    return true;
  }();
  return shell;
}

void expect_gnu_output(std::initializer_list<std::string> queries) {
  const Shell& shell = searchable();
  for (const std::string& query : queries) {
    const Outcome expected = shell.run(fmt::format("grep -naH {} t/*", query));
    const Outcome actual = shell.run("psidex grep many --threads 3 " + query);
    EXPECT_EQ(actual.code, expected.code) << query << actual.err;
    EXPECT_TRUE(actual.out == expected.out) << query;
  }
}

TEST(GrepFlags, SelectLinesAsGnuGrepDoes) {
  expect_gnu_output({"-FrRas Q",
                     "-w Q",
                     "-x Q",
                     "-wx e",
                     "-iw q",
                     "-w -e ab -e abc",
                     "-cw e",
                     "-v e",
                     "-cv Q",
                     "-lv e",
                     "-Lv $'\\v'",
                     "-v -C1 Q",
                     "-vx -m2 -A3 Q",
                     "-m2 Q",
                     "-m1 -A4 Q",
                     "-m2 -B2 e",
                     "-cm3 e",
                     "-m0 Q",
                     "-cm0 Q",
                     "-Lm0 Q",
                     "-L Q",
                     "-L nowhere",
                     "-l -L Q",
                     "-L -l Q",
                     "-q Q",
                     "-q nowhere",
                     "-qv Q",
                     "-qw QQ",
                     "--include '[34]' Q",
                     "-c --exclude 1 e",
                     "-v --include 3 Q",
                     "-L --exclude 2 Q"});
}

TEST(GrepFlags, PrintAsGnuGrepDoes) {
  expect_gnu_output({"-h Q",
                     "-hc Q",
                     "-hl Q",
                     "-h -H Q",
                     "-h -C1 Q",
                     "-o QQ",
                     "-ob -e ab -e abc -e bc",
                     "-ow Q",
                     "-oi q",
                     "-o -A1 Q",
                     "-ov Q",
                     "-oc a",
                     "-b -B1 Q",
                     "-Z -A1 Q",
                     "-lZ Q",
                     "-cZ Q",
                     "-LZ Q",
                     "-2 Q",
                     "Q -3",
                     "-10 Q",
                     "-b1 Q",
                     "--color Q",
                     "--color=never Q"});
}

TEST(GrepFlags, TakeExpressionsAsGnuGrepDoes) {
  expect_gnu_output({"-E 'Q+ '", "-E '^$'", "-cE '^'", "-E 'x*' -m2", "-oE 'Q*'",
                     "-obE 'a[bc]{5}d'", "-wE 'a|ab|abc'", "-owE 'Q+'", "-xE 'Q|e.?'",
                     "-iE -e '^q' -e 'x$'", "-vcE '[a-z]'", "-lE 'Q.*e'", "-C2 -E 'Q$'",
                     "-qE 'Q{3}'", "-E 'Q{4}'"});
  searchable().expect_refusal("psidex grep many -E 'a(b'", "missing ): a(b");
  searchable().expect_refusal("psidex count many -E '(a)\\1'", "invalid escape sequence");
}

TEST(GrepFlags, NoteWhatRe2ReadsOtherwise) {
  const Shell& shell = searchable();
  for (const std::string expression : {R"('\<foo')", R"('foo;\nint')", "'fo{,2}'"}) {
    EXPECT_TRUE(contains(shell.run("psidex grep i -E " + expression).err, "note: ")) << expression;
  }
  EXPECT_EQ(shell.run(R"(psidex grep i -E '[^\n]\\n\{,')").err, "");
}

TEST(GrepFlags, LeaveHelpAndNumbersToALineWithoutAPattern) {
  const Shell& shell = searchable();
  EXPECT_TRUE(shell.ok("psidex grep -h").starts_with("Usage: psidex grep"));
  EXPECT_TRUE(shell.ok("psidex grep i -h").starts_with("Usage: psidex grep"));
  EXPECT_EQ(shell.ok("psidex grep i -h -3"), "3:// see src/lib for more, -3\n");
  EXPECT_EQ(shell.ok("psidex grep i -c -- nothing -3"),
            "src/a.c:1\nsrc/lib/b.c:0\nsrc/lib/c.h:1\n");
  EXPECT_EQ(shell.ok("psidex count i foo -3"), "3\n1\n");
}

TEST(GrepFlags, ServeAnEditor) {
  const Shell& shell = searchable();
  EXPECT_EQ(shell.ok("psidex grep i --column -e bar -e foob"), "src/a.c:2:5:int foobar;\n");
  EXPECT_EQ(shell.ok("psidex grep i --vimgrep -E 'foob|r;'"),
            "src/a.c:2:5:int foobar;\nsrc/a.c:2:10:int foobar;\n");
  EXPECT_EQ(shell.ok("cd t; psidex grep ../i --absolute -l nothing"),
            shell.ok("realpath src/lib/c.h"));
  EXPECT_TRUE(
      contains(shell.run("psidex grep d --absolute -l ACG").err, "warning: there is no file"));
  EXPECT_EQ(
      shell.ok("psidex grep i -o --column --json bar"),
      R"({"name": "src/a.c", "document": 0, "line": 2, "offset": 16, "match": true, "column": 8, "text": "bar"})"
      "\n");
}

TEST(GrepFlags, NoteAPathAmongThePatterns) {
  const Shell& shell = searchable();
  for (const std::string path : {"src/lib", "./src/", "src/a.c", "."}) {
    EXPECT_TRUE(contains(shell.run("psidex grep i foo " + path).err, "use -g")) << path;
  }
  EXPECT_EQ(shell.ok("psidex grep i foo src/lib | wc -l"), "4\n");
  EXPECT_EQ(shell.run("psidex grep i foo more a/b").err, "");
}

TEST(QueryOptions, AreNeverSilentlyIdle) {
  const Shell& shell = searchable();
  for (const std::string flags :
       {"-l -c", "-l -A1", "-L -l", "-c -o", "-c --column", "-q --json", "-hH", "-h -Z", "-o -C1",
        "-o --max-columns 3", "-o -v", "-A1 -B1 -C2", "-1 -C2", "-m1 -m2", "--json -h",
        "--json --color=always", "-i -S", "-S -i"}) {
    EXPECT_TRUE(contains(shell.run("psidex grep i foo " + flags).err, "psidex: warning: "))
        << flags;
  }
  EXPECT_EQ(shell.run("psidex grep i foo -rnHFasi -A1 -C2 -b -g '*.c' -g '*.h'").err, "");
  for (const std::string query :
       {"grep i a -E -F", "count i 61 -E --hex", "count i a -E --mismatches 1",
        "grep i a -v --limit 1", "count i a --normalize --iupac", "locate i a --bed --json",
        "locate i a --bed --context 1"}) {
    shell.expect_refusal("psidex " + query, "cannot go with");
  }
  shell.expect_refusal("psidex count i é -i --mismatches 1", "beyond ASCII");
  shell.expect_refusal("psidex count i a --mismatches 7", "0 to 6");
}

TEST(Globs, RestrictEveryQuery) {
  const Shell& shell = searchable();
  const auto names = [&](const std::string& globs) {
    return shell.ok("psidex list i " + globs + " | cut -f1 | xargs");
  };
  EXPECT_EQ(names("-g '*.c'"), "src/a.c src/lib/b.c\n");
  EXPECT_EQ(names("-g '!lib'"), "src/a.c\n");
  EXPECT_EQ(names("-g src/lib --exclude '*.h'"), "src/lib/b.c\n");
  EXPECT_EQ(names("-g 'src/**/{a,c}.[ch]'"), "src/a.c src/lib/c.h\n");
  EXPECT_EQ(shell.run("psidex list i -g '*.py'").code, 1);
  EXPECT_EQ(shell.ok("psidex count i foo -g 'lib/*'"), "1\n");
  EXPECT_EQ(shell.ok("psidex locate i foo -g b.c --limit 1"), "src/lib/b.c\t0\n");
  EXPECT_TRUE(contains(shell.run("psidex grep i foo -g lib").err, "select no document"));
  EXPECT_EQ(shell.run("psidex grep i nowhere -g lib/").err, "");
  shell.expect_refusal("psidex count i foo -g '!'", "glob is empty");
  shell.expect_refusal("psidex count i foo -g " + periodic_text(7 * 30, "'{a,b}'"),
                       "too many alternatives");
}

TEST(Docs, ListsThoseWithAllAndNone) {
  const Shell& shell = searchable();
  EXPECT_EQ(shell.ok("psidex docs i foo ';'"), "src/a.c\t4\nsrc/lib/b.c\t2\n");
  EXPECT_EQ(shell.ok("psidex docs i o --not int --not '('"), "src/lib/c.h\t1\n");
  EXPECT_EQ(shell.ok("psidex docs i -iw FOO --limit 1 --json"),
            "{\"name\": \"src/a.c\", \"document\": 0, \"matches\": 1}\n");
  EXPECT_EQ(shell.run("psidex docs i foo nothing").code, 1);
  EXPECT_TRUE(
      shell.run("psidex docs i o nothing --explain").err.starts_with("psidex: plan: pattern 2,"));
  shell.expect_refusal("psidex docs i -E nowhere --not '('", "missing )");
}

TEST(Unicode, CasesFoldBeyondAscii) {
  const Shell& shell = searchable();
  EXPECT_EQ(shell.ok("psidex count w -i ошибка über"), "2\n2\n");
  EXPECT_EQ(shell.ok("psidex count w -S ошибка Ошибка"), "2\n1\n");
  EXPECT_EQ(shell.ok("psidex count w -SE '\\Wсети|ошибка\\W' '[О]шибка'"), "2\n1\n");
  EXPECT_EQ(shell.ok("psidex count w -i --hex c3bc"), "1\n");
  EXPECT_EQ(shell.ok("psidex grep w -w диск"), "words:7:диск\n");
}

TEST(Unicode, AnotherNormalFormIsNotedOrMatched) {
  const Shell& shell = searchable();
  for (const std::string query :
       {"count w résumé", "count w -E 'r(é|x)+sumé'", "count w $'re\\xcc\\x81sume\\xcc\\x81'"}) {
    const Outcome plain = shell.run("psidex " + query);
    EXPECT_EQ(plain.out, "1\n");
    EXPECT_TRUE(contains(plain.err, "note: 1 more match stands in another")) << query;
    const Outcome both = shell.run("psidex " + query + " --normalize");
    EXPECT_EQ(both.out + both.err, "2\n") << query;
  }
  EXPECT_EQ(shell.ok("psidex grep w -ixc --normalize RÉSUMÉ"), "words:2\n");
  EXPECT_EQ(shell.run("psidex count w über").err, "");
  shell.expect_refusal("psidex count w -E '[éè]' --normalize", "alternation");
}

TEST(Locate, AddsLengthsStrandsAndBed) {
  const Shell& shell = searchable();
  EXPECT_EQ(shell.ok("psidex locate i -E 'fo+b?' --context 1"),
            "src/a.c\t4\t3\t foo;\nsrc/a.c\t13\t4\t fooba\nsrc/a.c\t36\t2\t "
            "for\nsrc/lib/b.c\t0\t3\tfoo(\n");
  EXPECT_EQ(shell.ok("psidex locate d -E 'a{3,}'"), "two\t7\t3\n");
  EXPECT_EQ(shell.ok("psidex locate d GTACG --both-strands --sorted"), "one\t9\t-\ntwo\t2\t+\n");
  EXPECT_EQ(shell.ok("psidex locate d GTAC --both-strands --sorted --limit 2"),
            "one\t10\t+\none\t10\t-\n");
  EXPECT_EQ(shell.ok("printf '>p\\nAACCGA\\n' | psidex locate d -f - --mismatches 1 --bed"),
            "one\t0\t6\tp\t1\t+\n");
  EXPECT_EQ(shell.ok("psidex locate d UUGNAC --iupac --bed"), "two\t0\t6\tUUGNAC\t0\t+\n");
  EXPECT_EQ(
      shell.ok("psidex locate d TTTCGA --both-strands --mismatches 1 -g two --json"),
      R"({"name": "two", "document": 1, "offset": 4, "strand": "-", "mismatches": 1, "file": "g.fa"})"
      "\n");
  // A substituted newline is a match, but in no line.
  EXPECT_EQ(shell.ok("psidex count i --mismatches 1 'foo;-int'"), "1\n");
  EXPECT_EQ(shell.run("psidex grep i --mismatches 1 'foo;-int'").code, 1);
  EXPECT_EQ(shell.ok("psidex grep i -ow --mismatches 1 fox"),
            "src/a.c:1:foo\nsrc/a.c:3:for\nsrc/lib/b.c:1:foo\n");
}

TEST(Explain, PrintsThePlanBesideTheAnswer) {
  const Shell& shell = searchable();
  const Outcome narrowed = shell.run("psidex count i -E 'foo[a-z]+' --explain");
  EXPECT_EQ(narrowed.out, "1\n");
  EXPECT_EQ(narrowed.err,
            "psidex: plan: pattern 1, shard 0: 1 candidate: looked up foo[a-z] (1)\n");
  EXPECT_TRUE(
      contains(shell.run("psidex grep i -E '.{9}' --explain").err, "scans the text: no string"));
  EXPECT_TRUE(contains(shell.run("psidex locate i foo --explain --json").err,
                       "\"scans\": false, \"candidates\": 3"));
}

}  // namespace
}  // namespace psidex::test
