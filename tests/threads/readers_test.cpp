#include <fmt/format.h>
#include <gtest/gtest.h>

#include <atomic>
#include <cerrno>
#include <chrono>
#include <thread>

#include "support/indexes.hpp"
#include "support/texts.hpp"
#include "support/watched_files.hpp"
#include "tests/io/input/compressors.hpp"

namespace psidex::test {
namespace {

/// Builds of eight compressed files of records, which two threads decode.
class Readers : public testing::Test {
 protected:
  Readers() {
    for (std::uint64_t file = 0; file < 8; ++file) {
      const std::string text = records(file);
      const std::pair<const char*, std::string> forms[] = {
          {"gz", gzip(text)}, {"bz2", bzip2(text)}, {"xz", xz(text)}, {"zst", zstd(text)}};
      const auto& [suffix, bytes] = forms[file % 4];
      paths_.push_back(directory_.write(fmt::format("{}.jsonl.{}", file, suffix), bytes));
    }
  }

  std::string records(std::uint64_t file) {
    std::string lines;
    for (std::uint64_t line = 0; line < 5; ++line) {
      documents_.push_back(random_text(300, 26, 5 * file + line, 'a'));
      lines += fmt::format("{{\"text\":\"{}\",\"n\":{}}}\n", documents_.back(), line);
    }
    return lines;
  }

  BuildOptions with_jobs(unsigned jobs) const {
    BuildOptions options = variant("fast");
    options.memory = 128 << 20;
    options.shard_size = 3500;
    options.threads = options.jobs = jobs;
    options.input.format = InputFormat::kJsonl;
    options.input.keep_fields = {"n"};
    options.input.skip_unreadable = skips_;
    return options;
  }

  /// The warnings and the error of a build and an addition, and then the files of the index.
  std::map<std::string, std::string> outcome(unsigned jobs) {
    MemoryFiles memory;
    BuildOptions options = with_jobs(jobs);
    std::string messages;
    options.on_warning = [&](std::string_view sentence) { messages += sentence; };
    try {
      Site{memory}.build({paths_.begin(), paths_.begin() + 3}, options);
      Site{memory}.add({paths_.begin() + 3, paths_.end()}, options);
    } catch (const InputError& error) {
      messages += error.what();
    }
    std::map<std::string, std::string> files = Site{memory}.contents();
    files["messages"] = messages;
    return files;
  }

  TempDir directory_;
  Documents documents_;
  std::vector<std::string> paths_;
  bool skips_ = false;
};

TEST_F(Readers, DecodeFilesAtTheSameTime) {
  MemoryFiles memory;
  WatchedFiles files(memory);
  std::atomic<bool> second_was_read = false;
  files.before = [&](std::string_view call, const io::Path& path) {
    if (call != "read") return;
    if (path == paths_[1] || path == paths_[2]) second_was_read = true;
    for (int tick = 0; path == paths_[0] && tick < 60'000 && !second_was_read; ++tick) {
      std::this_thread::sleep_for(std::chrono::milliseconds(1));
    }
    if (path == paths_[0] && !second_was_read) io::throw_io_error(call, path, EIO);
  };
  Site{files}.build(paths_, with_jobs(3));
  EXPECT_EQ(difference(Site{memory}.open(), documents_), "");
}

TEST_F(Readers, GiveTheBytesWarningsAndErrorsOfOne) {
  EXPECT_TRUE(outcome(3) == outcome(1));
  for (const std::size_t damaged : {4, 6}) {
    directory_.write(io::Path(paths_[damaged]).filename(), gzip(records(9) + "{\"text\":"));
  }
  for (const bool skips : {false, true}) {
    skips_ = skips;
    auto expected = outcome(1);
    EXPECT_NE(expected["messages"].find("4.jsonl.gz"), std::string::npos);
    EXPECT_EQ(expected["messages"].find("6.jsonl.xz") != std::string::npos, skips);
    EXPECT_TRUE(outcome(3) == expected);
  }
}

TEST_F(Readers, AFileWithALargeWindowWaitsForItsTurn) {
  const std::string padded = "{\"text\":\"a\",\"n\":0}" + std::string(9 << 20, ' ') + "\n";
  directory_.write("6.jsonl.xz", xz(padded, 6));
  EXPECT_TRUE(outcome(3) == outcome(1));
  // The wait ends when an earlier file fails.
  directory_.write("5.jsonl.bz2", "BZh");
  const auto expected = outcome(1);
  EXPECT_NE(expected.at("messages").find("5.jsonl.bz2"), std::string::npos);
  EXPECT_TRUE(outcome(3) == expected);
}

TEST_F(Readers, ResumeAfterAFailureOrACancellation) {
  std::atomic<bool> cancel = false;
  for (std::uint64_t failing = 0;; failing += 23) {
    MemoryFiles memory;
    WatchedFiles files(memory);
    std::atomic<std::uint64_t> calls = 0;
    files.before = [&](std::string_view call, const io::Path& path) {
      if (calls++ != failing) return;
      if (failing % 2 == 0) io::throw_io_error(call, path, EIO);
      cancel = true;
    };
    BuildOptions options = with_jobs(3);
    options.cancel = &cancel;
    try {
      Site{files}.build(paths_, options);
    } catch (const Error&) {
      cancel = false;
      options.resume = true;
      if (!memory.status(Site{memory}.index)) Site{memory}.build(paths_, options);
    }
    cancel = false;
    ASSERT_EQ(difference(Site{memory}.open(), documents_, 2), "") << failing;
    if (calls <= failing) break;
  }
}

}  // namespace
}  // namespace psidex::test
