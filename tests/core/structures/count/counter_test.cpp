#include "core/structures/count/counter.hpp"

#include <gtest/gtest.h>

#include <random>

#include "core/base/cpu.hpp"
#include "test_bwt.hpp"

namespace psidex::core::count_test {
namespace {

/// Makes four kinds of region in turn: noise over all bytes and over two, skewed symbols in short
/// runs, and long runs. The only separator is the first symbol.
Bwt varied_bwt(std::size_t region, std::size_t regions) {
  std::mt19937_64 random(region);
  std::vector<Symbol> symbols = {kSeparator};
  for (std::size_t index = 0; index < regions; ++index) {
    const std::size_t end = symbols.size() + region;
    while (symbols.size() < end) {
      const std::uint64_t skewed = 'a' + std::countr_zero(random());
      const std::uint64_t bytes[] = {random() % 256, random() % 2, skewed, skewed};
      const std::uint64_t lengths[] = {1, 1, 1 + random() % 12,
                                       1 + (random() % 4096 >> random() % 12)};
      symbols.insert(symbols.end(), lengths[index % 4], static_cast<Symbol>(bytes[index % 4] + 1));
    }
  }
  return {symbols, 0};
}

const Bwt& small_varied_bwt() {
  static const Bwt bwt = varied_bwt(9000, 5);
  return bwt;
}

std::vector<Step> scan_all(const Counter& counter, io::PageReader& reader) {
  std::vector<Step> steps;
  counter.scan(reader, [&](std::span<const Step> next) {
    steps.insert(steps.end(), next.begin(), next.end());
  });
  return steps;
}

/// Returns random ranges of one row, of a few, and of any number.
RowRange random_rows(std::mt19937_64& random, std::uint64_t length) {
  const Row begin = random() % 16 == 0 ? 0 : random() % length;
  const std::uint64_t sizes[] = {1, 1 + random() % 600, 1 + random() % length};
  return {begin, std::min(length, begin + sizes[random() % 3])};
}

class CounterTest : public testing::TestWithParam<CountKind> {
 protected:
  ~CounterTest() override { use_wide_instructions = had_wide_; }

  static const io::PartFile& write(test::Bench& bench, const Bwt& bwt,
                                   DirectoryKind directory = DirectoryKind::kRam,
                                   unsigned threads = 1,
                                   std::uint64_t range_pages = kCountRangePages) {
    return bench.part(core::Role::kCount, [&](io::PartWriter& writer) {
      encode(GetParam(), writer, bwt, directory, threads, range_pages);
    });
  }

  /// Checks random extensions, each with a reader that holds nothing yet.
  static void check_extend(test::Bench& bench, const Counter& counter, const Bwt& bwt,
                           std::uint64_t max_reads, int rounds) {
    std::mt19937_64 random(1);
    std::vector<Extension> listed;
    LastPage last;
    io::PageReader shared(bench.store);
    std::vector<PendingExtension> together;
    std::vector<RowRange> alone;
    for (int round = 0; round < rounds; ++round) {
      const RowRange rows = random_rows(random, bwt.symbols.size());
      Symbol symbol = bwt.symbols[rows.begin + random() % rows.size()];
      if (symbol == kSeparator || round % 4 == 0) symbol = static_cast<Symbol>(1 + random() % 256);
      io::PageReader reader(bench.store);
      ASSERT_EQ(counter.rows_of(reader, symbol),
                (RowRange{bwt.first_rows[symbol], bwt.first_rows[symbol + 1]}));
      ASSERT_EQ(reader.counts().count, 0U);
      ASSERT_EQ(counter.extend(reader, rows, symbol),
                (RowRange{bwt.map(symbol, rows.begin), bwt.map(symbol, rows.end)}));
      ASSERT_LE(reader.counts().count, max_reads);
      for (const RowRange some : {rows, RowRange{rows.begin, rows.begin + 1}}) {
        together.push_back({&counter, &shared, symbol, some});
        alone.push_back({bwt.map(symbol, some.begin), bwt.map(symbol, some.end)});
      }

      std::vector<Extension> expected;
      for (symbol = 1; symbol < kSymbols; ++symbol) {
        const RowRange extended{bwt.map(symbol, rows.begin), bwt.map(symbol, rows.end)};
        if (!extended.empty()) expected.push_back({symbol, extended});
      }
      counter.extend_all(reader, rows, listed, &last);
      ASSERT_TRUE(listed == expected) << rows.begin << " to " << rows.end;
      ASSERT_TRUE(counter.steps_forward() || reader.counts().count <= max_reads);
    }
    counter.extend_together(together);
    EXPECT_TRUE(std::ranges::equal(together, alone, {}, &PendingExtension::rows));
  }

  /// Checks scan() at every row and step() at every `stride`-th, on a BWT whose only separator is
  /// its first symbol.
  static void check_steps(test::Bench& bench, const Counter& counter, const Bwt& bwt, Row stride) {
    io::PageReader reader(bench.store);
    const std::vector<Step> steps = scan_all(counter, reader);
    ASSERT_EQ(steps.size(), bwt.symbols.size());
    const bool forward = counter.steps_forward();
    auto next = bwt.first_rows;
    for (Row row = 0; row < steps.size(); ++row) {
      const Symbol symbol = bwt.symbols[row];
      const Row mapped = next[symbol]++;
      const Row from = forward ? mapped : row;
      const Step step = row % stride == 0 ? counter.step(reader, from) : steps[from];
      for (const Step found : {step, steps[from]}) {
        if (found.symbol != symbol || found.row != (forward ? row : mapped)) FAIL() << from;
      }
    }
  }

 private:
  bool had_wide_ = use_wide_instructions;
};

TEST_P(CounterTest, StepsAlongHardCollections) {
  test::Bench bench;
  for (const auto& [collection, oracle, bwt] : hard_samples()) {
    for (const DirectoryKind directory : {DirectoryKind::kRam, DirectoryKind::kDisk}) {
      SCOPED_TRACE(collection.name);
      const auto counter =
          open_counter(GetParam(), write(bench, bwt, directory), bwt.shape(directory));
      io::PageReader reader(bench.store);
      const std::vector<Step> steps = scan_all(*counter, reader);
      const std::uint64_t length = oracle.text.size();
      ASSERT_EQ(steps.size(), length);
      for (Row row = 0; row < length; ++row) {
        const Position from = oracle.suffix_array[row];
        const Position to = (counter->steps_forward() ? from + 1 : from + length - 1) % length;
        const Symbol symbol = oracle.text[counter->steps_forward() ? from : to];
        for (const Step found : {counter->step(reader, row), steps[row]}) {
          if (found.symbol != symbol || found.row != oracle.inverse[to]) FAIL() << row;
        }
      }
    }
  }
}

TEST_P(CounterTest, CountsAsAPlainScanDoes) {
  test::Bench bench;
  for (const auto& [collection, oracle, bwt] : hard_samples()) {
    SCOPED_TRACE(collection.name);
    const auto counter = open_counter(GetParam(), write(bench, bwt), bwt.shape());
    check_extend(bench, *counter, bwt, 2, 50);
    for (const std::string& pattern : test::patterns_for(collection.documents, 30, 1)) {
      io::PageReader reader(bench.store);
      RowRange rows{0, bwt.symbols.size()};
      for (auto byte = pattern.rbegin(); byte != pattern.rend() && !rows.empty(); ++byte) {
        rows = counter->extend(reader, rows, symbol_of(static_cast<std::uint8_t>(*byte)));
      }
      ASSERT_EQ(rows.size(), test::scan(collection.documents, pattern).size());
    }
  }
}

TEST_P(CounterTest, SpansManyPagesWithinTheReadBounds) {
  static const Bwt bwt = varied_bwt(60'000, 9);
  for (const std::size_t page_size : {io::kMinPageSize, std::size_t{64} << 10, io::kMaxPageSize}) {
    SCOPED_TRACE(page_size);
    test::Bench bench(page_size);
    const bool small = page_size == io::kMinPageSize;
    const DirectoryKind directory = small ? DirectoryKind::kDisk : DirectoryKind::kRam;
    const io::PartFile& part = write(bench, bwt, directory);
    // The frames need more than one row of E.
    EXPECT_GT(part.data_pages(), small ? 33U : 0U);
    const auto counter = open_counter(GetParam(), part, bwt.shape(directory));
    check_extend(bench, *counter, bwt, small ? 4 : 2, small ? 1000 : 30);
    check_steps(bench, *counter, bwt, 101);
  }
}

TEST_P(CounterTest, CodesRangesAlikeOnAnyThreads) {
  static const Bwt bwt = varied_bwt(150'000, 5);
  test::Bench bench(io::kMinPageSize);
  // The last range is noise of more frames than a group has.
  for (const std::uint64_t range_pages : {3, 70}) {
    const io::PartFile& part = write(bench, bwt, DirectoryKind::kRam, 3, range_pages);
    const io::PartFile& alone = write(bench, bwt, DirectoryKind::kRam, 1, range_pages);
    EXPECT_TRUE(test::read_file(alone.path()) == test::read_file(part.path()));
    const auto counter = open_counter(GetParam(), part, bwt.shape());
    check_extend(bench, *counter, bwt, 2, 300);
    check_steps(bench, *counter, bwt, 1009);
  }
}

TEST_P(CounterTest, HoldsMoreEqualRowsThanOneTreeDoes) {
  std::vector<Symbol> symbols(2'200'000, symbol_of('a'));
  symbols.front() = kSeparator;
  symbols[1'000'000] = symbol_of('b');
  static const Bwt bwt(symbols, 0);
  test::Bench bench;
  const io::PartFile& part = write(bench, bwt);
  if (GetParam() != CountKind::kPlain) {
    EXPECT_LE(part.data_pages(), 8U);
  }
  check_extend(bench, *open_counter(GetParam(), part, bwt.shape()), bwt, 2, 200);
}

TEST_P(CounterTest, WritesTheSameBytesAndAnswersOnThePortablePath) {
  const Bwt& bwt = small_varied_bwt();
  test::Bench bench;
  const io::PartFile& part = write(bench, bwt);
  const auto counter = open_counter(GetParam(), part, bwt.shape());
  check_steps(bench, *counter, bwt, 1);
  use_wide_instructions = false;
  EXPECT_TRUE(test::read_file(write(bench, bwt).path()) == test::read_file(part.path()));
  check_extend(bench, *counter, bwt, 2, 500);
  check_steps(bench, *counter, bwt, 7);
}

TEST_P(CounterTest, NoiseTakesLittleMoreThanItsPackedSize) {
  static const Bwt bwt = varied_bwt(100'000, 1);
  test::Bench bench;
  const std::uint64_t bits = 8 * write(bench, bwt).data_pages() * io::kMinPageSize;
  EXPECT_LT(bits, bwt.symbols.size() * (GetParam() == CountKind::kPsi ? 15 : 11));
}

TEST_P(CounterTest, RequestsExactlyThePagesThatItGets) {
  const Bwt& bwt = small_varied_bwt();
  test::Bench bench;
  const io::Path path = bench.directory / "direct";
  io::PartWriter writer(bench.scratch, path, {}, io::kMinPageSize);
  encode(GetParam(), writer, bwt, DirectoryKind::kRam);
  // Requests do nothing while reads come from the operating system's cache.
  io::PageStore store(io::system_files(), {io::kMinPageSize, 0, true});
  const io::PartFile part(store, path, {}, writer.finish());
  const auto counter = open_counter(GetParam(), part, bwt.shape());
  std::mt19937_64 random(2);
  for (int round = 0; round < 40; ++round) {
    const RowRange rows = random_rows(random, bwt.symbols.size());
    const auto symbol = static_cast<Symbol>(1 + random() % 256);
    std::uint64_t reads[2];
    for (const bool request : {false, true}) {
      io::PageReader reader(store);
      if (request) counter->request_extend(reader, rows, symbol);
      if (request) counter->request_step(reader, rows.begin);
      EXPECT_EQ(counter->extend(reader, rows, symbol).end, bwt.map(symbol, rows.end));
      EXPECT_LT(counter->step(reader, rows.begin).row, bwt.symbols.size());
      reader.give_up_requests();
      reads[request ? 1 : 0] = reader.counts().count;
    }
    EXPECT_EQ(reads[1], reads[0]);
  }
}

TEST_P(CounterTest, StaysInRangeOnForgedPages) {
  const Bwt& bwt = small_varied_bwt();
  const std::uint64_t length = bwt.symbols.size();
  test::Bench bench;
  std::mt19937_64 random(3);
  int damaged = 0;
  for (const DirectoryKind directory : {DirectoryKind::kRam, DirectoryKind::kDisk}) {
    const io::PartFile& part = write(bench, bwt, directory);
    for (int round = 0; round < 24; ++round) {
      const io::PartFile& forged =
          bench.forge(part, [&](std::uint64_t page, io::MutableBytes bytes) {
            if (page >= part.data_pages() && round % 4 != 0) return;
            // The tables at a page's start steer everything else.
            const std::size_t reach = std::min(bytes.size(), std::size_t{16} << random() % 9);
            for (std::uint64_t edits = 1 << random() % 8; edits > 0; --edits) {
              bytes[random() % reach] = static_cast<std::uint8_t>(round % 3 == 0 ? 0xff : random());
            }
          });
      const auto counter = open_counter(GetParam(), forged, bwt.shape(directory));
      io::PageReader reader(bench.store);
      for (int query = 0; query < 40; ++query) {
        const RowRange rows = random_rows(random, length);
        damaged += finds_damage([&] {
          const Symbol symbol = std::max<Symbol>(1, bwt.symbols[rows.begin]);
          const RowRange found = counter->extend(reader, rows, symbol);
          EXPECT_TRUE(found.begin <= found.end && found.end <= length);
          const Step step = counter->step(reader, rows.begin);
          EXPECT_TRUE(step.symbol < kSymbols && step.row < length);
        });
        damaged += finds_damage([&] {
          PendingExtension one{counter.get(), &reader, std::max<Symbol>(1, bwt.symbols[rows.begin]),
                               rows};
          counter->extend_together({&one, 1});
          EXPECT_TRUE(one.rows.begin <= one.rows.end && one.rows.end <= length);
        });
        damaged += finds_damage([&] {
          std::vector<Extension> listed;
          counter->extend_all(reader, rows, listed);
          std::uint64_t total = 0;
          for (const auto [symbol, found] : listed) {
            EXPECT_TRUE(symbol < kSymbols && found.begin < found.end && found.end <= length);
            total += found.size();
          }
          EXPECT_LE(total, rows.size());
        });
      }
      damaged += finds_damage([&] {
        const std::vector<Step> steps = scan_all(*counter, reader);
        EXPECT_EQ(steps.size(), length);
        for (const Step step : steps) ASSERT_TRUE(step.symbol < kSymbols && step.row < length);
      });
    }
  }
  EXPECT_GT(damaged, 0);
}

std::string kind_name(const testing::TestParamInfo<CountKind>& kind) {
  const char* names[] = {"plain", "wavelet", "rrr", "rle", "runs", "psi"};
  return names[kind.index];
}

INSTANTIATE_TEST_SUITE_P(Kinds, CounterTest,
                         testing::Values(CountKind::kPlain, CountKind::kWavelet, CountKind::kRrr,
                                         CountKind::kRle, CountKind::kRuns, CountKind::kPsi),
                         kind_name);

}  // namespace
}  // namespace psidex::core::count_test
