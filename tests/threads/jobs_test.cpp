#include <gtest/gtest.h>

#include <atomic>
#include <cerrno>
#include <chrono>
#include <thread>

#include "support/indexes.hpp"
#include "support/texts.hpp"
#include "support/watched_files.hpp"

namespace psidex::test {
namespace {

/// Builds of seven documents as four shards, with three jobs.
class Jobs : public testing::Test {
 protected:
  static Documents make_documents() {
    Documents documents;
    for (std::uint64_t seed = 0; seed < 7; ++seed) documents.push_back(wordy_text(2000, seed));
    return documents;
  }
  static BuildOptions with_jobs(std::string_view name, unsigned jobs) {
    BuildOptions options = variant(name);
    options.memory = 128 << 20;
    options.shard_size = 3000;
    options.threads = options.jobs = jobs;
    return options;
  }
  /// Gives up after a minute, so that a fault fails the test and does not hang it.
  static void await(const std::atomic<bool>& flag) {
    for (int tick = 0; tick < 60'000 && !flag; ++tick) {
      std::this_thread::sleep_for(std::chrono::milliseconds(1));
    }
    EXPECT_TRUE(flag);
  }
  static bool writes(std::string_view call, const io::Path& path, std::string_view name) {
    return call == "write" && path.filename() == name;
  }

  void expect_same_as_one_job() {
    MemoryFiles alone;
    Site{alone}.build(inputs_.paths(), with_jobs("fast", 1));
    EXPECT_TRUE(Site{memory_}.contents() == Site{alone}.contents());
    EXPECT_EQ(memory_.list(MemoryFiles::kRoot).size(), 1U);
  }
  std::string error_of_build(const std::vector<std::string>& paths) {
    try {
      site_.build(paths, options_);
    } catch (const Error& error) {
      return error.what();
    }
    return {};
  }

  const Documents documents_ = make_documents();
  InputFiles inputs_{documents_};
  BuildOptions options_ = with_jobs("fast", 3);
  MemoryFiles memory_;
  WatchedFiles files_{memory_};
  Site site_{files_};
};

TEST_F(Jobs, BuildAddAndMergeGiveTheBytesOfOneJob) {
  for (const char* name : {"fast", "small", "compact", "trie"}) {
    MemoryFiles one;
    MemoryFiles three;
    const auto compare = [&](const auto& change) {
      change(Site{one}, with_jobs(name, 1));
      change(Site{three, site_.index, 64 << 10}, with_jobs(name, 3));
      EXPECT_TRUE(Site{one}.contents() == Site{three}.contents()) << name;
    };
    compare([&](const Site& site, const auto& each) { site.build(inputs_.paths(0, 4), each); });
    compare([&](const Site& site, const auto& each) { site.add(inputs_.paths(4), each); });
    compare([&](const Site& site, const auto& each) { site.merge(each); });
    EXPECT_EQ(difference(Site{three}.open(), documents_), "");
  }
}

TEST_F(Jobs, OverlapAndReportEachPhaseOnce) {
  std::atomic<bool> third_began = false;
  files_.before = [&](std::string_view call, const io::Path& path) {
    if (writes(call, path, "journal-000002")) third_began = true;
    if (writes(call, path, "journal-000000") || writes(call, path, "journal-000001")) {
      await(third_began);
    }
  };
  double fraction = 0;
  options_.on_progress = [&](const Progress& progress) {
    EXPECT_GE(progress.fraction, std::exchange(fraction, progress.fraction));
  };
  const BuildReport report = site_.build(inputs_.paths(), options_);
  EXPECT_EQ(report.jobs, 3U);
  EXPECT_GT(fraction, 0.99);
  expect_same_as_one_job();

  MemoryFiles alone;
  const BuildReport serial = Site{alone}.build(inputs_.paths(), with_jobs("fast", 1));
  ASSERT_EQ(report.phases.size(), serial.phases.size());
  for (std::size_t phase = 0; phase < report.phases.size(); ++phase) {
    const PhaseReport& own = report.phases[phase];
    if (own.name != "read" && own.name != "documents" && own.name != "count") continue;
    EXPECT_EQ(own.bytes_read, serial.phases[phase].bytes_read) << own.name;
    EXPECT_EQ(own.bytes_written, serial.phases[phase].bytes_written) << own.name;
  }
}

TEST_F(Jobs, TheFirstErrorInInputOrderWins) {
  std::atomic<bool> later_failed = false;
  files_.before = [&](std::string_view call, const io::Path& path) {
    if (writes(call, path, "shard-000001.documents")) {
      later_failed = true;
    } else if (writes(call, path, "shard-000000.documents")) {
      await(later_failed);
    } else {
      return;
    }
    io::throw_io_error(call, path, EIO);
  };
  EXPECT_NE(error_of_build(inputs_.paths(0, 4)).find("shard-000000.documents"), std::string::npos);
  EXPECT_TRUE(memory_.list(MemoryFiles::kRoot).empty());
}

TEST_F(Jobs, AShardsErrorComesBeforeThatOfALaterInput) {
  std::atomic<bool> reading_failed = false;
  const io::Path unreadable = inputs_.paths().at(3);
  std::atomic<bool> building = false;
  files_.before = [&](std::string_view call, const io::Path& path) {
    if (call == "examine" && path.filename() == "journal-000000") building = true;
    if (call == "read" && path == unreadable && building) {
      reading_failed = true;
    } else if (writes(call, path, "shard-000000.count")) {
      await(reading_failed);
    } else {
      return;
    }
    io::throw_io_error(call, path, EIO);
  };
  EXPECT_NE(error_of_build(inputs_.paths()).find("shard-000000.count"), std::string::npos);
}

TEST_F(Jobs, ResumeAfterAFailureOrACancellationAtAnyPoint) {
  std::atomic<bool> cancel = false;
  options_.cancel = &cancel;
  for (std::uint64_t failing = 0;; failing += 11) {
    const auto memory = memory_.after(Crash::kKill);
    WatchedFiles files(*memory);
    std::atomic<std::uint64_t> calls = 0;
    files.before = [&](std::string_view call, const io::Path& path) {
      if (calls++ != failing) return;
      if (failing % 2 == 0) io::throw_io_error(call, path, EIO);
      cancel = true;
    };
    BuildOptions options = options_;
    try {
      Site{files}.build(inputs_.paths(), options);
    } catch (const Error&) {
      cancel = false;
      options.resume = true;
      if (!memory->status(site_.index)) Site{*memory}.build(inputs_.paths(), options);
    }
    cancel = false;
    ASSERT_EQ(difference(Site{*memory}.open(), documents_, 2), "") << failing;
    if (calls <= failing) break;
  }
}

TEST_F(Jobs, ARefusedResumeSpoilsNothing) {
  files_.before = [&](std::string_view call, const io::Path& path) {
    if (writes(call, path, "shard-000000.locate")) io::throw_io_error(call, path, EIO);
  };
  options_.jobs = 1;
  EXPECT_THROW(site_.build(inputs_.paths(), options_), IoError);
  options_.jobs = 3;
  options_.resume = true;
  EXPECT_THROW(Site{memory_}.build(inputs_.paths(1), options_), UsageError);
  EXPECT_EQ(Site{memory_}.build(inputs_.paths(), options_).resumed_phases, 4U);
  expect_same_as_one_job();
}

TEST_F(Jobs, KeepToTheDiskAndTheMemoryAndSaySo) {
  memory_.free_space = 40'000;
  const BuildReport cramped = site_.build(inputs_.paths(), options_);
  EXPECT_EQ(cramped.jobs, 1U);
  EXPECT_NE(cramped.advice.find("with --tmp on a larger disk, 3 would"), std::string::npos);
  expect_same_as_one_job();

  memory_.free_space = UINT64_MAX;
  options_.force = true;
  options_.memory = kMinBuildMemory;
  const BuildReport small = site_.build(inputs_.paths(), options_);
  EXPECT_EQ(small.jobs, 1U);
  EXPECT_NE(small.advice.find("with --memory 85M, 3 would"), std::string::npos) << small.advice;
  options_.memory = 85 << 20;
  EXPECT_EQ(site_.build(inputs_.paths(), options_).advice, "");
}

}  // namespace
}  // namespace psidex::test
