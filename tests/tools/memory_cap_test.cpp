#include <fmt/format.h>
#include <gtest/gtest.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/wait.h>

#include <cstdint>
#include <cstdio>
#include <string>
#include <vector>

#include "support/texts.hpp"
#include "tests/tools/shell.hpp"

// --memory binds the whole process. To hold another command to it, add it to a case at the end.

namespace psidex::test {
namespace {

#if defined(__SANITIZE_ADDRESS__) || defined(__SANITIZE_THREAD__)
#define PSIDEX_SHADOW_MEMORY
#elif defined(__has_feature)
#if __has_feature(address_sanitizer) || __has_feature(thread_sanitizer)
#define PSIDEX_SHADOW_MEMORY
#endif
#endif

/// Runs a program, and returns its peak resident bytes as the kernel counted them.
///
/// A child of this process would start with this one's peak. So the shell forks the program, and
/// leaves it to us as an orphan.
std::uint64_t peak_resident_bytes(const Shell& shell, const std::string& command) {
  EXPECT_EQ(::prctl(PR_SET_CHILD_SUBREAPER, 1), 0);
  const pid_t program = std::stoi(shell.ok(fmt::format(
      "(while kill -0 $$ 2>/dev/null; do sleep 0.01; done; exec {}) &>log & echo $!", command)));
  int status = -1;
  rusage usage{};
  EXPECT_EQ(::wait4(program, &status, 0, &usage), program);
  ::prctl(PR_SET_CHILD_SUBREAPER, 0);
  EXPECT_EQ(status, 0) << command << '\n' << read_file(shell / "log");
  return static_cast<std::uint64_t>(usage.ru_maxrss) << 10;
}

struct CappedRun {
  std::uint64_t cap_mib;
  unsigned threads;
  /// Run in turn, in a directory that has the files `words` and `noise`.
  std::vector<std::string> commands;
};

class MemoryCap : public testing::TestWithParam<CappedRun> {
 protected:
  void SetUp() override {
#ifdef PSIDEX_SHADOW_MEMORY
    GTEST_SKIP() << "a sanitizer's own memory would be counted";
#endif
  }
};

TEST_P(MemoryCap, HoldsForTheWholeProcess) {
  const std::uint64_t cap = GetParam().cap_mib << 20;
  // These are too long for the sorter's streams to stay in memory.
  const Shell shell;
  shell.write("words", wordy_text(cap / 7, 1));
  shell.write("noise", random_text(cap / 30, 256, 2));
  for (const std::string& command : GetParam().commands) {
    const std::string line = fmt::format("psidex {} --memory {}M --threads {}", command,
                                         GetParam().cap_mib, GetParam().threads);
    const std::uint64_t peak = peak_resident_bytes(shell, line);
    std::printf("%s: %.1f MiB\n", line.c_str(), static_cast<double>(peak) / (1 << 20));
    EXPECT_LE(peak, cap) << line;
    EXPECT_GE(peak, cap / 8) << "this cannot be the peak of " << line;
  }
}

TEST_F(MemoryCap, HoldsForARemovalFromAThousandShards) {
  const Shell shell;
  shell.ok("seq -f '>r%g@ACGT' 1000 | tr @ '\\n' >r.fa; psidex build x r.fa --shard-size 1 -q");
  for (const char* picked : {"r500", "-g 'r7*'"}) {
    EXPECT_LE(peak_resident_bytes(shell, fmt::format("psidex remove x {} --memory 32M", picked)),
              32U << 20);
  }
  EXPECT_EQ(shell.ok("psidex count x ACGT"), "888\n");
}

// Each document once cost the merge a fresh mapping of memory, and so a page fault.
TEST_F(MemoryCap, AMergeTouchesNoFreshMemoryForEachDocument) {
  const Shell shell;
  shell.ok("yes '{\"text\":\"a\"}' | head -200000 >r.jsonl; psidex build x r.jsonl -q");
  const auto page_faults = [] {
    rusage usage{};
    ::getrusage(RUSAGE_CHILDREN, &usage);
    return usage.ru_minflt;
  };
  const auto before = page_faults();
  shell.ok("psidex merge x --memory 32M");
  EXPECT_LT(page_faults() - before, 100'000);
}

// 32M admits only five threads, so all sixteen run under the larger cap.
INSTANTIATE_TEST_SUITE_P(
    Commands, MemoryCap,
    testing::Values(
        CappedRun{32, 1, {"build x words noise --dry-run", "build x words noise", "merge x"}},
        CappedRun{32, 2, {"build x words noise --shard-size 1M", "merge x --lcp --count trie"}},
        CappedRun{32, 3, {"build x words noise noise", "remove x words", "update x"}},
        CappedRun{
            33,
            2,
            {"build x words noise", "repeats x --min-length 20", "export x o --cut-repeats 50"}},
        CappedRun{85, 3, {"build x words noise words noise --shard-size 1M --jobs 3"}},
        CappedRun{32, 16, {"build x words noise", "merge x --profile small"}},
        CappedRun{74, 16, {"build x words noise", "merge x"}}),
    [](const auto& instance) {
      return fmt::format("at_{}M_on_{}_threads", instance.param.cap_mib, instance.param.threads);
    });

}  // namespace
}  // namespace psidex::test
