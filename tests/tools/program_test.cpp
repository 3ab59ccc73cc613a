#include <gtest/gtest.h>

#include "support/texts.hpp"
#include "tests/tools/shell.hpp"

namespace psidex::test {
namespace {

TEST(Program, DescribesEveryCommandEverywhere) {
  const Shell shell;
  EXPECT_EQ(shell.ok("psidex --version"), "psidex " + std::string(version()) + "\n");
  const std::string help = shell.ok("psidex --help");
  const std::string man = shell.ok("psidex generate man");
  for (const std::string command : {"build", "add", "merge", "count", "locate", "grep", "extract",
                                    "list", "info", "verify", "bench"}) {
    EXPECT_TRUE(contains(help, "\n  " + command + " ")) << command;
    EXPECT_TRUE(contains(man, ".SS psidex " + command + " ")) << command;
    EXPECT_TRUE(
        contains(shell.ok("psidex " + command + " --help"), "Examples:\n  psidex " + command));
  }
}

TEST(Program, CompletesInBash) {
  const Shell shell;
  const auto offered = [&](const std::string& words) {
    return shell.ok("source <(psidex generate bash); COMP_WORDS=(psidex " + words +
                    "); COMP_CWORD=$((${#COMP_WORDS[@]} - 1)); _psidex; echo \"${COMPREPLY[*]}\"");
  };
  EXPECT_EQ(offered("l"), "locate list\n");
  EXPECT_EQ(offered("build x --me"), "--memory\n");
  EXPECT_EQ(offered("build --count r"), "rrr rle runs\n");
  EXPECT_EQ(offered("build --profile = s"), "small\n");
  EXPECT_EQ(offered("grep x -f ''"), "\n");
}

TEST(Program, RefusesBadUsageWithItsCause) {
  const Shell shell;
  shell.write("a", "text");
  const std::pair<const char*, const char*> cases[] = {
      {"", "command is missing"},
      {"serch x", "'serch' is not a command"},
      {"count", "needs INDEX"},
      {"count x", "needs a PATTERN"},
      {"count x ''", "is empty"},
      {"count x --hex abc", "not hexadecimal"},
      {"count x a --frob", "unknown option --frob"},
      {"count x a --limit", "--limit needs a value"},
      {"count x a --limit -1", "'-1'"},
      {"count x a --limit= 5", "not ''"},
      {"count nowhere a", "nowhere"},
      {"locate x a b", "one too many"},
      {"locate x a -f a", "one PATTERN"},
      {"build x", "needs an INPUT"},
      {"build x absent", "absent"},
      {"build x a --memory 1M", "at least 32 MiB"},
      {"build x a --memory 3Q", "a size such as"},
      {"build x a --memory 99999999999P", "a size such as"},
      {"build x a --count fast", "runs, psi or trie"},
      {"build x a --dict-budget -2%", "a percentage"},
      {"build x a --delta 1", "below 1"},
      {"build x a --page-size 5000", "page"},
  };
  for (const auto& [words, cause] : cases)
    shell.expect_refusal(std::string("psidex ") + words, cause);
  EXPECT_EQ(shell.ok("ls -A"), "a\n");
}

TEST(Program, TakesEveryByteOfAWordAsItIs) {
  const Shell shell;
  shell.write("[a]", "i i [i] [a,b] [[x]] [] -1 --- - x ++ 'q' =v");
  shell.ok("psidex build x '[a]' --include '[[]*]' --memory 32M");
  EXPECT_EQ(shell.ok("psidex count x '[i]' '[a,b]' '[[x]]' '[]' -1 --- '- x' ++ \"'q'\""),
            "1\n1\n1\n1\n1\n1\n1\n1\n1\n");
  EXPECT_EQ(shell.ok("psidex count x -e '[i]' '--pattern=[a,b]' '-ie[I]' -e=v -e -- -- -1"),
            "1\n1\n1\n1\n1\n2\n");
  shell.expect_refusal("psidex count x i --json=false", "--json takes no value");
}

TEST(Program, WarnsOnceOfAValueThatIsOverridden) {
  const Shell shell;
  shell.write("a", "i i i");
  EXPECT_EQ(shell.ok("psidex build x a -q -q --memory 1G --memory 32M 2>&1"),
            "psidex: warning: --memory takes one value, so '32M' holds and '1G' is ignored; give "
            "it once\n");
  EXPECT_EQ(shell.ok("psidex count x -e i -e ' ' --limit 9 --limit 9 2>&1"), "3\n2\n");
  const Outcome counted = shell.run("psidex count x i --limit 1 --limit 2");
  EXPECT_EQ(counted.out, "2\n");
  EXPECT_TRUE(contains(counted.err, "'1' is ignored"));
}

TEST(Program, FindsTheBuilderBesideItselfOrInThePath) {
  const Shell shell;
  shell.write("a", "text");
  shell.ok("ln -s \"$(command -v psidex)\" linked; cp linked copied");
  shell.ok("PATH=/nowhere ./linked build x a && ./copied add x a");
  EXPECT_EQ(shell.ok("PATH=/nowhere ./copied count x text"), "2\n");
  shell.expect_refusal("PATH=/nowhere ./copied merge x", "psidex-build");
}

TEST(BuildCommand, SummarisesOnStandardErrorAndReplacesOnlyByForce) {
  const Shell shell;
  shell.write("t/a.c", "alpha");
  shell.write("t/b.o", "beta");
  const Outcome built = shell.run("ln -s a.c t/l; psidex build x t --exclude '*.o' --memory 32M");
  EXPECT_EQ(built.code, 0);
  EXPECT_EQ(built.out, "");
  EXPECT_TRUE(contains(built.err, "indexed 1 document, 5 B")) << built.err;
  EXPECT_TRUE(contains(built.err, "left out 1 path by --include or --exclude, 1 symbolic link"));
  EXPECT_FALSE(contains(built.err, "\r"));
  EXPECT_EQ(shell.ok("ls -A"), "t\nx\n");

  shell.expect_refusal("psidex build x t", "--force");
  EXPECT_EQ(shell.ok("psidex build x t --force --follow-links -q --memory 32M 2>&1"), "");
  EXPECT_EQ(shell.ok("psidex list x"), "t/a.c\t5\nt/b.o\t4\nt/l\t5\n");
}

TEST(BuildCommand, PassesOnTheInputOptions) {
  const Shell shell;
  shell.write("r.jsonl", R"({"url": "u", "body": "caf\u00e9"})");
  shell.write("latin", "caf\xe9");
  shell.write("s.fa", ">s\nacGT\n");
  const auto content = [&](const std::string& options, const std::string& name) {
    return shell.ok("psidex build x --force --memory 32M " + options + " && psidex extract x " +
                    name);
  };
  EXPECT_EQ(content("r.jsonl --text-field body --id-field url", "u"), "café");
  EXPECT_EQ(content("--files-from <(echo latin) --encoding latin1", "latin"), "café");
  EXPECT_EQ(content("s.fa --keep-case", "s"), "acGT");
  EXPECT_EQ(content("- --format bytes <s.fa", "--doc 0"), ">s\nacGT\n");

  shell.ok("seq 999 | gzip | head -c 99 >cut.gz; true");
  shell.expect_refusal("psidex build y latin cut.gz", "cut.gz");
  const Outcome skipped = shell.run("psidex build y latin cut.gz --skip-unreadable --json");
  EXPECT_TRUE(contains(skipped.err, "psidex: warning: ") && contains(skipped.err, "cut.gz"));
  EXPECT_EQ(json_number(skipped.out, "unreadable"), 1U);
}

TEST(BuildCommand, PassesOnTheStructures) {
  const Shell shell;
  shell.write("a", wordy_text(3000, 1));
  const auto info_after = [&](const std::string& options) {
    return shell.ok("psidex build x a --force --memory 32M " + options +
                    " && psidex info x --json");
  };
  for (const std::string kind : {"none", "plain", "wavelet", "rrr", "rle", "runs", "psi"}) {
    EXPECT_TRUE(contains(info_after("--count " + kind), "\"count\": \"" + kind + '"'));
  }
  const std::string small =
      info_after("--profile small --sample-rate 7 --directory disk --page-size 8K");
  EXPECT_TRUE(contains(small, R"("locate": "sampled", "text": "none", "directory": "disk")"));
  EXPECT_EQ(json_number(small, "sample_rate"), 7U);
  EXPECT_EQ(json_number(small, "page_size"), 8192U);
  const std::string balanced = info_after("--profile balanced");
  EXPECT_TRUE(contains(balanced, R"("count": "rle", "locate": "lcsa", "text": "korder")"));
  EXPECT_EQ(json_number(balanced, "stride"), 2U);
  const std::string compact = info_after("--profile compact");
  EXPECT_TRUE(contains(compact, R"("stride": 16, "anchors": true)"));
  EXPECT_TRUE(contains(info_after("--profile compact --stride 3"), R"(3, "anchors": false)"));

  shell.write("a", periodic_text(200'000, wordy_text(5000, 2)));
  const auto locate_bytes = [&](const std::string& options) {
    return json_number(info_after("--page-size 4K " + options), "locate");
  };
  EXPECT_LT(locate_bytes("--dict-budget unlimited --delta 0.5 --gamma 4 --patience 2"),
            locate_bytes("--dict-budget 0%"));
}

TEST(BuildCommand, EstimatesAddsAndMerges) {
  const Shell shell;
  shell.write("a", "one fish");
  shell.write("b", "two fish");
  EXPECT_EQ(json_number(shell.ok("psidex build x a b --dry-run --json"), "text_bytes"), 16U);
  EXPECT_EQ(shell.ok("ls -A"), "a\nb\n");

  const std::string report = shell.ok("psidex build x a --json --memory 32M");
  EXPECT_EQ(json_number(report, "text_bytes"), 8U);
  EXPECT_GT(json_number(report.substr(report.find("\"phases\"")), "peak_memory"), 0U);
  EXPECT_EQ(json_number(shell.ok("psidex add x b && psidex info x --json"), "shards"), 2U);
  EXPECT_EQ(json_number(shell.ok("rm a b; psidex merge x && psidex info x --json"), "shards"), 1U);
  EXPECT_EQ(json_number(shell.ok("psidex merge x --shard-size 1 --json"), "shards"), 2U);
  EXPECT_EQ(shell.ok("psidex grep x fish"), "a:1:one fish\nb:1:two fish\n");
}

TEST(BuildCommand, ShowsProgressOnATerminalAndErasesIt) {
  const Shell shell;
  shell.write("a", wordy_text(10'000, 1));
  const std::string seen = shell.on_terminal("psidex build x a --memory 32M");
  EXPECT_TRUE(contains(seen, "%  ")) << seen;
  EXPECT_TRUE(contains(seen, "\r\x1b[Kpsidex: indexed")) << seen;
}

TEST(BuildCommand, AFileSizeLimitIsAnErrorAndNotASignal) {
  const Shell shell;
  shell.write("a", wordy_text(50'000, 1));
  shell.expect_refusal("ulimit -f 8; psidex build x a --memory 32M", "too large");
  EXPECT_EQ(shell.run("psidex count x a").code, 2);
}

// The build is stuck on an input that never ends, so only the forced exit can stop it. The write of
// more than a pipe holds returns only once the build is reading.
TEST(BuildCommand, StopsOnASignalEvenWhenStuck) {
  const Shell shell;
  const std::string start =
      "mkfifo $p; psidex build x - --memory 32M <$p & exec 3>$p; seq 40000 >&3; ";
  shell.expect_refusal("p=one; " + start + "kill -TERM $!; wait $!", "--resume");
  shell.expect_refusal("p=two; " + start + "kill -INT $!; seq 999999 >&3; wait $!", "--resume");
  EXPECT_EQ(shell.run("psidex count x 1").code, 2);
  EXPECT_EQ(shell.ok("seq 40000 | psidex build x - --resume --memory 32M && psidex count x 39999"),
            "1\n");
}

}  // namespace
}  // namespace psidex::test
