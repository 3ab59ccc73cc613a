#include <fmt/format.h>
#include <gtest/gtest.h>

#include <random>

#include "tests/tools/shell.hpp"

// --edits, locate --sam and extract --fasta on the command line, with samtools as the oracle.

namespace psidex::test {
namespace {

class Alignments : public testing::Test {
 protected:
  Alignments() {
    std::mt19937 random(1);
    std::string bases(6000, 'A');
    for (char& base : bases) base = "ACGT"[random() % 4];
    bases.replace(4000, 300, bases, 100, 300).replace(4100, 1, "N").replace(700, 3, "NRN");
    shell.write("g.fa", fmt::format(">chr1 first\n{}\n>HLA:01\n{}\n", bases.substr(0, 3000),
                                    bases.substr(3000)));
    std::string reads = ">absent\nGGGGGGGGGGGGGGGGGGGGCCCCCCCCCCCCCCCCCCCC\n";
    for (std::size_t read = 0; read < 50; ++read) {
      std::string text = bases.substr(50 * read, 60);
      for (std::size_t edit = 0; edit < read % 4; ++edit) {
        text.replace(random() % text.size(), random() % 2, random() % 2, "ACGTN"[random() % 5]);
      }
      if (read % 2 == 0) {
        text.assign(std::string(text.rbegin(), text.rend()));
        for (char& base : text) base = "TGCANY"[std::string_view("ACGTNR").find(base)];
      }
      reads += fmt::format(">r{}\n{}\n", read, text);
    }
    shell.write("reads.fa", reads);
    shell.ok("psidex build i g.fa -q && samtools faidx g.fa");
  }

  Shell shell;
};

TEST_F(Alignments, SamtoolsAgreesWithTheSam) {
  for (const std::string options : {"--edits 6", "--edits 6 --iupac", "--mismatches 5", ""}) {
    SCOPED_TRACE(options);
    shell.ok("psidex locate i -f reads.fa --both-strands --sam >a.sam " + options);
    EXPECT_EQ(shell.ok("samtools view -b a.sam | samtools view"), shell.ok("grep -v ^@ a.sam"));
    const Outcome checked = shell.run("samtools calmd a.sam g.fa | grep -o 'NM:i:[0-9]*'");
    EXPECT_EQ(checked.err, "");
    EXPECT_EQ(checked.out, shell.ok("grep -o 'NM:i:[0-9]*' a.sam"));
    // Each read has one primary line, and that gives the read back.
    EXPECT_EQ(shell.ok("samtools fasta a.sam"), shell.ok("cat reads.fa"));
    EXPECT_EQ(shell.ok("samtools view -c -F 4 a.sam"),
              shell.ok("psidex locate i -f reads.fa --both-strands " + options + " | wc -l"));
    if (options.starts_with("--edits")) {
      EXPECT_EQ(shell.ok("samtools view -f 4 a.sam | cut -f1"), "absent\n");
    }
  }
}

TEST_F(Alignments, FastaEqualsThatOfSamtools) {
  const std::string regions =
      " chr1 chr1:100-200 chr1:1,000-1,059 chr1:2990 chr1:2990- chr1:-7 chr1:5-5 chr1:2950-9000 "
      "HLA:01 HLA:01:1050-1200 '{HLA:01}:3-9'";
  EXPECT_EQ(shell.ok("psidex extract i --fasta" + regions),
            shell.ok("samtools faidx -n 60 g.fa" + regions));
  shell.write("r.bed", "# regions\nchr1\t9\t20\nchr1\t650\t790\tx\t0\t-\n\n");
  EXPECT_EQ(
      shell.ok("psidex extract i --bed r.bed"),
      shell.ok("samtools faidx -n 60 g.fa chr1:10-20; samtools faidx -n 60 -i g.fa chr1:651-790"));
  EXPECT_TRUE(contains(shell.run("psidex extract i --fasta chr1:2950-9000").err, "is cut"));

  shell.expect_refusal("psidex extract i --fasta chr2:1-5", "no document is named 'chr2'");
  shell.expect_refusal("psidex extract i --fasta chr1:9-5", "a region such as");
  shell.expect_refusal("psidex extract i --fasta", "needs a REGION");
  shell.expect_refusal("echo chr1 5 | psidex extract i --bed -", "line 1 of (standard input)");
}

TEST(EditsCommand, ShowsLengthsDistancesAndCigars) {
  Shell shell;
  shell.write("a", "the colour\nof colo\nr");
  shell.ok("psidex build i a -q");
  EXPECT_EQ(shell.ok("psidex locate i --edits 1 'the color'"), "a\t0\t9\t1\n");
  EXPECT_EQ(shell.ok("psidex locate i --edits 0 colour"), "a\t4\t6\t0\n");
  EXPECT_EQ(shell.ok("psidex locate i --edits 1 --exact-end 1 color --bed --sorted"),
            "a\t4\t10\tcolor\t1\t+\na\t14\t20\tcolor\t1\t+\n");
  EXPECT_EQ(shell.ok("psidex locate i --edits 2 -w colors --json --sorted --limit 1"),
            R"({"name": "a", "document": 0, "offset": 4, "length": 6, "edits": 2, "cigar": "4=2X"})"
            "\n");
  EXPECT_EQ(shell.ok("psidex grep i --edits 1 --exact-end 1 color"), "a:1:the colour\n");
  EXPECT_EQ(shell.ok("psidex grep i -ow --edits 1 -e color -e off"),
            "a:1:colour\na:2:of\na:2:colo\n");
  EXPECT_EQ(shell.ok("psidex docs i --edits 1 color thy"), "a\t3\n");
  shell.expect_refusal("psidex count i a --edits 1 --mismatches 1", "cannot go with");
  EXPECT_TRUE(contains(shell.run("psidex locate i 'a b' --sam").err, "letters alone"));
  shell.ok("psidex add i a -q");
  EXPECT_TRUE(contains(shell.run("psidex locate i the --sam").err, "several documents are named"));
}

}  // namespace
}  // namespace psidex::test
