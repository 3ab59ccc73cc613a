#include <fmt/format.h>
#include <gtest/gtest.h>

#include <algorithm>

#include "support/texts.hpp"
#include "tests/tools/shell.hpp"

namespace psidex::test {
namespace {

using namespace std::string_literals;

/// Holds `x`, an index of a few small documents, and `big`, one of the tree t/.
const Shell& indexed() {
  static const Shell shell;
  [[maybe_unused]] static const bool built = [] {
    shell.write("a", "banana\nBand [a,b] -v\n");
    shell.write("b\tc\\", "ana\0\xff\x1b[2J\tx"s);
    shell.write("empty", "");
    shell.write("wide", std::string(50, '.') + "needle" + std::string(50, ',') + "\nééééé\n");
    shell.ok("psidex build x a b* empty wide --memory 64M");

    shell.write("t/1", wordy_text(120'000, 1));
    shell.write("t/2", "");
    shell.write("t/3", "e\n\n\nQ\ne\r\n\nx\nQ e");
    shell.write("t/4", random_text(20'000, 256, 2));
    shell.write("t/5", "Q\n" + random_text(150'000, 6, 3, 'a') + "\nQ\n\n");
    shell.write("t/6", random_text(20'000, 5, 4, '\n'));
    shell.ok("psidex build big t/* --format bytes --memory 64M --page-size 4K --shard-size 130K");
    return true;
  }();
  return shell;
}

TEST(Count, PrintsANumberForEachPatternInOrder) {
  const Shell& shell = indexed();
  EXPECT_EQ(shell.ok("psidex count x ana zzz '[a,b]' -e -v"), "3\n0\n1\n1\n");
  EXPECT_EQ(shell.ok("psidex count x -i --limit 9 -- BAN -v"), "2\n1\n");
  EXPECT_EQ(shell.ok("psidex count x --limit 2 ana"), "2\n");
  EXPECT_EQ(shell.ok("psidex count x --hex 00FF '61 6e'"), "1\n4\n");
  EXPECT_EQ(shell.ok("psidex count x --json ana $'\\xff'"),
            "{\"pattern\": \"ana\", \"count\": 3}\n{\"pattern_base64\": \"/w==\", \"count\": 1}\n");
  const Outcome none = shell.run("psidex count x zzz");
  EXPECT_EQ(none.code, 1);
  EXPECT_EQ(none.out + none.err, "0\n");
}

TEST(Count, ReadsPatternFilesAsPeopleKeepThem) {
  const Shell& shell = indexed();
  for (const char* bytes : {R"(ana\nBand\n)", R"(ana\r\nBand)", R"(\xef\xbb\xbfana\nBand\n\n\n)",
                            R"(\xff\xfea\0n\0a\0\n\0B\0a\0n\0d\0)"}) {
    EXPECT_EQ(shell.ok("printf '"s + bytes + "' | psidex count x -f -"), "3\n1\n") << bytes;
  }
  EXPECT_EQ(shell.ok("seq 9000 | psidex count x -f - | uniq -c | tr -s ' '"),
            " 1 0\n 1 1\n 8998 0\n");
  shell.expect_refusal("printf 'a\\n\\nb\\n' | psidex count x -f -", "line 2 of");
  EXPECT_TRUE(contains(shell.run("printf 'caf\\xe9' | psidex count x -f -").err, "psidex: note: "));
  shell.expect_refusal("echo | psidex count x -f -", "is empty");
  shell.expect_refusal("printf '61\\n6g\\n' | psidex count x --hex -f -", "line 2 of");
  shell.expect_refusal("psidex count x -f absent", "absent");
}

TEST(Locate, PrintsEscapedNamesAndOffsets) {
  const Shell& shell = indexed();
  const std::string all = "a\t1\na\t3\nb\\tc\\\\\t0\n";
  EXPECT_EQ(shell.ok("psidex locate x ana --sorted"), all);
  EXPECT_EQ(shell.ok("psidex locate x ana | sort"), all);
  EXPECT_EQ(shell.ok("psidex locate x ana --sorted --limit 1"), "a\t1\n");
  EXPECT_EQ(shell.ok("printf 'zzz\\nband\\nnan\\n' | psidex locate x -i -f -"),
            "2\ta\t7\n3\ta\t2\n");
  EXPECT_EQ(shell.ok("psidex locate x nan --context 3"), "a\t2\tbanana\\nB\n");
  EXPECT_EQ(shell.ok("psidex locate x --hex ff --context 1 --json"),
            R"({"name": "b\tc\\", "document": 1, "offset": 4, "context_offset": 3, )"
            "\"context_base64\": \"AP8b\"}\n");
  EXPECT_EQ(shell.run("psidex locate x zzz").code, 1);
}

TEST(Locate, AgreesWithAScanOverShards) {
  const Shell& shell = indexed();
  Documents documents;
  for (int i = 1; i <= 6; ++i) documents.push_back(read_file(shell / ("t/" + std::to_string(i))));
  std::string expected;
  for (const Match& match : scan(documents, "e")) {
    expected +=
        "t/" + std::to_string(match.document + 1) + '\t' + std::to_string(match.offset) + '\n';
  }
  EXPECT_TRUE(shell.ok("psidex locate big e --sorted") == expected);
  EXPECT_TRUE(shell.ok("psidex locate big e | sort -k1,1 -k2,2n") == expected);
}

TEST(Grep, EqualsGnuGrep) {
  const Shell& shell = indexed();
  shell.write("several", "Q\nabc\nab\ne \n");
  for (const std::string query :
       {"e",          "Q",          "-i q",          "-c e",
        "-c nowhere", "-l Q",       "-l -c e",       "nowhere",
        "-A0 Q",      "-A2 Q",      "-B2 Q",         "-C1 -A3 Q",
        "-C 99999 Q", "-C2 e",      "-B1 $'\\v\\v'", "-A1 $'\\f\\f\\f'",
        "$'Q\\nab'",  "-f several", "-c -f several", "-C1 -e Q -e $'\\r'"}) {
    const Outcome expected = shell.run("grep -naHF " + query + " t/*");
    for (const std::string threads : {"1", "3"}) {
      const Outcome actual =
          shell.run(fmt::format("psidex grep big --threads {} {}", threads, query));
      EXPECT_EQ(actual.code, expected.code) << query << actual.err;
      EXPECT_TRUE(actual.out == expected.out) << query << " on " << threads;
    }
  }
}

TEST(Grep, ColoursAndEscapesOnlyOnATerminal) {
  const Shell& shell = indexed();
  EXPECT_EQ(shell.ok("psidex grep x 2J"), "b\tc\\:1:ana\0\xff\x1b[2J\tx\n"s);
  EXPECT_EQ(shell.on_terminal("NO_COLOR=1 psidex grep x 2J"),
            "b\tc\\:1:ana\\x00\\xff\\x1b[2J\tx\n");
  const std::string coloured =
      "\x1b[35ma\x1b[m\x1b[36m:\x1b[m\x1b[32m1\x1b[m\x1b[36m:\x1b[mb\x1b[1;31manana\x1b[m\n";
  EXPECT_TRUE(shell.on_terminal("psidex grep x ana").starts_with(coloured));
  EXPECT_EQ(shell.ok("psidex grep x anan nana --color always"), coloured);
}

TEST(Queries, NameAForgottenOptionOnlyWithoutAMatch) {
  const Shell shell;
  shell.write("a", "a.*b\nGTGCCAGCAGCCGCGGTAA\n");
  shell.ok("psidex build x a --memory 32M");
  const auto seen = [&](const std::string& words) {
    return shell.on_terminal("psidex " + words + "; true");
  };
  EXPECT_TRUE(contains(seen("grep x 'GTG.*TAA'"), "-E reads"));
  EXPECT_TRUE(contains(seen("count x GTGYCAGCMGCCGCGGTAA"), "--iupac reads"));
  EXPECT_TRUE(contains(seen("locate x gugccagcagcc --both-strands"), "--iupac reads"));
  EXPECT_EQ(seen("count x 'a.*b'"), "1\n");
  EXPECT_EQ(seen("grep x -F 'x.*y'"), "");
  for (const char* words : {"-E 'x.*y'", "--iupac AAAAAAAAAAY", "AAAAAAAAAAA", "thunderbird"}) {
    EXPECT_EQ(seen("count x "s + words), "0\n") << words;
  }
  EXPECT_TRUE(contains(shell.run("psidex grep x 'GTG|TAA' | cat").err, "-E reads"));
  EXPECT_EQ(shell.run("psidex grep x 'GTG|TAA' -E").code, 0);
  for (const char* flag : {"-F", "-q", "-s"}) {
    EXPECT_EQ(shell.run("psidex grep x 'GTG|TAA' "s + flag).err, "") << flag;
  }
  shell.expect_refusal("psidex grep GTG x", "the index comes first");
  shell.expect_refusal("psidex grep y GTG", "make one with");
}

TEST(Grep, CutsLongLinesAroundTheMatch) {
  const Shell& shell = indexed();
  EXPECT_EQ(shell.ok("psidex grep x needle --max-columns 10"), "wide:1:[...]..needle,,[...]\n");
  EXPECT_EQ(shell.ok("psidex grep x é --max-columns 5"), "wide:2:éé[...]\n");
  EXPECT_EQ(shell.ok("psidex grep x nan --max-columns 6"), "a:1:banana\n");
}

TEST(Grep, WritesJsonAndHonoursLimits) {
  const Shell& shell = indexed();
  EXPECT_EQ(
      shell.ok("psidex grep x Band -B1 --json"),
      R"({"name": "a", "document": 0, "line": 1, "offset": 0, "match": false, "text": "banana"}
{"name": "a", "document": 0, "line": 2, "offset": 7, "match": true, "text": "Band [a,b] -v"}
)");
  EXPECT_EQ(shell.ok("psidex grep x ana --sorted --limit 1"), "a:1:banana\n");
  EXPECT_EQ(shell.ok("psidex grep big Q --limit 1 | wc -l"), "1\n");
  shell.expect_refusal("psidex grep x --hex 610a", "newline");
}

TEST(Extract, GivesTheBytesAndNothingElse) {
  const Shell& shell = indexed();
  shell.ok("for f in t/*; do psidex extract big $f | cmp - $f || exit 1; done");
  EXPECT_EQ(shell.ok("psidex extract x a 2 3"), "nan");
  EXPECT_EQ(shell.ok("psidex extract x a 18"), "-v\n");
  EXPECT_EQ(shell.ok("psidex extract x a 21"), "");
  EXPECT_EQ(shell.ok(R"(psidex extract x 'b\tc\\' 0 4)"), "ana\0"s);
  shell.expect_refusal("psidex extract x a 22", "past the end");
  shell.expect_refusal("psidex extract x a 20 2", "past the end");
  shell.expect_refusal("psidex extract x a 1 18446744073709551615", "past the end");
  shell.expect_refusal("psidex extract x a -1", "-1");
  shell.expect_refusal("psidex extract x nobody", "nobody");
}

TEST(Extract, StreamsLongJsonInEitherEncoding) {
  const Shell shell;
  const std::string euros = periodic_text(150'000, "€");
  shell.write("good", euros);
  shell.write("bad", euros + "\xff");
  shell.ok("psidex build x good bad --memory 64M");
  EXPECT_TRUE(shell.ok("psidex extract x good --json").ends_with("\"text\": \"" + euros + "\"}\n"));
  shell.ok("psidex extract x bad --json | cut -d'\"' -f12 | base64 -d | cmp - bad");
}

TEST(Extract, SelectsAmongEqualNamesByNumber) {
  const Shell shell;
  shell.write("r.fa", ">s\nAAC\n>1\nCC\n>s\nggt\n");
  shell.ok("psidex build x r.fa --memory 64M");
  shell.expect_refusal("psidex extract x s", "--doc NUMBER: 0, 2");
  EXPECT_EQ(shell.ok("psidex extract x s --doc 2"), "GGT");
  EXPECT_EQ(shell.ok("psidex extract x s 1 1 --doc 0"), "A");
  EXPECT_EQ(shell.ok("psidex extract x --doc 2 2"), "T");
  shell.expect_refusal("psidex extract x 1 --doc 2", "is named 's', not '1'");
  shell.expect_refusal("psidex extract x --doc 3", "3");
}

TEST(Inspect, ListsAndDescribes) {
  const Shell& shell = indexed();
  EXPECT_EQ(shell.ok("psidex list x"), "a\t21\nb\\tc\\\\\t11\nempty\t0\nwide\t118\n");
  const std::string info = shell.ok("psidex info x --json");
  EXPECT_EQ(json_number(info, "format_version"), 3U);
  EXPECT_EQ(json_number(info, "documents"), 4U);
  EXPECT_EQ(json_number(info, "text_bytes"), 150U);
  EXPECT_EQ(json_number(info, "total"),
            std::stoull(shell.ok("find x -type f ! -name .gitignore | xargs cat | wc -c")));
  EXPECT_TRUE(contains(shell.ok("psidex info x"), "4 documents, 150 bytes"));
}

TEST(Verify, NamesTheDamagedFile) {
  const Shell& shell = indexed();
  EXPECT_TRUE(contains(shell.ok("psidex verify big --deep"), "big: ok"));
  const std::string file = shell.ok(
      "cp -r big hurt; f=$(find hurt -type f -printf '%s %p\\n' | sort -n | tail -1 | cut -d' ' "
      "-f2);"
      "printf DAMAGE | dd of=$f bs=1 seek=100 conv=notrunc status=none; printf %s $f");
  shell.expect_refusal("psidex verify hurt", file);
}

TEST(Stats, CountTheBytesThatTheSystemCallsRead) {
  const Shell& shell = indexed();
  if (shell.run("strace -o /dev/null true").code != 0) GTEST_SKIP() << "strace cannot run here";
  for (const std::string query : {"count big abcab Q", "locate big Q --context 5", "grep big -C1 Q",
                                  "grep big -c e", "extract big t/1 5000 9000", "list big"}) {
    // LeakSanitizer does not work under a tracer.
    const Outcome traced = shell.run(
        "rm -f trace.*; ASAN_OPTIONS=detect_leaks=0 strace -ff -y -s0 -o trace "
        "-e trace=read,pread64,preadv psidex " +
        query + " --cache 0 --stats");
    ASSERT_EQ(traced.code, 0) << traced.err;
    EXPECT_EQ(std::ranges::count(traced.err, '\n'), 1);
    const std::string read =
        shell.ok("echo $(($(cat trace.* | sed -n 's|.*/big/.* = ||p' | paste -sd+)))");
    EXPECT_EQ(json_number(traced.err, "bytes_read"), std::stoull(read)) << query;
  }
  const std::string stats = shell.run("psidex count x ana Band --stats").err;
  EXPECT_EQ(json_number(stats, "queries"), 2U);
  EXPECT_EQ(json_number(stats, "occurrences"), 4U);
}

TEST(Queries, NeedNoWritingNoDirectReadsNoLibaioAndFewDescriptors) {
  const Shell& shell = indexed();
  if (shell.run("strace -o /dev/null true").code != 0) GTEST_SKIP() << "strace cannot run here";
  const std::string query = " psidex grep locked -i abc --cache 0 --direct --threads 1";
  const std::string expected = shell.ok("psidex grep big -i abc");
  const std::string strace = "ASAN_OPTIONS=detect_leaks=0 strace -f -o calls ";
  shell.ok("cp -r big locked; chmod a-w locked/*");

  // Permissions do not stop root, so the calls are checked too.
  EXPECT_EQ(shell.ok(strace + "-e trace=%file" + query), expected);
  EXPECT_EQ(
      shell.run("grep locked/ calls | grep -E 'O_WRONLY|O_RDWR|O_CREAT|mkdir|link|rename'").out,
      "");
  const bool direct = shell.run("grep O_DIRECT calls | grep -qv EINVAL").code == 0;
  for (const std::string refusal :
       {"-P locked/shard-000000.count -e inject=openat:error=EINVAL:when=1",
        "-P locked/shard-000000.count -e inject=pread64:error=EINVAL:when=1",
        // A command turns to libaio only once its reads have taken a while.
        "-e inject=pread64:delay_exit=10000 -e inject=io_setup:error=ENOSYS",
        "-e inject=pread64:delay_exit=10000 -e inject=io_submit:error=EPERM"}) {
    if (!direct) break;
    const std::string tracer = strace + refusal;
    EXPECT_EQ(shell.ok(tracer + query), expected) << refusal;
    shell.ok("grep -q INJECTED calls");
  }
  for (const std::string setting : {"PSIDEX_NO_AIO=1", "PSIDEX_PORTABLE=1", "ulimit -n 64;"}) {
    EXPECT_EQ(shell.ok(setting + query), expected) << setting;
  }
}

TEST(Output, AClosedPipeIsQuietAndAFailedWriteIsNot) {
  const Shell& shell = indexed();
  for (const std::string query : {"locate big e", "grep big e --threads 3", "extract big t/5"}) {
    const Outcome closed = shell.run("psidex " + query + " | head -c 1 >/dev/null");
    EXPECT_EQ(closed.code, 0) << query;
    EXPECT_EQ(closed.err, "") << query;
    shell.expect_refusal("psidex " + query + " >/dev/full", "standard output");
  }
  shell.expect_refusal("psidex count x a >&-", "standard output");
  shell.expect_refusal("ulimit -f 1; psidex extract big t/1 >limited", "standard output");
}

TEST(BenchCommand, IsSeededAndStaysWithinTheBound) {
  const Shell& shell = indexed();
  const auto reads_with_seed = [&](const std::string& seed) {
    return shell.ok("psidex bench big --lengths 6,1M --queries 40 --json --seed " + seed +
                    " | sed 's/\"microseconds\": {[^}]*}//g; s/.*\"results\"//'");
  };
  const std::string result = reads_with_seed("7");
  EXPECT_EQ(result, reads_with_seed("7"));
  EXPECT_NE(result, reads_with_seed("8"));
  EXPECT_EQ(json_number(result, "queries"), 40U);
  EXPECT_GE(json_number(result, "mean_matches"), 1U);
  const std::uint64_t most = json_number(result.substr(result.find("count_reads")), "max");
  EXPECT_GT(most, 0U);
  EXPECT_LE(most, json_number(result, "bound"));
  EXPECT_TRUE(contains(shell.ok("psidex bench x --lengths 3 --queries 5"), "\nlocate      3"));

  const auto most_resident = [](const std::string& json) {
    return json_number(json.substr(json.find("resident_reads")), "max");
  };
  EXPECT_EQ(most_resident(result), 0U);
  EXPECT_GT(most_resident(reads_with_seed("7 --one-off")), 0U);
}

TEST(LocateCommand, ReadsEachPageOfNamesOnceWithoutACache) {
  const Shell shell;
  shell.ok(
      "seq 4000 | awk '{ print \">\" $1 * 7919 % 4001 \"-\" rand() rand() rand() rand() rand(); "
      "print \"X\" rand() }' >many.fa && psidex build many many.fa --page-size 4K -q");
  const auto name_pages = [&](const std::string& flags) {
    return json_number(shell.ok("psidex locate many X --stats 2>&1 >/dev/null " + flags),
                       "documents");
  };
  EXPECT_GT(name_pages("--sorted"), 32U);
  EXPECT_EQ(name_pages("--cache 0"), name_pages("--sorted"));
}

}  // namespace
}  // namespace psidex::test
