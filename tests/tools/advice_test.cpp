// Each message that names an option is provoked, and then its advice is followed. The server's
// messages are tested in tests/server, and --resume after a signal in program_test.cpp.

#include <gtest/gtest.h>

#include "tests/tools/shell.hpp"

namespace psidex::test {
namespace {

struct Advice {
  /// Commands whose standard error holds `message`.
  const char* provoke;
  const char* message;
  /// Commands that follow the advice. They succeed without that message, and print `output`.
  const char* follow;
  const char* output;
};

/// `b` builds the index i, `a` adds to it, and `c` counts in it. The file t holds some text.
constexpr const char* kAdvicePrelude = R"(
  b() { psidex build i --force --memory 32M "$@"; }
  a() { psidex add i --memory 32M "$@"; }
  c() { psidex count i "$@"; }
  export HOME=$PWD XDG_CONFIG_HOME=
)";

void follow_each(std::initializer_list<Advice> table) {
  for (const auto& [provoke, message, follow, output] : table) {
    SCOPED_TRACE(std::string(provoke) + "\nthen: " + follow);
    const Shell shell;
    shell.write("t", "one two one two\n");
    const std::string said = shell.run(std::string(kAdvicePrelude) + provoke).err;
    EXPECT_TRUE(contains(said, message)) << said;
    const Outcome helped = shell.run(std::string(kAdvicePrelude) + "set -e; " + follow);
    EXPECT_EQ(helped.code, 0) << helped.err;
    EXPECT_FALSE(contains(helped.err, message)) << helped.err;
    EXPECT_EQ(helped.out, std::string(output) + '\n');
  }
}

// clang-format off
TEST(Advice, OnEncodings) {
  follow_each({
    {R"(printf 'caf\xe9\n' >f; b f)", "--encoding converts", "b f --encoding latin1; c café", "1"},
    {"iconv -t UTF-16LE t >f; b f", "--encoding UTF-16LE", "b f --encoding UTF-16LE; c one", "2"},
    {R"(echo '{"text":"one"}' | iconv -t UTF-16BE >f.jsonl; b f.jsonl)", "UTF-16BE",
     "b f.jsonl --encoding UTF-16BE; c one", "1"},
    {"echo café >f; b t f --encoding latin1", "--forget encoding",
     "b t --encoding latin1; a f --forget encoding; c café", "1"},
    {R"(printf '\x81one' >f; b f --encoding cp1252)", "check --encoding", "b f --encoding cp850; c üone", "1"},
    {R"(printf '\e[1;31mERROR\e[m\e[K disk\n' >f; b f -q)", R"(sed 's/\x1b\[[0-9;:]*[mK]//g')",
     R"(sed 's/\x1b\[[0-9;:]*[mK]//g' f | b -; c 'ERROR disk')", "1"},
    {R"(b t; printf 'one\rtwo\r' | c -f -)", "--hex", "echo 6f6e65 | c --hex -f -", "2"},
    {R"(echo '>one' >f; b f --format text; printf '>one\nAC\n' | c -f -)", "-e or --hex", "c -e '>one'", "1"},
  });
}

TEST(Advice, OnRecords) {
  const char* const broken = R"(printf '{"ts":1}\nException\n{"ts":2,"msg":"cu\n' >f.jsonl; b f.jsonl)";
  const char* const mixed = R"(printf '{"text":"\\u00e9"}\n{"text":"x"}\n' >f.jsonl; b f.jsonl t)";
  const char* const log = R"(printf '{"text":"a"}\n{"text":"b","user":"u17"}\n' >app.log; b -q app.log)";
  const char* const hidden = R"(mkdir d; printf '>a\nAC\n' | tee d/a.fa >d/.b.fa; b d)";
  follow_each({
    {broken, "--format text", "b f.jsonl --format text; c Exception", "1"},
    {broken, "--skip-unreadable", R"(echo '{"text":"x"}' | b f.jsonl - --skip-unreadable; c x)", "1"},
    {R"(echo '{"ts":"2024-01-02"}' >f.jsonl; b f.jsonl)", "--format text takes every line",
     "b f.jsonl --format text; c ts", "1"},
    {R"(echo '{"ts":"2024-01-02","m":"hi"}' >f.jsonl; b f.jsonl)", "--text-field 'm'",
     "b f.jsonl --text-field m; c hi", "1"},
    {log, "--format text", "b app.log --format text; c u17", "1"},
    {log, "--format jsonl ends", "b app.log --format jsonl; c b", "1"},
    {R"(echo '{"text":"a","u":"b"}' >f.jsonl; b f.jsonl)", "--text-field takes more",
     "b f.jsonl --text-field text --text-field u; c b", "1"},
    {R"(printf '{"text":"a"}\n{"u":"b"}\n' >f.jsonl; b f.jsonl)", "a further --text-field",
     "b f.jsonl --text-field text --text-field u; c b", "1"},
    {R"(echo '{"text":"a","n":7}' >f; b f --id-field id)", "with --id-field", "b f --id-field n; psidex list i", "7\t1"},
    {R"(echo '{"text":"a","n":7}' >f; b f --keep-field m)", "check --keep-field",
     R"(b f --keep-field n; psidex docs i a --json | grep -c '"n": 7')", "1"},
    {mixed, "--include leaves", "b f.jsonl t --include '*.jsonl'; c é", "1"},
    {mixed, "--format text ends", "b f.jsonl t --format text; c u00e9", "1"},
    {mixed, "--format jsonl, fasta", "{ b f.jsonl t --format jsonl 2>&1 || :; } | grep -c ' t, line 1'", "1"},
    {R"(echo '{"u":"a"}' >f; b f --text-field u; a t)", "remembers JSON fields", "b f --text-field u; a t --format text; c one", "2"},
    {R"(printf '@a\nAC\n+\nFF\n' >f; b f --format fasta)", "--format fastq", "b f --format fastq; c AC", "1"},
    {R"(printf '>a\nAC\n' >f; b f --format fastq)", "--format fasta", "b f --format fasta; c AC", "1"},
    {R"(printf '> a\nac\n' >f; b f --keep-case)", "--format fasta or fastq", "b f --keep-case --format fasta; c ac", "1"},
    {R"(printf '>a\nAC\n' >f.fa; cp t README; b f.fa README)", "--format text", "b f.fa README --format text; c one", "2"},
    {hidden, "name it as an input", "b d/a.fa d/.b.fa; c AC", "2"},
    {hidden, "--exclude", "b d --exclude .b.fa 2>&1 | grep -c 'left out 1 path'", "1"},
    {"b t --id-field id --format text", "go with --format jsonl,", R"(echo '{"text":"a","id":1}' | b - --id-field id --format jsonl; c a)", "1"},
  });
}

TEST(Advice, OnSelectingAndUnpacking) {
  const char* const rules = "mkdir d; mv t d; cd d; git init -q; git add t; seq 99999 >.gitignore; cd ..; b d --gitignore";
  // The message's own figure must be enough.
  const char* const window = "head -c 40M /dev/zero | tr '\\0' '\\n' | zstd -q --long=25 >f.zst; echo '{\"text\":\"a\"}' >g.jsonl;"
                             "b f.zst g.jsonl --format jsonl 2>&1 | tee said >&2";
  follow_each({
    {"b .; psidex extract i t", "did you mean './t'?", "psidex extract i ./t", "one two one two"},
    {"tar czf f.tgz t; b f.tgz", "--unpack reads", "b f.tgz --unpack; c one", "2"},
    {"zip -q z t; cat t z.zip >f.jar; b f.jar", "--unpack reads", "b f.jar --unpack; psidex list i", "f.jar/t\t16"},
    {R"(echo '{"text":"a"}' >r; tar cf f r; b f --format jsonl)", "--unpack reads", "b f --format jsonl --unpack; c a", "1"},
    {"echo %PDF-1.7 >f.pdf; b f.pdf t", "leave it out with --exclude", "b f.pdf t --exclude '*.pdf'; psidex list i", "t\t16"},
    {"b t absent", "--skip-unreadable", "b t absent --skip-unreadable; c one", "2"},
    {"cp t u; b t --exclude u; a u", "--forget exclude", "a u --forget exclude; c one", "4"},
    {"cp t u; b t --include t; a u", "--forget include", "a u --forget include; c one", "4"},
    {"mkdir d; mv t d; git init -q d; b d", "--gitignore leaves", "b d --gitignore; psidex list i", "d/t\t16"},
    {rules, "raise --memory", "b d --gitignore --memory 128M; c one", "2"},
    {rules, "--files-from", "cd d; git ls-files -z | b --files-from -; c one", "2"},
    {window, "raise --memory by",
     R"(more=$(sed -E 's/.*by ([0-9]+)M.*/\1/' said); b f.zst g.jsonl --format jsonl --memory $((32 + more))M; c a)", "1"},
    {window, "with --shard-size",
     R"(more=$(sed -E 's/.*\(([0-9]+)M.*/\1/' said); b f.zst g.jsonl --format jsonl --shard-size 1M --memory $((32 + more))M; c a)", "1"},
    {"psidex build i", "--files-from", "echo t | b --files-from -; c one", "2"},
  });
}

TEST(Advice, OnStructures) {
  follow_each({
    {"b t --count none --locate sampled", "--locate lcsa and --text korder", "b t --count none --locate lcsa --text korder; c one", "2"},
    {"b t --count trie --text none", "--locate lcsa and --text korder",
     "b t --count trie --locate lcsa --text korder; c one", "2"},
    {"b t --text none --locate lcsa", "needs --locate sampled", "b t --text none --locate sampled; psidex extract i t", "one two one two"},
    {"b t --stride 2 --locate sampled", "needs --locate lcsa", "b t --stride 2 --locate lcsa; c one", "2"},
    {"b t --profile balanced --count trie", "--count plain, wavelet, rrr, rle or runs",
     "for k in plain wavelet rrr rle runs; do b t --profile balanced --count $k; c one; done | uniq", "2"},
    {"b t --lcp --locate none", "--locate lcsa or --locate sampled",
     "for k in lcsa sampled; do b t --lcp --locate $k; c one; done | uniq", "2"},
    {"b t --sample-rate 8", "--locate sampled or --profile small",
     "b t --sample-rate 8 --locate sampled; b t --sample-rate 8 --profile small; c one", "2"},
    {"b t --profile small --pairing repair", "need --locate lcsa",
     "b t --profile small --pairing repair --locate lcsa; c one", "2"},
    {"b t --profile small --transport queue", "needs --locate lcsa",
     "b t --profile small --transport queue --locate lcsa; c one", "2"},
    {"b t --pairing repair --delta 0.5", "--pairing rpsi only", "b t --pairing rpsi --delta 0.5; c one", "2"},
    {"b t --threads 16", "raise --memory", "b t --threads 16 --memory 128M; c one", "2"},
    {"b t --page-size 8K; psidex merge i --memory 32M --profile small", "--page-size",
     "b t --page-size 8K; psidex merge i --memory 32M --profile small --page-size 8K; c one", "2"},
    {"b t --locate none --text none; psidex extract i t", "--text korder",
     "b t --locate none --text korder; psidex extract i t", "one two one two"},
    {"cp t u; b t u --locate none --text none; psidex remove i u", "--text korder",
     "b t u --locate none --text korder; psidex remove i u --memory 32M; c one", "2"},
  });
}

TEST(Advice, OnCommands) {
  const char* const moved = "mkdir d e; cp t d; cp t e; b d e; mv e f; psidex update i";
  const char* const listed = "mkdir d; mv t d; (cd d; echo t | psidex build ../i --files-from - --memory 32M); mv d e; psidex update i";
  follow_each({
    {"b t; psidex build i t", "--force replaces", "echo new | psidex build i - --force --memory 32M; c new", "1"},
    {moved, "--moved", "psidex update i --moved \"$PWD/e=f\" --memory 32M; c one", "4"},
    {moved, "--drop", "psidex update i --drop \"$PWD/e\" --memory 32M; c one", "2"},
    {listed, "--drop '-'", "psidex update i --drop - --memory 32M; c one || :", "0"},
    {listed, "with --moved", "psidex update i --moved d=e --memory 32M; c one", "2"},
    {"mkdir d; mv t d; b d; echo x | gzip | head -c 15 >d/f.gz; echo one >d/u; psidex update i", "--skip-unreadable",
     "psidex update i --skip-unreadable --memory 32M; c one", "3"},
    {"mkdir d; mv t d; b d --gitignore; seq 99999 >d/.gitignore; psidex status i --memory 32M",
     "give --files-from to 'psidex build --force'", "echo d/t | b --files-from -; psidex status i --memory 32M; c one", "2"},
    {R"(mkdir d; (echo '{"text":"one"}'; head -c 9M /dev/zero | tr '\0' '\n') | zstd -q --long=23 >d/f.jsonl.zst;)"
     "psidex build i d --memory 64M; touch d/*; psidex status i --memory 32M",
     "as 'psidex build' does with --shard-size", "psidex status i --memory 68M; c one", "1"},
    {"b t; psidex update i --interval 1", "needs --watch",
     "echo new >>t; psidex update i --interval 1 --watch --memory 32M & until c new >/dev/null; do kill -0 $!; sleep .1; done; kill $!; wait $! || :; c new", "1"},
    {"cp t u; b t u; psidex remove i", "-g, --doc", "psidex remove i --doc 1 --memory 32M; psidex list i", "t\t16"},
    {"b t t; psidex extract i t", "--doc NUMBER: 0, 1", "psidex extract i --doc 1", "one two one two"},
    {"b t; psidex extract i", "--doc NUMBER", "psidex extract i --doc 0", "one two one two"},
    {"b t --lcp; psidex repeats i", "--min-length N", "psidex repeats i --min-length 7 | wc -l", "2"},
    {"b t; psidex spans i t", "--min-length N", "psidex spans i t --min-length 9 | wc -l", "1"},
    {"b t; psidex spans i t --min-length 9 --sources 1", "needs --json",
     "psidex spans i t --min-length 9 --sources 1 --json | grep -c sources", "1"},
    {R"(printf '>a\nGAATTCAGGT\n' >f.fa; b f.fa; c GANTTCAGGT)", "--iupac", "c GANTTCAGGT --iupac", "1"},
    {R"(printf 'cafe\xcc\x81 café\n' >f; b f; c café)", "add --normalize", "c café --normalize", "2"},
    {"mkdir d; mv t d; b d; c one -g d", "-g DIRECTORY/", "c one -g d/", "2"},
    {R"(printf 'a;\r\n' >f; b f; psidex grep i -E ';$')", "--crlf", "psidex grep i -E ';$' --crlf | wc -l", "1"},
    {"b t; psidex grep i 'one|two'", "-E", "psidex grep i -E 'one|two' | wc -l", "1"},
    {"mkdir d; mv t d; b d; psidex grep i one d/t", "use -g", "psidex grep i -c one -g 'd/*'", "d/t:1"},
    {R"x(seq 20000 >f; b f; seq 9 >>f; psidex update i --no-merge --memory 32M; c --mismatches 1 "$(seq 2000)")x",
     "'psidex merge i' joins them", R"x(psidex merge i --memory 32M; c --mismatches 1 "$(seq 2000)")x", "1"},
    {"cp t u; b t u --shard-size 1 --jobs 2 --threads 2", "with --memory 58M, 2 would",
     "b t u --shard-size 1 --jobs 2 --threads 2 --memory 58M; c one", "4"},
    {"mkdir d; seq 2400000 | split -b 1100000 - d/; b d --threads 2 --locate none", "with --shard-size 3M --memory 186M",
     "b d --threads 2 --locate none --shard-size 3M --memory 186M; c 2399999", "1"},
    {"psidex frobnicate", "'psidex --help'", "psidex --help | grep -c '^ *build '", "1"},
    {"psidex count", "'psidex count --help'", "psidex count --help | grep -c '^Usage'", "1"},
  });
}
// clang-format on

}  // namespace
}  // namespace psidex::test
