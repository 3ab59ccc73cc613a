#include "tools/arguments/table.hpp"

#include "tools/commands.hpp"

namespace psidex::cli {
namespace {

constexpr CommandSet kBuild = 1 << 0;
constexpr CommandSet kAdd = 1 << 1;
constexpr CommandSet kMerge = 1 << 2;
constexpr CommandSet kCount = 1 << 3;
constexpr CommandSet kLocate = 1 << 4;
constexpr CommandSet kGrep = 1 << 5;
constexpr CommandSet kExtract = 1 << 6;
constexpr CommandSet kList = 1 << 7;
constexpr CommandSet kInfo = 1 << 8;
constexpr CommandSet kVerify = 1 << 9;
constexpr CommandSet kBench = 1 << 10;
constexpr CommandSet kGenerate = 1 << 11;
constexpr CommandSet kDocs = 1 << 12;
constexpr CommandSet kStatus = 1 << 13;
constexpr CommandSet kUpdate = 1 << 14;
constexpr CommandSet kRemove = 1 << 15;
constexpr CommandSet kServe = 1 << 16;
constexpr CommandSet kSpans = 1 << 20;
constexpr CommandSet kNext = 1 << 21;
constexpr CommandSet kRepeats = 1 << 22;

constexpr CommandSet kIngesting = kBuild | kAdd;
constexpr CommandSet kWriting = kIngesting | kMerge;
constexpr CommandSet kChanging = kWriting | kUpdate | kRemove;
constexpr CommandSet kSearching = kCount | kLocate | kGrep | kDocs;
constexpr CommandSet kQuerying = kSearching | kExtract | kList | kSpans | kNext | kRepeats;
constexpr CommandSet kDecoding = kIngesting | kSpans;

constexpr std::size_t kMany = SIZE_MAX;
constexpr bool kRepeatable = true;

// clang-format off
constexpr CommandSpec kCommands[] = {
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
     "Bring an index level with its inputs",
     "Afterwards the index answers as a fresh build would, up to the order of the documents. It "
     "works from any directory, reads only what changed, and is one atomic step. An input that is "
     "missing is an error. Shards of similar size are then merged.",
     "psidex update src.idx\n"
     "psidex update logs.idx --watch --interval 10 --memory 256M\n"
     "psidex update src.idx --moved linux=/data/linux"},
    {kRemove, "remove", "INDEX [NAME...]", 1, kMany, nullptr,
     "Take documents out of an index",
     "No query finds, counts or returns them afterwards, and later documents move up in number. "
     "Their bytes stay on disk until merge. update leaves them out until their file changes.",
     "psidex remove web.idx https://example.org/page\n"
     "psidex remove src.idx -g '*.pem' --doc 41"},
    {kMerge, "merge", "INDEX", 1, 1, nullptr,
     "Rebuild the shards of an index as one",
     "Every query searches every shard, so fewer shards mean fewer reads. Only the index is read, "
     "and what was removed is purged. "
     "Structures that are not named stay as they are.",
     "psidex merge logs.idx --memory 1G\n"
     "psidex merge logs.idx --profile small"},
    {kCount, "count", "INDEX [PATTERN...]", 1, kMany, run_count,
     "Count the occurrences of patterns",
     "Prints one number a line, in the patterns' order. Overlapping matches of a fixed string "
     "all count.",
     "psidex count src.idx kmalloc kzalloc\n"
     "psidex count web.idx -f ngrams.txt --json\n"
     "psidex count src.idx -E 'k[mz]alloc\\(' -g '*.h'\n"
     "psidex count firmware.idx --hex 7f454c46 --stats"},
    {kLocate, "locate", "INDEX [PATTERN]", 1, 2, run_locate,
     "Print the document and offset of each match",
     "Prints NAME, a tab and OFFSET for each match, in any order unless --sorted is given. With "
     "-f, the pattern's line number or name and a tab come first. -E adds the match's length, and "
     "--both-strands its strand. A name's tabs, newlines and backslashes are escaped.",
     "psidex locate genomes.idx GATTACAGATTACA --sorted\n"
     "psidex locate web.idx 'to be or not' -i --context 40 --limit 10\n"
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
    {kDocs, "docs", "INDEX [PATTERN...]", 1, kMany, run_docs,
     "List the documents that hold all of some patterns",
     "Prints NAME, a tab and the number of matches for each document that holds all of the "
     "patterns and none of those after --not, in collection order.",
     "psidex docs src.idx mutex_lock kmalloc --not kfree\n"
     "psidex docs web.idx -iw apollo moon --limit 10"},
    {kSpans, "spans", "INDEX FILE... --min-length N", 2, kMany, nullptr,
     "Find the stretches of queries that occur in the index",
     "Each FILE is read as build reads an input, and each of its documents is a query. Prints "
     "QUERY, START, END and COUNT, separated by tabs, for each stretch of at least N bytes that "
     "occurs in the index and lies in no longer such stretch. START counts from 0, and END is "
     "exclusive.",
     "psidex spans web.idx answer.txt --min-length 50 --json\n"
     "psidex spans web.idx test.jsonl --text-field question --min-length 50 --coverage\n"
     "psidex spans genomes.idx reads.fq.gz --min-length 31 --both-strands"},
    {kNext, "next", "INDEX PATTERN", 2, 2, run_next,
     "Count the bytes that follow a pattern",
     "Prints BYTE in two hexadecimal digits, a tab and COUNT for each byte that follows the "
     "pattern, the most frequent first. A document's end is written end.",
     "psidex next web.idx 'to be or not to '\n"
     "psidex next src.idx --backoff 'my_lock = spin_lock' --json"},
    {kRepeats, "repeats", "INDEX --min-length N", 1, 1, run_repeats,
     "List the stretches that the collection repeats",
     "Prints NAME, START and END, separated by tabs and in collection order, for each maximal "
     "stretch that is covered by strings of N bytes that occur at least twice. START counts from "
     "0, and END is exclusive. It needs one shard with the LCP array, which merge --lcp makes of "
     "an index.",
     "psidex repeats web.idx --min-length 200 --keep-first\n"
     "psidex repeats genomes.idx --min-length 1000 --json"},
    {kExtract, "extract", "INDEX NAME [OFFSET [LENGTH]]", 1, 4, run_extract,
     "Print a document, or a part of one",
     "Prints LENGTH bytes from OFFSET and nothing else; by default the whole document. A range "
     "past the document's end is an error.",
     "psidex extract src.idx linux/README\n"
     "psidex extract genomes.idx chr1 1000000 200\n"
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

constexpr OptionSpec kOptions[] = {
    {kChanging | kStatus, "Resources", "memory", 0, "SIZE",
     "Cap on the process's peak resident memory, at least 32M. Default: half of what is available"},
    {kChanging, "Resources", "tmp", 0, "DIR", "Scratch space. Default: beside the index"},
    {kStatus, "Resources", "tmp", 0, "DIR", "Scratch space. Default: $TMPDIR"},
    {kChanging, "Resources", "direct", 0, "",
     "Keep scratch files out of the operating system's page cache"},
    {kChanging, "Resources", "threads", 0, "N", "Default: the cores available"},
    {kWriting | kUpdate, "Resources", "shard-size", 0, "SIZE",
     "Start a new shard after the document that takes one to SIZE, which bounds scratch space"},

    {kDecoding, "Input", "format", 0, "auto|text|bytes|jsonl|fasta|fastq",
     "text decompresses and honours byte-order marks; bytes changes nothing; auto, the default, "
     "picks records only when every input but side files holds them"},
    {kDecoding, "Input", "include", 0, "GLOB", "In trees, take only files that match", kRepeatable},
    {kDecoding, "Input", "exclude", 0, "GLOB",
     "In trees, leave out files and directories that match", kRepeatable},
    {kIngesting, "Input", "files-from", 0, "FILE", "More inputs, one a line; - is standard input"},
    {kDecoding, "Input", "follow-links", 0, "", "Follow symbolic links met inside a tree"},
    {kDecoding | kUpdate | kStatus, "Input", "skip-unreadable", 0, "",
     "Warn about an unreadable or corrupt file and go on without it"},
    {kDecoding, "Input", "encoding", 0, "NAME",
     "Convert files without a byte-order mark from this encoding to UTF-8; see iconv -l"},
    {kDecoding, "Input", "text-field", 0, "PATH",
     "The JSON field to index, such as body, doc.text or messages[].content. Default: text",
     kRepeatable},
    {kDecoding, "Input", "id-field", 0, "PATH",
     "The JSON field that names a record. Default: records are named FILE#LINE"},
    {kIngesting, "Input", "keep-field", 0, "PATH",
     "A JSON field that is stored but not searched, and comes back in JSON output", kRepeatable},
    {kDecoding, "Input", "keep-case", 0, "", "Do not fold sequences, and patterns, to upper case"},
    {kDecoding, "Input", "unpack", 0, "",
     "Index the members of tar and zip archives, as ARCHIVE/MEMBER"},
    {kDecoding, "Input", "gitignore", 0, "", "In trees, leave out .git and what git would ignore"},
    {kAdd, "Input", "forget", 0, "OPTION",
     "This time, do without an input option that the index remembers, such as exclude",
     kRepeatable},

    {kUpdate | kStatus, "Input", "moved", 0, "OLD=NEW",
     "What lay at or under OLD now lies at NEW. Documents keep their names", kRepeatable},
    {kUpdate | kStatus, "Input", "drop", 0, "INPUT",
     "This is no longer an input, and its documents go", kRepeatable},
    {kUpdate | kStatus, "Input", "rehash", 0, "",
     "Read every file, even those whose size and times are unchanged"},
    {kUpdate, "Updating", "no-merge", 0, "", "Leave the merging of shards to a later update"},
    {kUpdate, "Updating", "watch", 0, "", "Go on updating until interrupted"},
    {kUpdate, "Updating", "interval", 0, "SECONDS", "With --watch: the pause between two looks. Default: 2"},
    {kRemove, "Selection", "glob", 'g', "GLOB",
     "Also the documents whose names match; or after a !, do not", kRepeatable},
    {kRemove, "Selection", "doc", 0, "NUMBER", "Also the document of this number, from 0", kRepeatable},

    {kWriting, "Structures", "profile", 0, "fast|small|balanced",
     "Presets of the structures. A new index is fast by default"},
    {kWriting, "Structures", "count", 0, "none|plain|wavelet|rrr|rle|runs|psi|trie",
     "The counting structure"},
    {kWriting, "Structures", "locate", 0, "none|lcsa|sampled", "The locating structure"},
    {kWriting, "Structures", "text", 0, "none|korder",
     "The text store; without one, text is recovered from the samples"},
    {kWriting, "Structures", "directory", 0, "ram|disk", "Where the page directories live"},
    {kWriting, "Structures", "page-size", 0, "SIZE", "A power of two, 4K to 1M"},
    {kWriting, "Structures", "sample-rate", 0, "N",
     "With --locate sampled: the distance between samples"},
    {kWriting, "Structures", "stride", 0, "N",
     "With --locate lcsa: keep every Nth position, from 1 to 4. Smaller, and slower to locate"},
    {kWriting, "Structures", "lcp", 0, "",
     "Also store the LCP array, which repeats and the suffix tree need"},

    {kWriting, "Rules, with --locate lcsa", "dict-budget", 0, "N%|SIZE|unlimited",
     "The dictionary's size; a percentage is of 4n bytes. Default: 2%, at most 1G"},
    {kWriting, "Rules, with --locate lcsa", "pairing", 0, "rpsi|rpsi0|repair",
     "How rules are chosen; repair needs the job to fit in memory. Default: rpsi"},
    {kWriting, "Rules, with --locate lcsa", "delta", 0, "X",
     "The factor by which the threshold on a chain's length falls, between 0 and 1. Default: 0.75"},
    {kWriting, "Rules, with --locate lcsa", "gamma", 0, "N",
     "From N down, the threshold falls one by one. Default: lg n"},
    {kWriting, "Rules, with --locate lcsa", "patience", 0, "S",
     "Passes repeat at a threshold while they replace more than 1/(S lg n) of the cells. "
     "Default: 8"},
    {kWriting, "Rules, with --locate lcsa", "max-phrase", 0, "N",
     "The most cells that one rule stands for. Default: 256"},
    {kWriting, "Rules, with --locate lcsa", "transport", 0, "auto|buffers|queue",
     "How the pairing's messages travel. The index is the same. Default: buffers where they fit"},

    {kBuild, "General", "force", 0, "", "Replace an existing index, atomically"},
    {kWriting, "General", "resume", 0, "", "Go on from an interrupted run of the same command"},
    {kBuild, "General", "dry-run", 0, "",
     "Print the estimate of memory, scratch and index size, and build nothing"},
    {kChanging, "General", "json", 0, "", "Print the summary as JSON on standard output"},
    {kChanging, "General", "quiet", 'q', "", "Print no progress and no summary"},

    {kSearching, "Patterns", "file", 'f', "FILE",
     "Patterns, one a line or as FASTA or FASTQ, compressed or not; - is standard input", kRepeatable},
    {kSearching, "Patterns", "pattern", 'e', "PATTERN",
     "A pattern, which may start with a dash", kRepeatable, "regexp"},
    {kSearching, "Patterns", "hex", 0, "", "Patterns are written in hexadecimal"},
    {kDocs, "Patterns", "not", 0, "PATTERN", "A pattern that a document must not hold", true},
    {kSearching, "Patterns", "regex", 'E', "",
     "Patterns are regular expressions in RE2's syntax. Matches lie within a line and do not overlap",
     false, "extended-regexp"},
    {kGrep, "Patterns", "fixed-strings", 'F', "", "Patterns are fixed strings, as they are by default"},
    {kSearching, "Patterns", "ignore-case", 'i', "", "Ignore case"},
    {kSearching, "Patterns", "smart-case", 'S', "", "Ignore case unless the pattern has a capital"},
    {kSearching, "Patterns", "word-regexp", 'w', "", "Match only whole words"},
    {kSearching, "Patterns", "line-regexp", 'x', "", "Match only whole lines"},
    {kSearching, "Patterns", "crlf", 0, "", "CRLF ends a line, for -x and $"},
    {kSearching, "Patterns", "normalize", 0, "", "Match a pattern's composed and decomposed forms"},
    {kSearching, "Patterns", "mismatches", 0, "K", "Allow up to K substituted bytes, at most 3"},
    {kSearching, "Patterns", "both-strands", 0, "", "Also match the reverse complement"},
    {kSearching, "Patterns", "iupac", 0, "", "Patterns may hold degenerate bases, and U equals T"},

    {kSpans, "Spans", "min-length", 0, "N", "Leave out stretches of fewer bytes. Required"},
    {kSpans, "Spans", "both-strands", 0, "", "Also match the reverse complement"},
    {kSpans, "Spans", "coverage", 0, "",
     "Print instead QUERY, COVERED and LENGTH for every query: its bytes in spans, and in all"},
    {kSpans, "Spans", "sources", 0, "N",
     "With --json: the most occurrences named for a span. Default: 3, if the index can locate"},
    {kNext, "Pattern", "hex", 0, "", "The pattern is written in hexadecimal"},
    {kNext, "Pattern", "backoff", 0, "", "Use the pattern's longest suffix that occurs"},
    {kRepeats, "Repeats", "min-length", 0, "N", "The length of the strings that count. Required"},
    {kRepeats, "Repeats", "keep-first", 0, "", "Leave out each string's first occurrence"},

    {kSearching | kList, "Selection", "glob", 'g', "GLOB",
     "Only documents whose names match; or after a !, do not", true},
    {kSearching | kList, "Selection", "include", 0, "GLOB", "The same as -g GLOB", true},
    {kSearching | kList, "Selection", "exclude", 0, "GLOB", "The same as -g '!GLOB'", true},
    {kSearching | kList, "Selection", "exclude-dir", 0, "GLOB", "The same as -g '!GLOB/'", true},
    {kGrep, "Selection", "skip-binary", 'I', "", "A document with a NUL in its first 96K holds no match"},
    {kGrep, "Selection", "binary-files", 0, "text|without-match", "The same as -a, or as -I"},
    {kCount | kLocate | kGrep, "Selection", "limit", 0, "N",
     "At most N matches a pattern, reading only the pages these need"},
    {kDocs, "Selection", "limit", 0, "N", "At most N documents"},
    {kGrep, "Selection", "invert-match", 'v', "", "Select the lines that do not match"},
    {kGrep, "Selection", "max-count", 'm', "N", "Select at most N lines of each document"},

    {kBench, "Workload", "lengths", 0, "N,...", "Pattern lengths. Default: 5,10,20,50,100"},
    {kBench, "Workload", "queries", 0, "N", "Patterns of each length. Default: 1000"},
    {kBench, "Workload", "seed", 0, "N", "The same seed draws the same patterns. Default: 1"},
    {kBench, "Workload", "file", 'f', "FILE",
     "Take the patterns from FILE, as an index without text needs", kRepeatable},
    {kBench, "Workload", "limit", 0, "N", "Locate at most N matches a pattern. Default: 1000"},
    {kBench, "Workload", "one-off", 0, "",
     "Open the index anew for each query, and count the resident pages that it loads"},

    {kServe, "Listening", "host", 0, "ADDRESS", "An IP address of this machine. Default: 127.0.0.1"},
    {kServe, "Listening", "port", 0, "N", "0 takes a free one. Default: 7707"},
    {kServe, "Listening", "token-file", 0, "FILE",
     "Clients must send the token that FILE holds, of at least 16 characters"},
    {kServe, "Listening", "allow-host", 0, "NAME",
     "Also answer under this host name, as behind a proxy", kRepeatable},
    {kServe, "Limits", "timeout", 0, "SECONDS",
     "The most that a query may take, and the sending of its request or answer. Default: 10"},
    {kServe, "Limits", "max-queries", 0, "N",
     "Queries that run at once. Default: twice the cores and at least 8, or what --memory has room for"},
    {kServe, "Limits", "memory", 0, "SIZE", "Fit the running queries and the block cache into this"},

    {kLocate, "Output", "sorted", 0, "",
     "Print in collection order; with --limit, the first matches in that order"},
    {kLocate, "Output", "context", 0, "N", "Add a column: the match with N bytes on either side"},
    {kLocate, "Output", "bed", 0, "",
     "Print BED6: document, start, end, the pattern's name, mismatches and strand"},
    {kGrep, "Output", "files-with-matches", 'l', "", "Print only the names of matching documents"},
    {kGrep, "Output", "files-without-match", 'L', "", "Print only the names of the others"},
    {kGrep, "Output", "quiet", 'q', "", "Print nothing; the exit code tells whether a line matches",
     false, "silent"},
    {kGrep, "Output", "only-matching", 'o', "", "Print each match alone on a line"},
    {kGrep, "Output", "count", 'c', "", "Print each document's number of matching lines"},
    {kGrep, "Output", "after-context", 'A', "N", "Print N lines after each matching line"},
    {kGrep, "Output", "before-context", 'B', "N", "Print N lines before each matching line"},
    {kGrep, "Output", "context", 'C', "N", "Print N lines before and after; also written -N"},
    {kGrep, "Output", "max-columns", 0, "N", "Cut longer lines to N bytes around the first match"},
    {kGrep, "Output", "color", 0, "auto|always|never",
     "Default, and without a value: auto, which is on a terminal unless NO_COLOR is set", false, "colour"},
    {kGrep, "Output", "no-filename", 'h', "", "Leave out the names. Without a pattern, -h is --help"},
    {kGrep, "Output", "absolute", 0, "", "Print names as paths that open from any directory"},
    {kGrep, "Output", "null", 'Z', "", "End each name with a zero byte"},
    {kGrep, "Output", "byte-offset", 'b', "", "Print the offset of each line, or with -o of each match"},
    {kGrep, "Output", "column", 0, "", "Print the column of a line's first match, in bytes from 1"},
    {kGrep, "Output", "vimgrep", 0, "", "Print NAME:LINE:COLUMN:TEXT for each match"},
    {kGrep, "Output", "sorted", 0, "", "With --limit, take the first matches in collection order"},
    {kExtract, "Output", "doc", 0, "NUMBER",
     "Select a document by its number, from 0, where names collide. NAME may then be left out"},
    {kQuerying | kStatus, "Output", "json", 0, "", "JSON Lines; bytes that are not UTF-8 are in base64"},
    {kInfo | kVerify | kBench, "Output", "json", 0, "", "Print one JSON object"},

    {kGrep, "Always so, and accepted for grep's sake", "line-number", 'n', "", "Print line numbers"},
    {kGrep, "Always so, and accepted for grep's sake", "with-filename", 'H', "", "Print names"},
    {kGrep, "Always so, and accepted for grep's sake", "recursive", 'r', "", "Search all documents"},
    {kGrep, "Always so, and accepted for grep's sake", "dereference-recursive", 'R', "", "The same"},
    {kGrep, "Always so, and accepted for grep's sake", "directories", 'd', "recurse", "The same"},
    {kGrep, "Always so, and accepted for grep's sake", "text", 'a', "", "Take binary documents for text"},
    {kGrep, "Always so, and accepted for grep's sake", "no-messages", 's', "", "No document is unreadable. Also leaves out the hint at -E"},

    {kVerify, "Reading", "deep", 0, "",
     "Also check the suffix array, the BWT, the text and the other parts against each other"},
    {kQuerying | kVerify, "Reading", "cache", 0, "SIZE",
     "The block cache. With 0 nothing is kept from one query to the next. Default: 256M, "
     "or 1M where pages are read once"},
    {kBench, "Reading", "cache", 0, "SIZE", "The block cache. Default: 0"},
    {kServe, "Reading", "cache", 0, "SIZE",
     "The block cache of all indexes together. Default: 256M, or what --memory leaves"},
    {kQuerying | kVerify | kBench | kServe, "Reading", "direct", 0, "",
     "Bypass the operating system's page cache"},
    {kSearching | kSpans, "Reading", "threads", 0, "N",
     "The most threads that share the patterns or the text. Default: the cores available"},
    {kSearching, "Reading", "explain", 0, "",
     "Tell standard error what is looked up for each pattern and shard, or why it is scanned"},
    {kQuerying | kInfo | kVerify, "Reading", "stats", 0, "",
     "End standard error with a JSON object of the pages read"},

    {~kGrep, "General", "help", 'h', "", "Print this help"},
    {kGrep, "General", "help", 0, "", "Print this help"},
};
// clang-format on

}  // namespace

std::span<const CommandSpec> all_commands() { return kCommands; }

const CommandSpec* find_command(std::string_view name) {
  for (const CommandSpec& command : kCommands) {
    if (command.name == name) return &command;
  }
  return nullptr;
}

std::vector<OptionSpec> options_of(const CommandSpec& command) {
  std::vector<OptionSpec> options;
  for (const OptionSpec& option : kOptions) {
    if ((option.commands & command.bit) != 0) options.push_back(option);
  }
  return options;
}

std::vector<std::string_view> choices_of(std::string_view option) {
  for (const OptionSpec& spec : kOptions) {
    if (spec.name == option && !spec.value.empty() && spec.value.front() >= 'a') {
      return split(spec.value, '|');
    }
  }
  return {};
}

std::vector<std::string_view> split(std::string_view text, char separator) {
  std::vector<std::string_view> pieces;
  for (std::size_t end; (end = text.find(separator)) != std::string_view::npos;) {
    pieces.push_back(text.substr(0, end));
    text.remove_prefix(end + 1);
  }
  pieces.push_back(text);
  return pieces;
}

}  // namespace psidex::cli
