#include <fmt/format.h>
#include <gtest/gtest.h>

#include <numeric>
#include <sstream>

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
  shell_.ok("psidex remove team.idx texts/13");
  const std::string count = "count team.idx -f patterns -i --limit 20000";
  EXPECT_EQ(shell_.ok(mpi_ + count + " --by-range"), shell_.ok("psidex " + count));
}

INSTANTIATE_TEST_SUITE_P(Ranks, Cluster, testing::Values(1, 2, 4));

class TwoRanks : public Cluster {};

TEST_P(TwoRanks, RefuseAnMpiLibraryWithoutThreads) {
  shell_.write("funneled.c", R"(#include <mpi.h>
      int MPI_Init_thread(int* count, char*** words, int required, int* provided) {
        return PMPI_Init_thread(count, words, MPI_THREAD_FUNNELED, provided);
      })");
  shell_.ok("mpicc -shared -fPIC -o funneled.so funneled.c");
  const Outcome outcome = shell_.run(
      mpirun(GetParam()) + "env LD_PRELOAD=./funneled.so psidex-mpi build i" + kMpiBuildOptions);
  EXPECT_EQ(outcome.code, 2);
  EXPECT_TRUE(contains(outcome.err, "MPI_THREAD_SERIALIZED")) << outcome.err;
  shell_.ok("test ! -e i");
}

TEST_P(TwoRanks, ReportAnErrorOnce) {
  const Outcome outcome = shell_.run(mpi_ + "count missing.idx -f patterns");
  EXPECT_EQ(outcome.code, 2);
  EXPECT_TRUE(contains(outcome.err, "not an index"));
  EXPECT_EQ(outcome.err.find("not an index"), outcome.err.rfind("not an index"));
  EXPECT_TRUE(contains(shell_.run(mpi_ + "count missing.idx a --explain").err, "no --explain"));
  EXPECT_TRUE(contains(shell_.run(mpi_ + "count missing.idx a --by-range -w").err,
                       "--by-range cannot go with --word-regexp"));
}

TEST_P(TwoRanks, SkipBadPatternsAndGiveTheNotesOfOneProcess) {
  shell_.write("texts/99", "cafe\xcc\x81\n");
  shell_.write("mixed", "the\n(\nan\n");
  shell_.ok("psidex build i texts/10 texts/99 --shard-size 1K --profile small");
  for (const std::string query :
       {"count i -E -f mixed --skip-bad-records", "count i café", "locate i e -g none"}) {
    const Outcome alone = shell_.run("psidex " + query);
    // mpirun lingers for seconds after an exit code other than 0.
    const Outcome team = shell_.run(mpirun(2) + "sh -c 'psidex-mpi " + query + "; true'");
    EXPECT_EQ(team.out, alone.out);
    EXPECT_TRUE(!alone.err.empty() && contains(team.err, alone.err)) << query << team.err;
  }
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

/// The numbers in the array after `key`.
std::vector<std::uint64_t> json_numbers(const std::string& json, const std::string& key) {
  std::istringstream in(json.substr(json.find('[', json.find(key))));
  std::vector<std::uint64_t> numbers;
  char separator = 0;
  for (std::uint64_t number = 0; in >> separator >> number;) numbers.push_back(number);
  return numbers;
}

/// About 2 MB of records with little text, in every layout that a slice may start within.
std::string mixed_json_records() {
  std::string records;
  for (std::uint64_t number = 0; number < 900; ++number) {
    const std::string text = R"("text": ")" + random_text(40, 26, number, 'a') + '"';
    const std::string filler = R"("filler": ")" + std::string(2000, 'x') + '"';
    switch (number % 6) {
      case 0:
        records +=
            fmt::format("{{{}, \"inner\":\n{{\"text\": \"not a record\"}},\n{}}}\n", filler, text);
        break;
      case 1:
        records += fmt::format("[{{{0}, {1}}},\n{{{0}}}]\r", text, filler);
        break;
      case 2:
        records += "{" + filler + (number > 300 ? ", \"text\": null}\n\n" : ", " + text + "}\r\n");
        break;
      default:
        records += fmt::format("{{{}, {}}}\n", text, filler);
    }
  }
  return records;
}

class FourRanks : public Cluster {
 protected:
  /// Builds with one process and with the ranks, and returns the bytes that each rank read.
  std::vector<std::uint64_t> build_both(const std::string& arguments) {
    const std::string options = " --force --threads 1 --page-size 4K --json " + arguments;
    const Outcome alone = shell_.run("psidex build alone.idx" + options);
    const Outcome team = shell_.run(mpi_ + "build team.idx --stats" + options);
    EXPECT_EQ(alone.code, 0) << alone.err;
    EXPECT_EQ(team.code, 0) << team.err;
    const std::size_t stats = team.err.find("{\"input_bytes_read");
    EXPECT_EQ(team.err.substr(0, stats), alone.err);
    const auto input = [](const std::string& json) { return json.substr(json.find("\"input\"")); };
    EXPECT_EQ(input(team.out), input(alone.out));
    for (const std::string query : {"list $i --json", "grep $i -E ."}) {
      EXPECT_TRUE(shell_.ok("i=team.idx; psidex " + query) ==
                  shell_.ok("i=alone.idx; psidex " + query))
          << query;
    }
    shell_.ok("cmp alone.idx/*sources team.idx/*sources");
    return json_numbers(team.err, "input_bytes_read");
  }

  static void expect_shares(const std::vector<std::uint64_t>& read, std::uint64_t most) {
    ASSERT_EQ(read.size(), 4U);
    const std::uint64_t sum = std::accumulate(read.begin(), read.end(), std::uint64_t{0});
    EXPECT_LE(sum, most);
    // A rank that the machine holds up leaves some of its share to the others.
    EXPECT_LE(std::ranges::max(read), sum * 2 / 3);
  }
};

TEST_P(FourRanks, ReadTheirSharesOfATree) {
  shell_.write("texts/12-latin", "caf\xe9\n");
  shell_.write("texts/21-latin", "na\xefve\n");
  shell_.ok("gzip <texts/10 | head -c 900 | tee texts/11.gz >texts/22.gz");
  expect_shares(build_both("texts --shard-size 20K --format text --skip-unreadable"), 240'000);
}

TEST_P(FourRanks, SliceJsonAndPassOnTheShardsOfAnArchive) {
  const std::string records = mixed_json_records();
  shell_.write("records/a.jsonl", records);
  shell_.write("records/README", "These are no records.\n");
  shell_.write("long", "{\"text\": \"" + random_text(300'000, 2, 1, 'a') + "\", \"kept\": 1}\n");
  shell_.ok("cat long long long | gzip >records/b.jsonl.gz");
  build_both("records --shard-size 250K --keep-field kept --include '*'");

  // Of two faults the earlier is told, with its line.
  shell_.write("records/a.jsonl",
               records.substr(0, records.rfind("}\n{", 1'200'000)) + "\n" + records + "{");
  const Outcome alone = shell_.run("psidex build bad.idx records");
  const Outcome team = shell_.run(mpi_ + "build bad.idx records --shard-size 250K");
  EXPECT_EQ(team.code, 2);
  EXPECT_TRUE(contains(alone.err, "a.jsonl, line"));
  EXPECT_TRUE(contains(team.err, alone.err)) << team.err;
}

TEST_P(FourRanks, ReadTheirSharesOfSequences) {
  std::string fasta;
  std::string fastq;
  for (std::uint64_t number = 0; number < 2000; ++number) {
    const std::string header = std::to_string(number) + " " + std::string(1500, 'x') + "\n";
    const std::string bases = random_text(30, 4, number, 'a');
    fasta += fmt::format(">{}{}{}", header, bases, number % 500 == 0 ? "\n;comment\n" : "\n");
    fastq += fmt::format("@{}{}\n+\n{}\n", header, bases, std::string(30, '@'));
  }
  shell_.write("a.fa", fasta);
  shell_.write("b.fq", fastq);
  expect_shares(build_both("a.fa b.fq --shard-size 600K"), (fasta.size() + fastq.size()) * 4 / 3);
}

TEST_P(FourRanks, ReadEachPageOnceByRange) {
  for (const std::string kind : {"plain", "psi"}) {
    shell_.ok("psidex build one.idx texts --force --page-size 4K --locate none --count " + kind);
    const Outcome alone = shell_.run("psidex count one.idx -f patterns --stats --threads 1");
    const Outcome team = shell_.run(mpi_ + "count one.idx -f patterns --stats --by-range");
    EXPECT_EQ(team.out, alone.out);
    EXPECT_GT(json_number(team.err, "supersteps"), 1U);
    EXPECT_GT(json_number(team.err, "searches_passed"), 0U);
    // Rows may reach across the border of a range.
    const std::uint64_t pages = json_number(alone.err, "count");
    EXPECT_LE(json_number(team.err, "count"), pages * 3 / 2);
    EXPECT_LE(json_number(team.err.substr(team.err.find("\"ranks\"")), "count"), pages / 2);
  }
}

INSTANTIATE_TEST_SUITE_P(Ranks, FourRanks, testing::Values(4));

}  // namespace
}  // namespace psidex::test
