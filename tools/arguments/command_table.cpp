#include "tools/commands.hpp"

namespace psidex::cli {
namespace {

constexpr std::size_t kMany = SIZE_MAX;

// clang-format off
constexpr Command kCommandTable[] = {
    {kBuild, "build", "INDEX [INPUT...]", 1, kMany, nullptr,
     "Build an index of files, directory trees or standard input",
     "An INPUT is a file, a directory tree, or - for standard input. Compressed files are "
     "recognised by their content. The index appears whole or not at all, and the inputs are not "
     "needed afterwards. A summary goes to standard error.",
     "psidex build src.idx ~/linux --exclude .git --memory 256M\n"
     "psidex build web.idx crawl-*.jsonl.zst --id-field url\n"
     "psidex build genomes.idx genomes/ --profile small"},
    {kAdd, "add", "INDEX [INPUT...]", 1, kMany, nullptr,
     "Add inputs to an index as a new shard",
     "The new shard is published in one atomic step, and running queries are not disturbed. "
     "Structures and input options that are not named are those of the index.",
     "psidex add logs.idx today.log.gz\n"
     "find logs -mtime -1 -type f | psidex add logs.idx --files-from -"},
    {kStatus, "status", "INDEX", 1, 1, nullptr,
     "List the input files that differ from the index",
     "Prints A, M or D, a tab and the path for each file that was added, changed or deleted since "
     "the index last read it. A file that was only touched is not listed.",
     "psidex status src.idx\n"
     "psidex status src.idx --json"},
    {kUpdate, "update", "INDEX", 1, 1, nullptr,
     "Bring an index up to date with its inputs",
     "Afterwards the index answers as a fresh build would, up to the order of the documents. It "
     "works from any directory, reads only what changed, and is one atomic step. An input that is "
     "missing is an error. Shards of similar size are then merged.",
     "psidex update src.idx\n"
     "psidex update logs.idx --watch --interval 10 --memory 256M\n"
     "psidex update src.idx --moved linux=/data/linux"},
    {kRemove, "remove", "INDEX [NAME...]", 1, kMany, nullptr,
     "Take documents out of an index",
     "No query finds, counts or returns them afterwards, and later documents move up in number. "
     "Their bytes stay on disk until merge. update leaves out their copies, also in other files.",
     "psidex remove web.idx https://example.org/page\n"
     "psidex remove src.idx -g '*.pem' --doc 41"},
    {kMerge, "merge", "INDEX", 1, 1, nullptr,
     "Rebuild the shards of an index as one",
     "Every query searches every shard, so fewer shards mean fewer reads. Only the index is read, "
     "and what was removed is purged. "
     "Structures that are not named stay as they are.",
     "psidex merge logs.idx --memory 1G\n"
     "psidex merge logs.idx --profile small"},
    {kJoin, "join", "INDEX [OTHER...]", 1, kMany, nullptr,
     "Append other indexes to an index, without indexing again",
     "INDEX is made if need be, and changes in one atomic step. The others stay as they are, and "
     "must have its structures. Each may be a directory or s3://BUCKET/PREFIX. Files are linked "
     "within a file system, and copied by the server between buckets.",
     "psidex join all.idx january.idx february.idx\n"
     "psidex join s3://corpora/web.idx --pending crawl-1 --pending crawl-2"},
    {kPublish, "publish", "INDEX URL", 2, 2, nullptr,
     "Copy one state of an index to a bucket or a directory",
     "URL is s3://BUCKET/PREFIX or a directory, and any index there is replaced. Only the missing "
     "shards are sent, and the manifest goes last, so readers see the old state or the new. INDEX "
     "may change meanwhile. An interrupted run goes on when it is started again.",
     "psidex publish web.idx s3://corpora/web.idx --prune\n"
     "psidex publish logs.idx /backup/logs.idx"},
    {kCount, "count", "INDEX [PATTERN...]", 1, kMany, run_count,
     "Count the occurrences of patterns",
     "Prints one number a line, in the patterns' order. Overlapping matches of a fixed string "
     "all count.",
     "psidex count src.idx kmalloc kzalloc\n"
     "psidex count web.idx -f ngrams.txt --json\n"
     "psidex count src.idx -E 'k[mz]alloc\\(' -g '*.h'\n"
     "psidex count web.idx apollo --where 'year>=2020' --by lang\n"
     "psidex count firmware.idx --hex 7f454c46 --stats"},
    {kLocate, "locate", "INDEX [PATTERN]", 1, 2, run_locate,
     "Print the document and offset of each match",
     "Prints NAME, a tab and OFFSET for each match, in any order unless --sorted is given. With "
     "-f, the pattern's line number or name and a tab come first. -E adds the match's length, "
     "--both-strands its strand, and --edits its length and distance. A name's tabs, newlines and backslashes are escaped.",
     "psidex locate genomes.idx GATTACAGATTACA --sorted\n"
     "psidex locate web.idx 'to be or not' -i --context 40 --limit 10\n"
     "psidex locate genomes.idx -f reads.fq --edits 4 --both-strands --sam\n"
     "psidex locate genomes.idx -f primers.fa --mismatches 2 --both-strands --bed"},
    {kGrep, "grep", "INDEX [PATTERN...]", 1, kMany, run_grep,
     "Print the lines that hold a pattern",
     "Prints NAME:LINE:TEXT in collection order, as grep -rnaHF does. Patterns are fixed strings "
     "unless -E is given, and a line is printed once if it holds any of them. Every operand after "
     "the INDEX is a pattern: -g selects documents. On a terminal, matches are coloured and "
     "control bytes are escaped.",
     "psidex grep src.idx spin_lock_irqsave\n"
     "psidex grep src.idx -i -C 2 'use after free'\n"
     "psidex grep src.idx -wE '[A-Z]+_RESUME' -g '*.c' -g '!drivers'\n"
     "psidex grep src.idx -l -- --no-verify"},
    {0, "rg", "PATTERN [PATH...]", 0, kMany, nullptr,
     "Run ripgrep, on only the files that may match",
     "Takes ripgrep's arguments, and prints what the installed ripgrep prints. Files that are "
     "unchanged since they were indexed, and cannot match, are not opened. The index is "
     "$PSIDEX_INDEX, or .psidex in the searched directory or one above. A link to psidex that is "
     "named rg does the same.",
     "psidex rg -t c 'spin_lock\\w*' drivers/\n"
     "PSIDEX_RG_EXPLAIN=1 psidex rg -i oom_badness"},
    {kDocs, "docs", "INDEX [PATTERN...]", 1, kMany, run_docs,
     "List the documents that hold all of some patterns",
     "Prints NAME, a tab and the number of matches for each document that holds all of the "
     "patterns and none of those after --not, in collection order.",
     "psidex docs src.idx mutex_lock kmalloc --not kfree\n"
     "psidex docs web.idx -iw apollo moon --limit 10"},
    {kSpans | kSpanFiles, "spans", "INDEX FILE... --min-length N", 2, kMany, nullptr,
     "Find the parts of queries that occur in the index",
     "Each FILE is read as build reads an input, and each of its documents is a query. Prints "
     "QUERY, START, END and COUNT, separated by tabs, for each substring of at least N bytes that "
     "occurs in the index and lies in no longer such substring. START counts from 0, and END is "
     "exclusive.",
     "psidex spans web.idx answer.txt --min-length 50 --json\n"
     "psidex spans web.idx test.jsonl --text-field question --min-length 50 --coverage\n"
     "psidex spans genomes.idx reads.fq.gz --min-length 31 --both-strands"},
    {kTrace | kSpanFiles, "trace", "INDEX FILE...", 2, kMany, nullptr,
     "Find the documents that the words of queries come from",
     "Each FILE is read as for spans. Words are compared as by --loose. Prints QUERY, WORDS, COVERED, "
     "SOURCE and SOURCE_COVERED, separated by tabs, for each of a query's best sources, or once with "
     "an empty SOURCE. COVERED counts the words that lie in a match of at least --min-words words, "
     "and SOURCE_COVERED those that the source covers alone. JSON adds the spans, and the sources' "
     "fields and snippets.",
     "psidex trace web.idx test.jsonl --text-field question --id-field id\n"
     "psidex trace web.idx answer.txt --sources 10 --json"},
    {kNext, "next", "INDEX PATTERN", 2, 2, run_next,
     "Count the bytes that follow a pattern",
     "Prints BYTE in two hexadecimal digits, a tab and COUNT for each byte that follows the "
     "pattern, the most frequent first. A document's end is written end.",
     "psidex next web.idx 'to be or not to '\n"
     "psidex next src.idx --backoff 'my_lock = spin_lock' --json"},
    {kRepeats, "repeats", "INDEX --min-length N", 1, 1, run_repeats,
     "List the passages that the collection repeats",
     "Prints NAME, START and END, separated by tabs and in collection order, for each maximal "
     "passage that is covered by strings of N bytes that occur at least twice. START counts from "
     "0, and END is exclusive. It reads all the text, and takes up to three times its size in "
     "scratch space.",
     "psidex repeats web.idx --min-length 200 --keep-first\n"
     "psidex repeats genomes.idx --min-length 1000 --json"},
    {kExport, "export", "INDEX DIRECTORY", 2, 2, nullptr,
     "Write the inputs again, without what was removed",
     "Each input file is written below DIRECTORY under its own name, in its own format and "
     "compression and with every field, but only with the documents that are selected and were not "
     "removed. No file is replaced, and an input that has changed since it was indexed is an error.",
     "psidex export web.idx clean --cut-repeats 200\n"
     "psidex export web.idx english --where lang=en"},
    {kExtract, "extract", "INDEX NAME [OFFSET [LENGTH]]", 1, kMany, run_extract,
     "Print a document, or a part of one",
     "Prints LENGTH bytes from OFFSET and nothing else; by default the whole document. A range "
     "past the document's end is an error.",
     "psidex extract src.idx linux/README\n"
     "psidex extract genomes.idx chr1 1000000 200\n"
     "psidex extract genomes.idx --fasta chr1:100-200 chrM\n"
     "psidex extract web.idx --doc 41"},
    {kList, "list", "INDEX", 1, 1, run_list,
     "List the documents and their lengths",
     "Prints NAME, a tab and LENGTH for each document, in collection order.",
     "psidex list src.idx\n"
     "psidex list genomes.idx --json"},
    {kInfo, "info", "INDEX", 1, 1, run_info,
     "Describe an index and the size of each part",
     "Prints what the index holds, its structures, their space on disk, and the memory that their "
     "resident parts take once all are loaded.",
     "psidex info src.idx\n"
     "psidex info src.idx --json"},
    {kVerify, "verify", "INDEX", 1, 1, run_verify,
     "Check every page of an index",
     "Reads every page and checks it. Each fault goes to standard error with its file and page, "
     "and makes the exit code 2.",
     "psidex verify src.idx\n"
     "psidex verify src.idx --deep"},
    {kServe, "serve", "INDEX...", 1, kMany, nullptr,
     "Offer indexes as a search page and a JSON API",
     "Prints the address once it listens, and runs until SIGINT or SIGTERM. It only reads, and "
     "follows what update, add and merge do to the indexes. /openapi.json describes the API. Any "
     "address but loopback needs a token, from --token-file or PSIDEX_TOKEN.",
     "psidex serve src.idx\n"
     "psidex serve src.idx web.idx --port 8080 --memory 2G\n"
     "psidex serve web.idx --host 0.0.0.0 --token-file token.txt"},
    {kBench, "bench", "INDEX", 1, 1, run_bench,
     "Measure reads and latency on this index and disk",
     "Draws patterns from the indexed text and runs them one at a time. For each length it prints "
     "the mean and percentiles of pages read and of latency, beside the theoretical bound on the "
     "reads. Resident parts are loaded first and not counted, unless with --one-off.",
     "psidex bench src.idx --direct\n"
     "psidex bench src.idx --lengths 8,32 --queries 10000 --cache 1G --json"},
    {kGenerate, "generate", "man|bash", 1, 1, run_generate,
     "Print the man page or the bash completion",
     "An installed psidex has both in place already.",
     "psidex generate man | man -l -\n"
     "source <(psidex generate bash)"},
};
// clang-format on

}  // namespace

std::span<const Command> all_commands() { return kCommandTable; }

const Command* find_command(std::string_view name) {
  for (const Command& command : kCommandTable) {
    if (command.name == name) return &command;
  }
  return nullptr;
}

}  // namespace psidex::cli
