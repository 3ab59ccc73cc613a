#include "external/estimate/estimate.hpp"

#include <fmt/format.h>
#include <gtest/gtest.h>

#include <atomic>
#include <random>

#include "support/indexes.hpp"
#include "support/texts.hpp"
#include "support/watched_files.hpp"
#include "support/zips.hpp"

namespace psidex::test {
namespace {

/// Three times its sample.
constexpr std::size_t kEstimatedBytes = 3'100'000;

std::string random_bases(std::size_t length, std::uint64_t seed) {
  std::string text = random_text(length, 4, seed);
  for (char& base : text) base = "ACGT"[static_cast<std::uint8_t>(base)];
  return text;
}

/// Six strains that differ in one base of 500.
std::string related_genomes() {
  const std::string ancestor = random_bases(kEstimatedBytes / 6, 2);
  std::mt19937 random(3);
  std::string text;
  for (int strain = 0; strain < 6; ++strain) text += ancestor;
  for (std::size_t left = text.size() / 500; left > 0; --left) {
    text[random() % text.size()] = "ACGT"[random() % 4];
  }
  return text;
}

std::string short_records() {
  std::string text;
  for (std::size_t record = 0; record < 40'000; ++record) {
    text +=
        fmt::format(">read-{}\n{}\n", random_text(30, 26, record, 'a'), random_bases(20, record));
  }
  return text;
}

struct EstimateCase {
  std::string name;
  std::string (*text)();
  Profile profile = Profile::kFast;
  bool punches_holes = true;
  std::uint64_t shard_size = 0;
};

BuildOptions options_at_32m() {
  BuildOptions options;
  options.memory = kMinBuildMemory;
  options.threads = 2;
  return options;
}

void expect_estimate_holds(const BuildEstimate& estimate, const BuildReport& report) {
  const auto index = static_cast<double>(report.index_bytes);
  EXPECT_NEAR(static_cast<double>(estimate.index), index, index / 4);
  EXPECT_GE(estimate.scratch, report.peak_scratch);
  EXPECT_LE(estimate.scratch, 3 * report.peak_scratch + (2 << 20));
}

class Estimate : public testing::TestWithParam<EstimateCase> {};

TEST_P(Estimate, CoversTheScratchPeakAndIsNearTheIndexSize) {
  const TempDir directory;
  const std::vector<std::string> inputs = {directory.write("text", GetParam().text())};
  BuildOptions options = options_at_32m();
  options.profile = GetParam().profile;
  options.shard_size = GetParam().shard_size;
  WatchedFiles files(io::system_files());
  files.punches_holes = GetParam().punches_holes;
  const Site site{files, directory / "index"};

  const BuildEstimate estimate = external::estimate_on(files, site.index, inputs, options);
  const BuildReport report = site.build(inputs, options);
  EXPECT_EQ(estimate.text_bytes, report.text_bytes);
  expect_estimate_holds(estimate, report);
}

std::string random_dna() { return random_bases(kEstimatedBytes, 1); }
std::string random_bytes() { return random_text(kEstimatedBytes, 256, 4); }
std::string many_words() { return wordy_text(kEstimatedBytes, 5); }
std::string few_words() { return wordy_text(100, 6); }

INSTANTIATE_TEST_SUITE_P(
    DryRun, Estimate,
    testing::Values(EstimateCase{"dna", random_dna},
                    EstimateCase{"dna_without_holes", random_dna, Profile::kFast, false},
                    EstimateCase{"genomes", related_genomes},
                    EstimateCase{"words_small", many_words, Profile::kSmall},
                    EstimateCase{"bytes_small_without_holes", random_bytes, Profile::kSmall, false},
                    EstimateCase{"records_small", short_records, Profile::kSmall},
                    EstimateCase{"records_in_shards", short_records, Profile::kFast, true, 200'000},
                    EstimateCase{"tiny", few_words}),
    [](const auto& instance) { return instance.param.name; });

TEST(DryRun, NeverGivesAFileAName) {
  const InputFiles inputs({wordy_text(300'000, 1)});
  MemoryFiles memory;
  WatchedFiles files(memory);
  files.before = [&](std::string_view, const io::Path&) {
    EXPECT_TRUE(memory.list(MemoryFiles::kRoot).empty());
  };
  EXPECT_GT(external::estimate_on(files, MemoryFiles::kRoot / "index", inputs.paths(), {}).index,
            300'000U);
  EXPECT_TRUE(memory.list(MemoryFiles::kRoot).empty());
}

TEST(DryRun, WorksForADirectoryThatIsMissingAndForNoDocuments) {
  const TempDir directory;
  const InputFiles inputs({"some text"});
  EXPECT_EQ(estimate(directory / "missing/index", inputs.paths()).text_bytes, 9U);
  BuildOptions records;
  records.input.format = InputFormat::kFasta;
  EXPECT_EQ(estimate(directory / "index", {directory.write("empty", "")}, records).text_bytes, 0U);
}

TEST(DryRun, StopsAtItsLimitWarnsAndExtrapolates) {
  Documents documents;
  for (std::uint64_t seed = 0; seed < 100; ++seed) documents.push_back(random_bases(15'000, seed));
  const InputFiles inputs(documents);
  const TempDir directory;
  WatchedFiles files(io::system_files());
  const std::string last = inputs.paths().back();
  bool read_last = false;
  files.before = [&](std::string_view call, const io::Path& path) {
    if (call == "read" && path == last) read_last = true;
  };
  BuildOptions options = options_at_32m();
  options.input.format = InputFormat::kBytes;
  std::string warnings;
  options.on_warning = [&](std::string_view message) { warnings += message; };

  for (const std::uint64_t shard_size : {0, 600'000}) {
    options.shard_size = shard_size;
    const Site site{io::system_files(), directory / fmt::format("index-{}", shard_size)};
    const BuildEstimate estimate =
        external::estimate_on(files, site.index, inputs.paths(), options, 400'000);
    EXPECT_FALSE(read_last);
    EXPECT_NE(warnings.find("only the first"), std::string::npos);
    EXPECT_NEAR(static_cast<double>(estimate.text_bytes), 1'500'000, 75'000);
    expect_estimate_holds(estimate, site.build(inputs.paths(), options));
  }
}

TEST(DryRun, ExtrapolatesWithinASeekableZip) {
  const TempDir directory;
  BuildOptions options = options_at_32m();
  options.profile = Profile::kSmall;
  options.input.unpack = true;
  for (const std::size_t members : {3, 3000}) {
    const std::string zip = stored_zip(Documents(members, random_bases(6'000'000 / members, 1)));
    std::string warnings;
    options.on_warning = [&](std::string_view message) { warnings += message; };
    const BuildEstimate estimate =
        external::estimate_on(io::system_files(), directory / "index",
                              {directory.write("a.zip", zip)}, options, 2'500'000);
    EXPECT_NE(warnings.find("only the first"), std::string::npos);
    EXPECT_NEAR(static_cast<double>(estimate.text_bytes), 6'000'000, 1'000'000) << members;
  }
}

TEST(DryRun, CanBeCancelled) {
  const TempDir directory;
  const std::atomic<bool> cancel = true;
  BuildOptions options;
  options.cancel = &cancel;
  EXPECT_THROW(
      static_cast<void>(estimate(directory / "index", InputFiles({"text"}).paths(), options)),
      Cancelled);
}

}  // namespace
}  // namespace psidex::test
