#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <fstream>

#include "compressors.hpp"
#include "external/shard/input_context.hpp"
#include "reading.hpp"
#include "support/fixtures.hpp"
#include "support/texts.hpp"
#include "support/watched_files.hpp"
#include "support/zips.hpp"

namespace psidex::test {
namespace {

using Paths = std::vector<std::string>;

/// Runs each test inside a fresh directory.
class Inputs : public testing::Test {
 protected:
  Inputs() { std::filesystem::current_path(directory.path()); }
  ~Inputs() override { std::filesystem::current_path(home); }

  io::InputContext context() {
    return {scratch, memory, forbidden, [&](std::string_view text) { warnings.emplace_back(text); },
            external::name_sort(scratch)};
  }

  Named read(const Paths& paths, const InputOptions& options = {}) {
    warnings.clear();
    io::Inputs inputs(paths, options, context());
    CollectingSink sink;
    summary = inputs.read(sink);
    stats = inputs.stats();
    commits = sink.commits;
    EXPECT_EQ(sink.committed, sink.documents.size());
    EXPECT_EQ(stats.format, summary.format);
    return sink.documents;
  }

  Paths names(const Paths& paths, const InputOptions& options = {}) {
    Paths found;
    for (const auto& document : read(paths, options)) found.push_back(document.first);
    return found;
  }

  void write_all(const Paths& paths) {
    for (const std::string& path : paths) directory.write(path, path);
  }

  /// The reading end of a pipe that holds `content`.
  static int pipe_of(const std::string& content) {
    int ends[2];
    EXPECT_EQ(::pipe(ends), 0);
    EXPECT_GE(::fcntl(ends[1], F_SETPIPE_SZ, 1 << 18), content.size());
    EXPECT_EQ(::write(ends[1], content.data(), content.size()), content.size());
    ::close(ends[1]);
    return ends[0];
  }

  io::Path home = std::filesystem::current_path();
  TempDir directory;
  std::atomic<bool> cancel = false;
  io::Scratch scratch{io::system_files(), directory.path(), &cancel};
  std::uint64_t memory = 16 << 20;
  std::vector<io::Path> forbidden;
  Paths warnings;
  InputSummary summary;
  io::InputStats stats;
  std::size_t commits = 0;
};

TEST_F(Inputs, NamesFilesAsGrepDoes) {
  write_all({"t/b", "t/a/z", "t/a.c", "t/B", "t/.hidden", "t/\xe9\n"});
  directory.write("t/empty", "");
  const Paths all = {"t/.hidden", "t/B", "t/a/z", "t/a.c", "t/b", "t/empty", "t/\xe9\n"};
  EXPECT_EQ(names({"t"}), all);
  EXPECT_EQ(summary.files, all.size());
  EXPECT_EQ(stats.files, all.size());
  EXPECT_EQ(stats.expected_bytes, 29);
  EXPECT_LE(stats.certain_bytes, 29);
  EXPECT_EQ(names({"t/"}), all);
  EXPECT_EQ(names({"t///"}), all);
  EXPECT_EQ(read({"t/b", "./t//a"}), (Named{{"t/b", "t/b"}, {"./t//a/z", "t/a/z"}}));
}

TEST_F(Inputs, SortsDirectoriesLargerThanMemory) {
  Paths all;
  for (int index = 0; index < 600; ++index) {
    all.push_back("t/" + std::string(index % 3 == 0 ? "5sub/" : "") + std::to_string(index * 7919) +
                  std::string(230, 'n'));
  }
  write_all(all);
  std::ranges::sort(all);
  EXPECT_EQ(names({"t"}), all);
  memory = 8 << 10;
  EXPECT_EQ(names({"t"}), all);
  EXPECT_GT(scratch.bytes_written(), 0);
}

TEST_F(Inputs, AppliesGlobs) {
  write_all({"t/a.c", "t/a.h", "t/.x.c", "t/arch/b.c", "t/build/c.c", "t/lib/build"});
  EXPECT_EQ(names({"t"}, {.include = {"a*.c", "*.h"}}), (Paths{"t/a.c", "t/a.h"}));
  EXPECT_EQ(summary.excluded, 4);
  EXPECT_EQ(names({"t"}, {.include = {"*.c"}, .exclude = {"build", "a.?"}}),
            (Paths{"t/.x.c", "t/arch/b.c"}));
  EXPECT_EQ(names({"t"}, {.exclude = {"build/", "arch/*.c", "[.a]*.[ch]"}}), Paths{"t/lib/build"});
  EXPECT_EQ(names({"t/a.c", "t/a.h", "t/build"}, {.exclude = {"*.h", "build"}}),
            (Paths{"t/a.c", "t/build/c.c"}));
}

TEST_F(Inputs, FollowsLinksOnlyWhenAsked) {
  write_all({"t/file", "other/far"});
  std::filesystem::create_symlink("file", "t/alias");
  std::filesystem::create_symlink("../other", "t/out");
  std::filesystem::create_symlink("../t", "other/back");
  std::filesystem::create_symlink("self", "t/self");
  ASSERT_EQ(::mkfifo("t/fifo", 0600), 0);
  EXPECT_EQ(names({"t"}), Paths{"t/file"});
  EXPECT_EQ(summary.links_skipped, 3);
  EXPECT_EQ(summary.special_skipped, 1);
  EXPECT_EQ(names({"t/alias", "t/out"}), (Paths{"t/alias", "t/out/far"}));
  EXPECT_EQ(names({"t"}, {.follow_links = true}), (Paths{"t/alias", "t/file", "t/out/far"}));
  EXPECT_EQ(summary.links_skipped, 2);

  std::filesystem::create_symlink("discarded", "t/dangling");
  EXPECT_TRUE(says(refusal([&] { read({"t"}, {.follow_links = true}); }), "t/dangling"));
}

TEST_F(Inputs, NeverReadsForbiddenDirectories) {
  write_all({"t/file", "t/x.idx/shard/count", "t/x.idx/manifest"});
  std::filesystem::create_symlink("x.idx/shard", "t/into");
  std::filesystem::create_symlink("x.idx/manifest", "t/onto");
  forbidden = {directory / "t/x.idx", "absent"};
  EXPECT_EQ(names({"t"}, {.follow_links = true}), Paths{"t/file"});
  EXPECT_EQ(summary.index_skipped, 3);
  EXPECT_EQ(names({"t/x.idx", "t/x.idx/shard/count", "t/file", "t/onto"}), Paths{"t/file"});
  EXPECT_EQ(summary.index_skipped, 3);
}

TEST_F(Inputs, ReadsListsOfFiles) {
  write_all({"a", "b c", "d/e", "new\nline"});
  directory.write("list", "\ufeffb c\r\n\r\nd");
  EXPECT_EQ(names({"a"}, {.files_from = "list"}), (Paths{"a", "b c", "d/e"}));
  directory.write("list", std::string("new\nline\0a\0", 11));
  EXPECT_EQ(names({}, {.files_from = "list"}), (Paths{"new\nline", "a"}));
  EXPECT_TRUE(says(refusal([&] { read({}, {.files_from = "absent"}); }), "absent"));
}

TEST_F(Inputs, DetectsFormats) {
  const std::string record = "{\"text\":\"x\"}\n";
  directory.write("records", gzip("\ufeff\n" + record + record));
  directory.write("long", R"({"text":")" + std::string(100000, 'x') + "\"}");
  directory.write("sequences", zstd(">a b\nACGT\n"));
  directory.write("spaced.FA", "> a\nAC GT\n");
  directory.write("empty", "");
  directory.write("quote", ">Hello\nHow are you?\n");
  directory.write("other", "{\"body\":1}\n{\"body\":2}\n");
  directory.write("other.jsonl", "{\"body\":\"y\"}\n");
  const auto format = [&](const Paths& paths, const InputOptions& options = {}) {
    read(paths, options);
    return summary.format;
  };
  EXPECT_EQ(format({"empty", "records", "long"}), InputFormat::kJsonl);
  EXPECT_EQ(commits, 3);
  EXPECT_EQ(format({"sequences", "empty", "spaced.FA"}), InputFormat::kFasta);
  EXPECT_EQ(format({"other.jsonl"}, {.text_field = "body"}), InputFormat::kJsonl);
  EXPECT_EQ(format({"records"}, {.format = InputFormat::kText}), InputFormat::kText);
  EXPECT_TRUE(summary.notes.empty());
  for (const Paths& paths : {Paths{"empty"}, {"quote"}, {"records", "sequences"}, {"other"}}) {
    EXPECT_EQ(format(paths), InputFormat::kText);
  }
  EXPECT_TRUE(says(warnings.at(0), "1 file (other) looked like JSON records"));
  directory.write("array", "[\n  {\n    \"text\": \"x\"\n  }\n]\n");
  directory.write("fenced", "```json\n" + record + record + "```\n");
  directory.write("prose", std::string(999, 'x'));
  EXPECT_EQ(format({"array", "prose", "fenced"}), InputFormat::kText);
  EXPECT_TRUE(says(summary.notes.at(0), "2 files (first: array)"));
  EXPECT_EQ(warnings, Paths());
  directory.write("null", "{\"text\":null}\n" + record);
  directory.write("spread", "{\n\"text\":\"x\"\n}\n{\n\"text\":\"y\"\n}");
  EXPECT_EQ(format({"null", "array", "spread"}), InputFormat::kJsonl);
  directory.write("settings", "{\n\"text\":\"x\"\n}");
  EXPECT_EQ(format({"settings"}), InputFormat::kText);
  EXPECT_TRUE(says(refusal([&] { read({"other.jsonl"}); }), R"(fields found: "body")"));

  directory.write("titled.csv", "[Report]\nid,text\n1,a\n");
  directory.write("bracketed", "[id],text\n2,b\n");
  io::CountingSink counted;
  EXPECT_EQ(io::Inputs({"titled.csv", "bracketed", "array"}, {.text_fields = {"text"}}, context())
                .read(counted)
                .files,
            3);
  EXPECT_EQ(counted.documents, 3);

  directory.write("reads", "@r\nAC\n+\nFF\n");
  directory.write("long read",
                  "@r\n" + std::string(70000, 'A') + "\n+\n" + std::string(70000, 'F'));
  directory.write("style", "@media\nprint\n+ more\nof it too\n");
  EXPECT_EQ(format({"reads", "long read"}), InputFormat::kFastq);
  EXPECT_EQ(read({"reads", "sequences"}), (Named{{"r", "AC"}, {"a", "ACGT"}}));
  EXPECT_EQ(format({"style"}), InputFormat::kText);
}

TEST_F(Inputs, LeavesSideFilesOutOfRecords) {
  write_all({".d/g.fa.fai", ".d/g.fa.gzi", ".d/README.md", ".d/LICENSE-MIT", ".d/MD5SUMS",
             ".d/.DS_Store", ".d/._g.fa", ".d/.cache/x", ".d/dataset_info.json", ".d/g.fa.bwt"});
  EXPECT_EQ(read({".d"}).size(), 10);
  directory.write(".d/g.fa", ">g\nAC\n");
  directory.write(".d/.h.fa", ">h\nGT\n");
  for (const InputFormat format : {InputFormat::kAuto, InputFormat::kFasta}) {
    EXPECT_EQ(names({".d"}, {.format = format}), Paths{"g"});
    EXPECT_EQ(summary.side_files, 11);
    ASSERT_EQ(warnings.size(), 1);
    EXPECT_TRUE(says(warnings[0], "1 side file (.d/.h.fa) held records"));
  }
  EXPECT_EQ(names({".d/g.fa.fai", ".d/g.fa", ".d/.h.fa"}), (Paths{"g", "h"}));
  EXPECT_EQ(warnings, Paths());
  EXPECT_EQ(names({".d/.h.fa"}), Paths{"h"});
  write_all({".d/license.c"});
  EXPECT_EQ(read({".d"}).size(), 13);
}

TEST_F(Inputs, TakesNoOtherFileForTokenIds) {
  const InputOptions ids{.format = InputFormat::kU16};
  directory.write("t/a.bin", "\1\2");
  directory.write("t/README.md", "even");
  directory.write("t/.copy", "\xff\xff");
  EXPECT_EQ(read({"t"}, ids), (Named{{"t/a.bin", std::string("\1\2\0\0", 4)}}));
  EXPECT_TRUE(says(warnings.at(0), "1 side file (t/.copy)"));
  EXPECT_EQ(names({"t/README.md", "t/a.bin", "t/.copy"}, ids), (Paths{"t/a.bin", "t/.copy"}));

  directory.write("a.npz", stored_zip({"ab"}));
  directory.write("a.parquet", "PAR1");
  EXPECT_TRUE(says(refusal([&] { read({"a.npz"}, ids); }), "--unpack reads"));
  EXPECT_TRUE(says(refusal([&] { read({"a.parquet"}, ids); }), "it is a table"));
}

TEST_F(Inputs, ListsWhatItWouldRead) {
  for (const char* path : {"t/a", "t/.b", "t/.c"}) directory.write(path, "{\"text\":\"x\"}\n");
  write_all({"t/README.md"});
  const auto listed = [&](const Paths& paths) {
    Paths found;
    io::Inputs(paths, {}, context()).list([&](const io::FoundInput& input) {
      found.push_back(input.name + "#1");
    });
    return found;
  };
  for (const Paths& paths : {Paths{"t"}, {"t/.b", "t/README.md", "t/a"}, {"t/.b", "t/.c"}}) {
    const Paths documents = names(paths);
    const Paths of_reading = std::exchange(warnings, {});
    EXPECT_EQ(listed(paths), documents);
    EXPECT_EQ(warnings, of_reading);
  }
}

TEST_F(Inputs, WarnsOfFilesThatComeUpTwice) {
  write_all({"t/a", "t/b"});
  std::filesystem::create_hard_link("t/b", "hard");
  read({"t", "hard"});
  EXPECT_EQ(warnings, Paths());
  EXPECT_EQ(read({"t", "hard", "./t"}).size(), 5);
  ASSERT_EQ(warnings.size(), 1);
  EXPECT_TRUE(says(warnings[0], "2 files (first: "));
  EXPECT_TRUE(says(warnings[0], "count twice"));
}

/// Runs `change` when the first bytes of document `at` arrive.
struct MeddlingSink : CollectingSink {
  MeddlingSink(std::size_t document, std::function<void()> action)
      : at(document), change(std::move(action)) {}

  void append(io::Bytes bytes) override {
    CollectingSink::append(bytes);
    if (documents.size() == at && change) std::exchange(change, nullptr)();
  }

  std::size_t at;
  std::function<void()> change;
};

TEST_F(Inputs, ReadsEachRotatedLogOnce) {
  write_all({"t/log", "t/log.1", "t/log.2", "t/z"});
  MeddlingSink sink(0, [&] {
    for (const auto& [from, to] :
         {std::pair{"t/log.2", "t/log.3"}, {"t/log.1", "t/log.2"}, {"t/log", "t/log.1"}}) {
      std::filesystem::rename(from, to);
    }
    directory.write("t/log", "new");
    std::filesystem::remove("t/z");
  });
  io::Inputs({"t"}, {}, context()).read(sink);
  EXPECT_EQ(sink.documents,
            (Named{{"t/log", "t/log"}, {"t/log.1", "t/log.1"}, {"t/log.2", "t/log.2"}}));
  ASSERT_EQ(warnings.size(), 2);
  EXPECT_TRUE(says(warnings[0], "2 files (first: t/log.1) changed its name"));
  EXPECT_TRUE(says(warnings[1], "1 file (t/z) vanished"));
}

TEST_F(Inputs, WarnsOfARotationDuringTheListing) {
  write_all({"t/a.fa.fai", "t/log"});
  std::filesystem::last_write_time("t",
                                   std::filesystem::last_write_time("t") - std::chrono::hours(1));
  WatchedFiles files(io::system_files());
  files.before = [&](std::string_view, const io::Path& path) {
    if (path != "t/a.fa.fai" || std::filesystem::exists("t/log.1")) return;
    std::filesystem::rename("t/log", "t/log.1");
    directory.write("t/log", "new");
  };
  io::Scratch watched(files, directory.path());
  CollectingSink sink;
  EXPECT_TRUE(says(io::Inputs({"t"}, {}, {watched, memory}).read(sink).warnings.at(0),
                   "1 folder (t/) gained"));
}

TEST_F(Inputs, WarnsOfAnyChangeButGrowth) {
  const std::string text = wordy_text(200000, 1);
  const auto warnings_after = [&](std::size_t at, const std::function<void()>& change) {
    directory.write("t/a", "first");
    directory.write("t/log", text);
    MeddlingSink sink(at, change);
    return io::Inputs({"t"}, {}, context()).read(sink).warnings;
  };
  const auto shorten = [&] { std::filesystem::resize_file("t/log", 100000); };
  for (const Paths& found :
       {warnings_after(0, shorten), warnings_after(1, shorten),
        warnings_after(1, [&] { std::fstream("t/log") << "other"; }),
        warnings_after(1, [&] { std::ofstream("t/log") << "other" << text; })}) {
    ASSERT_EQ(found.size(), 1);
    EXPECT_TRUE(says(found[0], "1 file (t/log) shrank or changed"));
  }
  EXPECT_EQ(warnings_after(1, [&] { std::ofstream("t/log", std::ios::app) << "more"; }), Paths());
}

TEST_F(Inputs, WarnsOfASeekableZipThatChanges) {
  const std::string zip = stored_zip({"first", wordy_text(200000, 1)});
  const auto warnings_after = [&](const std::function<void()>& change) {
    directory.write("a.zip", zip);
    MeddlingSink sink(0, change);
    return io::Inputs({"a.zip"}, {.unpack = true}, context()).read(sink).warnings;
  };
  EXPECT_EQ(warnings_after([] {}), Paths());
  for (const Paths& found :
       {warnings_after([] { std::fstream("a.zip").seekp(31) << "other"; }),
        warnings_after([] { std::ofstream("a.zip", std::ios::app) << "more"; })}) {
    ASSERT_EQ(found.size(), 1);
    EXPECT_TRUE(says(found[0], "1 file (a.zip) shrank or changed"));
  }
}

TEST_F(Inputs, DetectsFormatsOnPipes) {
  const std::string sequence = random_text(150000, 26, 1, 'A');
  const int saved = ::dup(STDIN_FILENO);
  std::vector<int> pipes = {pipe_of(gzip(">in\n" + sequence))};
  ::dup2(pipes[0], STDIN_FILENO);
  Paths paths = {"-"};
  Named expected = {{"in", sequence}};
  for (std::size_t length = 1; length < sequence.size(); length *= 7) {
    pipes.push_back(pipe_of(">piped\n" + sequence.substr(0, length)));
    paths.push_back("/dev/fd/" + std::to_string(pipes.back()));
    expected.emplace_back("piped", sequence.substr(0, length));
  }
  EXPECT_TRUE(read(paths) == expected);

  pipes.push_back(pipe_of("plain"));
  ::dup2(pipes.back(), STDIN_FILENO);
  EXPECT_EQ(read({"-"}), (Named{{"(standard input)", "plain"}}));
  ::dup2(saved, STDIN_FILENO);
  ::close(saved);
  for (const int end : pipes) ::close(end);
}

TEST_F(Inputs, SkipsUnreadableFilesWhole) {
  const std::string records = periodic_text(18 * 9000, "{\"text\":\"\\ud800\"}\n");
  const std::string packed = gzip(records);
  directory.write("a", "{\"text\":\"a\"}");
  directory.write("cut", packed.substr(0, packed.size() - 1));
  directory.write("bad", records + "oops");
  directory.write("stub.gz", packed.substr(0, 12));
  const Paths paths = {"stub.gz", "cut", "a", "absent", "bad", "a"};
  EXPECT_EQ(read(paths, {.skip_unreadable = true}), (Named{{"a#1", "a"}, {"a#1", "a"}}));
  EXPECT_EQ(summary.files, 2);
  EXPECT_EQ(summary.unreadable, 4);
  EXPECT_EQ(summary.lone_surrogates, 0);
  ASSERT_EQ(warnings.size(), 5);
  EXPECT_TRUE(says(warnings[4], "1 file (a) came up a second time"));
  EXPECT_TRUE(says(warnings[2], "cut: the gzip data is truncated"));
  for (const char* path : {"stub.gz", "cut", "absent", "bad"}) {
    EXPECT_TRUE(says(refusal([&] { read({"a", path}); }), path));
  }
}

TEST_F(Inputs, NeverSkipsOtherFailures) {
  struct FailingSink : CollectingSink {
    void append(io::Bytes) override { throw InputError("from the sink"); }
  } sink;
  write_all({"a"});
  const InputOptions lenient{.skip_unreadable = true};
  EXPECT_EQ(refusal([&] { io::Inputs({"a"}, lenient, context()).read(sink); }), "from the sink");
  io::Inputs inputs({"a"}, lenient, context());
  cancel = true;
  EXPECT_THROW(inputs.read(sink), Cancelled);
  EXPECT_TRUE(warnings.empty());
}

TEST_F(Inputs, SummarisesEncodings) {
  directory.write("t/a", "caf\xe9");
  directory.write("t/b", "na\xefve");
  directory.write("t/c", utf16(u"unmarked\n"));
  directory.write("t/d", utf16(u"\ufeffmarked \xd800"));
  read({"t"});
  EXPECT_EQ(std::tuple(summary.not_utf8, summary.unmarked_utf16, summary.lone_surrogates),
            std::tuple(2, 1, 1));
  ASSERT_EQ(summary.notes.size(), 3);
  EXPECT_TRUE(says(summary.notes[0], "2 files (first: t/a)"));
  EXPECT_EQ(warnings, Paths(summary.notes.begin(), summary.notes.end() - 1));
}

TEST_F(Inputs, RefusesBadOptions) {
  write_all({"a"});
  EXPECT_THROW(read({}), UsageError);
  EXPECT_THROW(read({"-"}, {.files_from = "-"}), UsageError);
  EXPECT_THROW(read({"a"}, {.encoding = "no-such-encoding"}), UsageError);
  EXPECT_THROW(read({"a"}, {.format = InputFormat::kBytes, .encoding = "latin1"}), UsageError);
  EXPECT_THROW(read({"a"}, {.format = InputFormat::kFasta, .id_field = "id"}), UsageError);
  EXPECT_THROW(read({"a"}, {.format = InputFormat::kBytes, .unpack = true}), UsageError);
  EXPECT_THROW(read({"a"}, {.forget = {"files-from"}}), UsageError);
}

}  // namespace
}  // namespace psidex::test
