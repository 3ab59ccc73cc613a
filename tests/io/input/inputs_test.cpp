#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>

#include "compressors.hpp"
#include "reading.hpp"
#include "support/fixtures.hpp"
#include "support/texts.hpp"

namespace psidex::test {
namespace {

using Paths = std::vector<std::string>;

/// Runs each test inside a fresh directory.
class Inputs : public testing::Test {
 protected:
  Inputs() { std::filesystem::current_path(directory.path()); }
  ~Inputs() override { std::filesystem::current_path(home); }

  io::InputContext context() {
    return {scratch, memory, forbidden,
            [&](std::string_view text) { warnings.emplace_back(text); }};
  }

  Named read(const Paths& paths, const InputOptions& options = {}) {
    io::Inputs inputs(paths, options, context());
    CollectingSink sink;
    summary = inputs.read(sink);
    survey = inputs.survey();
    commits = sink.commits;
    EXPECT_EQ(sink.committed, sink.documents.size());
    EXPECT_EQ(survey.format, summary.format);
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
  io::InputSurvey survey;
  std::size_t commits = 0;
};

TEST_F(Inputs, NamesFilesAsGrepDoes) {
  write_all({"t/b", "t/a/z", "t/a.c", "t/B", "t/.hidden", "t/\xe9\n"});
  directory.write("t/empty", "");
  const Paths all = {"t/.hidden", "t/B", "t/a/z", "t/a.c", "t/b", "t/empty", "t/\xe9\n"};
  EXPECT_EQ(names({"t"}), all);
  EXPECT_EQ(summary.files, all.size());
  EXPECT_EQ(survey.files, all.size());
  EXPECT_EQ(survey.expected_bytes, 29);
  EXPECT_LE(survey.certain_bytes, 29);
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

  std::filesystem::create_symlink("nowhere", "t/dangling");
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
  EXPECT_TRUE(says(summary.notes.at(0), "1 file (other) looked like JSON records"));
  directory.write("array", "[\n  {\n    \"text\": \"x\"\n  }\n]\n");
  directory.write("fenced", "```json\n" + record + record + "```\n");
  EXPECT_EQ(format({"array", "quote", "fenced"}), InputFormat::kText);
  EXPECT_TRUE(says(summary.notes.at(0), "2 files (first: array)"));
  directory.write("null", "{\"text\":null}\n" + record);
  EXPECT_TRUE(says(refusal([&] { read({"null"}); }), "null, line 1"));
  EXPECT_TRUE(says(refusal([&] { read({"other.jsonl"}); }), R"(fields found: "body")"));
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
  ASSERT_EQ(warnings.size(), 4);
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
}

TEST_F(Inputs, RefusesBadOptions) {
  write_all({"a"});
  EXPECT_THROW(read({}), UsageError);
  EXPECT_THROW(read({"-"}, {.files_from = "-"}), UsageError);
  EXPECT_THROW(read({"a"}, {.encoding = "no-such-encoding"}), UsageError);
  EXPECT_THROW(read({"a"}, {.format = InputFormat::kBytes, .encoding = "latin1"}), UsageError);
  EXPECT_THROW(read({"a"}, {.format = InputFormat::kFasta, .id_field = "id"}), UsageError);
}

}  // namespace
}  // namespace psidex::test
