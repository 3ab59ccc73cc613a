#include <gtest/gtest.h>

#include "support/texts.hpp"
#include "tools/shell.hpp"

namespace psidex::test {
namespace {

const std::string kMpiBuildOptions = " texts --shard-size 20K --page-size 4K --threads 1 ";

/// Ranks on this machine that talk through shared memory. Open MPI 5 lacks the isolated launcher,
/// and refuses to keep to loopback.
std::string mpirun(int ranks) {
  return "mpirun --allow-run-as-root --oversubscribe --bind-to none --host localhost:4 "
         "$(mpirun --version | grep -q ') [1-4]\\.' && "
         "echo --mca plm isolated --mca oob_tcp_if_include lo) "
         "--mca pml ob1 --mca btl self,vader --mca btl_vader_single_copy_mechanism none -n " +
         std::to_string(ranks) + " ";
}

class Cluster : public testing::TestWithParam<int> {
 protected:
  Cluster() {
    Documents documents;
    for (std::uint64_t seed = 0; seed < 14; ++seed) {
      documents.push_back(wordy_text(12000 + 9000 * (seed % 2), seed));
      shell_.write("texts/" + std::to_string(10 + seed), documents.back());
    }
    std::string patterns = " \n";
    for (const std::string& pattern : patterns_for(documents, 60, 1)) {
      if (pattern.find_first_of(std::string("\n\r\0", 3)) == std::string::npos) {
        patterns += pattern + "\n";
      }
    }
    shell_.write("patterns", patterns);
  }

  Shell shell_;
  const std::string mpi_ = mpirun(GetParam()) + "psidex-mpi ";
};

TEST_P(Cluster, BuildsAndAnswersAsOneProcessDoes) {
  shell_.ok("psidex build alone.idx" + kMpiBuildOptions);
  shell_.ok(mpi_ + "build team.idx" + kMpiBuildOptions);
  shell_.ok("diff -r alone.idx team.idx");
  for (const std::string query : {"count team.idx -f patterns -i", "locate team.idx -f patterns",
                                  "locate team.idx -f patterns --limit 9000 --sorted",
                                  "locate team.idx -E 'e\\w+' -w -g '*[05]' --limit 300",
                                  "locate team.idx -e 'the ' --mismatches 2 --bed --sorted"}) {
    const std::string expected = shell_.ok("psidex " + query);
    EXPECT_TRUE(shell_.ok(mpi_ + query) == expected) << query;
    EXPECT_GT(expected.size(), 100U);
  }
}

INSTANTIATE_TEST_SUITE_P(Ranks, Cluster, testing::Values(1, 2, 4));

class TwoRanks : public Cluster {};

TEST_P(TwoRanks, ReportAnErrorOnce) {
  const Outcome outcome = shell_.run(mpi_ + "count missing.idx -f patterns");
  EXPECT_EQ(outcome.code, 2);
  EXPECT_TRUE(contains(outcome.err, "not an index"));
  EXPECT_EQ(outcome.err.find("not an index"), outcome.err.rfind("not an index"));
  EXPECT_TRUE(contains(shell_.run(mpi_ + "count missing.idx a --explain").err, "no --explain"));
}

TEST_P(TwoRanks, PublishNothingWhenOneDiesAndResume) {
  // Nobody writes to the last input, so the ranks wait there with the earlier shards finished.
  const std::string build = "build team.idx" + kMpiBuildOptions + "last --format bytes";
  const Outcome killed =
      shell_.run("mkfifo last; " + mpirun(2) +
                 "sh -c 'echo $$ >pid.$OMPI_COMM_WORLD_RANK; exec psidex-mpi " + build +
                 "' & job=$!; "
                 "for try in $(seq 3000); do [ -s team.idx.psidex-build/journal-000005 ] && break; "
                 "sleep 0.01; done; kill -9 $(cat pid.1); wait $job");
  EXPECT_NE(killed.code, 0);
  EXPECT_FALSE(std::filesystem::exists(shell_ / "team.idx"));

  shell_.ok("rm last; echo the end >last");
  EXPECT_GE(json_number(shell_.ok(mpi_ + build + " --resume --json"), "resumed_phases"), 20U);
  shell_.ok("psidex build alone.idx" + kMpiBuildOptions + "last --format bytes");
  shell_.ok("diff -r alone.idx team.idx");
}

INSTANTIATE_TEST_SUITE_P(Ranks, TwoRanks, testing::Values(2));

}  // namespace
}  // namespace psidex::test
