#include "core/structures/locate/sampled.hpp"

#include <stdexcept>

#include "core/base/cpu.hpp"
#include "core/structures/locate/sampled_marks.hpp"
#include "external/phases/write_parts.hpp"
#include "support/texts.hpp"
#include "text_checks.hpp"

namespace psidex::test {
namespace {

/// A Counter that steps by the oracle's arrays, in either direction.
class OracleCounter final : public core::Counter {
 public:
  OracleCounter(const Oracle& oracle, bool forward) : oracle_(oracle), forward_(forward) {}

  [[nodiscard]] bool steps_forward() const override { return forward_; }
  core::Step step(io::PageReader&, core::Row row) const override {
    ++steps;
    const std::size_t length = oracle_.text.size();
    const core::Position from = oracle_.suffix_array.at(row);
    const core::Position to = (forward_ ? from + 1 : from + length - 1) % length;
    return {oracle_.text[forward_ ? from : to], oracle_.inverse[to]};
  }
  void request_step(io::PageReader&, core::Row) const override { ++requests; }

  core::RowRange rows_of(io::PageReader&, core::Symbol) const override { refuse(); }
  core::RowRange extend(io::PageReader&, core::RowRange, core::Symbol,
                        core::LastPage*) const override {
    refuse();
  }
  void extend_all(io::PageReader&, core::RowRange, std::vector<core::Extension>&,
                  core::LastPage*) const override {
    refuse();
  }
  void request_extend(io::PageReader&, core::RowRange, core::Symbol) const override { refuse(); }
  std::uint64_t page_of_extend(io::PageReader&, core::RowRange, core::Symbol) const override {
    refuse();
  }
  void scan(io::PageReader&,
            const std::function<void(std::span<const core::Step>)>&) const override {
    refuse();
  }

  mutable std::uint64_t steps = 0;
  mutable std::uint64_t requests = 0;

 private:
  [[noreturn]] static void refuse() { throw std::logic_error("a walk needs only steps"); }

  const Oracle& oracle_;
  bool forward_;
};

struct SelfIndexParts {
  SelfIndexParts(Bench& bench, const Documents& documents, const Oracle& oracle, std::uint64_t rate,
                 DirectoryKind directory = DirectoryKind::kRam, std::uint64_t memory = 64 << 10)
      : shape(oracle.shape(directory)),
        locate(bench.part(core::Role::kLocate,
                          [&](io::PartWriter& writer) {
                            external::write_samples(bench.suffixes(oracle), shape, rate, writer,
                                                    bench.workspace(memory));
                          })),
        text(bench.part(core::Role::kText, [&](io::PartWriter& writer) {
          external::write_newline_counts(bench.text(documents), rate, directory, writer,
                                         bench.workspace(memory));
        })) {}

  core::ShardShape shape;
  const io::PartFile& locate;
  const io::PartFile& text;
};

std::vector<core::Position> located(const core::Locator& locator, io::PageReader& reader,
                                    core::RowRange rows) {
  std::vector<core::Position> cells;
  locator.request(reader, rows);
  EXPECT_TRUE(locator.locate(reader, rows, [&](std::span<const core::Position> more) {
    cells.insert(cells.end(), more.begin(), more.end());
    return true;
  }));
  return cells;
}

void expect_self_index(Bench& bench, const SelfIndexParts& parts, const Documents& documents,
                       const Oracle& oracle, bool forward) {
  SCOPED_TRACE(forward ? "forward" : "backward");
  const OracleCounter counter(oracle, forward);
  const auto locator = core::open_sampled_locator(parts.locate, parts.shape, counter);
  const std::uint64_t length = parts.shape.length;
  io::PageReader reader(bench.store);
  ASSERT_TRUE(located(*locator, reader, {0, length}) == oracle.suffix_array);
  EXPECT_TRUE(located(*locator, reader, {length, length}).empty());
  EXPECT_FALSE(locator->locate(reader, {0, 1}, [](auto) { return false; }));
  for (core::Position step = 0; step < length; step += 1 + step / 8) {
    for (const core::Position position : {step, length - 1 - step}) {
      const core::Row row = oracle.inverse[position];
      ASSERT_EQ(locator->row_of(reader, position), row);
      ASSERT_EQ(located(*locator, reader, {row, row + 1}).at(0), position);
    }
  }
  expect_text(*core::open_sampled_text(parts.text, parts.locate, parts.shape, counter), bench.store,
              joined_text(documents));
}

TEST(SelfIndex, AnswersOnHardCollections) {
  for (const auto& [name, documents] : hard_collections(1500)) {
    const Oracle oracle(documents);
    Bench bench;
    for (const std::uint64_t rate : {1, 5, 32}) {
      SCOPED_TRACE(name + " at rate " + std::to_string(rate));
      const SelfIndexParts parts(bench, documents, oracle, rate);
      expect_self_index(bench, parts, documents, oracle, false);
      expect_self_index(bench, parts, documents, oracle, true);
    }
  }
}

TEST(SelfIndex, SpansManyPagesAndBatches) {
  const Documents documents = {wordy_text(80'000, 1), std::string(2000, '\n')};
  const Oracle oracle(documents);
  for (const DirectoryKind directory : {DirectoryKind::kRam, DirectoryKind::kDisk}) {
    Bench bench;
    const SelfIndexParts parts(bench, documents, oracle, 2, directory, 4 << 10);
    expect_self_index(bench, parts, documents, oracle, directory == DirectoryKind::kDisk);
    const SelfIndexParts ample(bench, documents, oracle, 2, directory, 64 << 20);
    EXPECT_TRUE(read_file(ample.locate.path()) == read_file(parts.locate.path()));
  }
}

TEST(SelfIndex, WalksWithTheStoredCounters) {
  const Documents documents = {"", wordy_text(6000, 7), random_text(600, 256, 8), "a"};
  const Oracle oracle(documents);
  Bench bench;
  const SelfIndexParts parts(bench, documents, oracle, 7);
  for (const CountKind kind : {CountKind::kRle, CountKind::kPsi}) {
    const io::PartFile& part = bench.part(core::Role::kCount, [&](io::PartWriter& writer) {
      const auto read = [&](core::Row first, std::span<core::Symbol> out) {
        std::copy_n(&oracle.bwt[first], out.size(), out.begin());
      };
      core::write_counter(kind, writer, {parts.shape, oracle.histogram, read});
    });
    const auto counter = core::open_counter(kind, part, parts.shape);
    io::PageReader reader(bench.store);
    EXPECT_TRUE(located(*core::open_sampled_locator(parts.locate, parts.shape, *counter), reader,
                        {0, parts.shape.length}) == oracle.suffix_array);
    expect_text(*core::open_sampled_text(parts.text, parts.locate, parts.shape, *counter),
                bench.store, joined_text(documents));
  }
}

TEST(SelfIndex, TakesEveryRateUpToTheLimit) {
  const Documents documents = {wordy_text(200, 2), ""};
  const Oracle oracle(documents);
  Bench bench(io::kMaxPageSize);
  const SelfIndexParts parts(bench, documents, oracle, core::kMaxSampleRate);
  expect_self_index(bench, parts, documents, oracle, false);
  expect_self_index(bench, parts, documents, oracle, true);
  EXPECT_THROW(SelfIndexParts(bench, documents, oracle, 0), UsageError);
  EXPECT_THROW(SelfIndexParts(bench, documents, oracle, core::kMaxSampleRate + 1), UsageError);
}

TEST(SelfIndex, BoundsStepsAndReadsAndRequestsAhead) {
  constexpr std::uint64_t kRate = 4;
  const Documents documents = {wordy_text(40'000, 3)};
  const Oracle oracle(documents);
  Bench bench;
  const SelfIndexParts parts(bench, documents, oracle, kRate);
  io::PageStore direct(io::system_files(), {io::kMinPageSize, 0, true});
  const io::PartFile part(direct, parts.locate.path(), parts.locate.identity(),
                          parts.locate.layout());
  for (const bool forward : {false, true}) {
    const OracleCounter counter(oracle, forward);
    const std::uint64_t before = direct.totals().bytes_read;
    const auto locator = core::open_sampled_locator(part, parts.shape, counter);
    EXPECT_EQ(direct.totals().bytes_read, before);
    io::PageReader reader(direct);
    const std::vector<core::Position> cells = located(*locator, reader, {5000, 6000});
    EXPECT_TRUE(std::equal(cells.begin(), cells.end(), &oracle.suffix_array[5000]));
    EXPECT_LE(counter.steps, cells.size() * (kRate - 1));
    EXPECT_EQ(counter.requests, counter.steps);
    EXPECT_LE(reader.counts().locate, part.data_pages());

    counter.steps = 0;
    const auto text = core::open_sampled_text(parts.text, part, parts.shape, counter);
    EXPECT_EQ(extracted(*text, reader, 1001, 2002), documents[0].substr(1001, 1001));
    EXPECT_LT(counter.steps, 1001 + 3 * kRate);
  }
}

TEST(SelfIndex, FindsMarksThatCrowdAndThatLieFarApart) {
  std::vector<core::Row> rows;
  std::mt19937_64 random(4);
  for (core::Row row = 77; rows.size() < 30'000;) {
    rows.push_back(row);
    row += 1 + (rows.size() % 7000 == 0 ? core::Row{1} << 40 : random() % (rows.size() / 300 + 1));
  }
  Bench bench;
  const io::PartFile& part = bench.part(core::Role::kLocate, [&](io::PartWriter& writer) {
    core::MarkWriter marks(writer, DirectoryKind::kRam, 32);
    for (const core::Row row : rows) marks.mark(row);
    marks.finish(rows.back() + 9);
  });
  const core::PageDirectory directory(part, DirectoryKind::kRam);
  io::PageReader reader(bench.store);
  const auto rank = [&](core::Row row) {
    return core::MarkPage(reader.get(part, directory.find(reader, row).page), 32)
        .rank_if_marked(row);
  };
  const bool wide = core::use_wide_instructions;
  for (std::size_t index = 0; index < rows.size(); ++index) {
    core::use_wide_instructions = wide && index % 2 == 0;
    EXPECT_EQ(rank(rows[index]), index);
    EXPECT_EQ(rank(rows[index] - 1).has_value(), index > 0 && rows[index - 1] == rows[index] - 1);
  }
  core::use_wide_instructions = wide;
  EXPECT_FALSE(rank(rows.back() + 8));
}

TEST(SelfIndex, SurvivesForgedPages) {
  const Documents documents = {wordy_text(20'000, 5)};
  const Oracle oracle(documents);
  const std::uint64_t length = oracle.text.size();
  std::mt19937_64 random(6);
  int reports = 0;
  for (const DirectoryKind directory : {DirectoryKind::kRam, DirectoryKind::kDisk}) {
    Bench bench;
    const SelfIndexParts parts(bench, documents, oracle, 6, directory);
    for (int trial = 0; trial < 60; ++trial) {
      const OracleCounter counter(oracle, trial % 2 == 0);
      const io::PartFile& samples = scrambled(bench, parts.locate, random);
      const auto locator = core::open_sampled_locator(samples, parts.shape, counter);
      io::PageReader reader(bench.store);
      try {
        const core::Row first = random() % (length - 200);
        for (const core::Position cell : located(*locator, reader, {first, first + 200})) {
          ASSERT_LT(cell, length);
        }
        ASSERT_LT(locator->row_of(reader, first), length);
      } catch (const DamagedIndex&) {
        ++reports;
      }
      EXPECT_LE(counter.steps, 203 * 6);
      const auto text = core::open_sampled_text(scrambled(bench, parts.text, random), samples,
                                                parts.shape, counter);
      reports += reports_damage(*text, bench.store, length, random) ? 1 : 0;
    }
  }
  EXPECT_GT(reports, 0);
}

}  // namespace
}  // namespace psidex::test
