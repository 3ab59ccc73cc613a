#include <gtest/gtest.h>

#include <algorithm>
#include <atomic>
#include <deque>
#include <random>

#include "io/number_sorter.hpp"
#include "io/parallel.hpp"
#include "support/fixtures.hpp"
#include "support/texts.hpp"

namespace psidex::test {
namespace {

/// A part whose page p starts with the number p.
const io::PartFile& numbered_part(Bench& bench, std::uint64_t pages) {
  return bench.part(core::Role::kLocate, [&](io::PartWriter& part) {
    for (std::uint64_t page = 0; page < pages; ++page) {
      part.append_page({reinterpret_cast<const std::uint8_t*>(&page), sizeof(page)});
    }
  });
}

/// The same file through a store of its own.
struct Reopened {
  Reopened(const io::PartFile& original, std::uint64_t cache_pages, bool direct)
      : store(io::system_files(), {io::kMinPageSize, cache_pages * io::kMinPageSize, direct}),
        part(store, original.path(), original.identity(), original.layout()) {}

  io::PageStore store;
  io::PartFile part;
};

TEST(Spool, ManySpoolsInOnePoolStayFirstInFirstOut) {
  Bench bench;
  io::SpoolPool pool(bench.scratch, 64);
  std::deque<io::Spool> spools;
  std::vector<std::deque<std::uint32_t>> expected(5);
  for (std::size_t index = 0; index < expected.size(); ++index) spools.emplace_back(pool);
  std::mt19937 random(1);
  for (int round = 0; round < 40000; ++round) {
    const std::size_t index = random() % expected.size();
    if (random() % 100 == 0) spools[index].park();
    if (expected[index].empty() || random() % 10 < (round / 10000 % 2 == 0 ? 8U : 2U)) {
      spools[index].push(expected[index].emplace_back(random()));
    } else {
      ASSERT_EQ(spools[index].pop<std::uint32_t>(), expected[index].front());
      expected[index].pop_front();
    }
    ASSERT_EQ(spools[index].size(), 4 * expected[index].size());
  }
}

TEST(Spool, ADrainedSpoolHoldsNoScratchSpace) {
  Bench bench;
  io::SpoolPool pool(bench.scratch, 256);
  std::vector<std::uint8_t> bytes(1000);
  for (int round = 0; round < 500; ++round) {
    io::Spool spool(pool);
    spool.write(bytes);
    spool.read(bytes);
  }
  EXPECT_LE(bench.scratch.peak(), 8 * pool.block_bytes());
}

TEST(NumberSorter, SortsInMemoryAndThroughSeveralMergeLevels) {
  for (const std::size_t memory : {512, 1 << 14, 1 << 24}) {
    Bench bench;
    io::NumberSorter sorter(bench.scratch, memory);
    std::mt19937_64 random(memory);
    std::vector<std::uint64_t> expected(20000);
    for (std::uint64_t& number : expected) sorter.push(number = random() >> (random() % 64));
    std::vector<std::uint64_t> sorted;
    sorter.drain([&](std::span<const std::uint64_t> numbers) {
      sorted.insert(sorted.end(), numbers.begin(), numbers.end());
      return true;
    });
    std::ranges::sort(expected);
    EXPECT_EQ(sorted, expected);
    EXPECT_EQ(bench.scratch.bytes_written() == 0, memory == 1 << 24);
  }
}

TEST(Section, LoadsOnlyThePagesThatAreTouched) {
  Bench bench;
  const std::string content = random_text(100000, 256, 1);
  const io::PartFile& part = bench.part(core::Role::kText, [&](io::PartWriter& writer) {
    writer.section(0).write(io::as_bytes("first"));
    static_cast<void>(writer.finish());
    writer.section(1).write(io::as_bytes(content));
  });
  io::PageReader reader(bench.store);
  const io::Section section = part.section(1);
  EXPECT_EQ(io::as_text(section.view(reader, 50000, 10)), content.substr(50000, 10));
  EXPECT_LE(reader.counts().resident, 2U);
  EXPECT_FALSE(section.wholly_loaded());
  EXPECT_EQ(io::as_text(section.view(reader, 0, content.size())), content);
  EXPECT_EQ(io::as_text(part.section(0).view(reader, 0, 5)), "first");
  EXPECT_EQ(reader.counts().resident, part.layout().resident_pages(part.page_size()));
  EXPECT_THROW(static_cast<void>(section.at(reader, content.size())), DamagedIndex);
  EXPECT_TRUE(section.wholly_loaded());
  EXPECT_THROW(static_cast<void>(section.at<true>(reader, content.size())), DamagedIndex);

  part.forget_resident();
  EXPECT_FALSE(section.wholly_loaded());
  EXPECT_EQ(part.loaded_bytes(), 0U);
  EXPECT_EQ(io::as_text(section.view(reader, 0, content.size())), content);
}

TEST(PageReader, RequestedPagesAreReadOnceEach) {
  Bench bench;
  constexpr std::uint64_t kPages = 300;
  for (const bool direct : {false, true}) {
    Reopened file(numbered_part(bench, kPages), 0, direct);
    io::PageReader reader(file.store);
    for (std::uint64_t page = 0; page < kPages; ++page) {
      for (std::uint64_t ahead = 0; ahead < reader.depth(); ++ahead) {
        reader.request(file.part, page + ahead);
      }
      EXPECT_EQ(core::load<std::uint64_t>(reader.get(file.part, page)->payload().data()), page);
    }
    EXPECT_EQ(reader.counts().locate, kPages);
    EXPECT_EQ(reader.counts().bytes_read, kPages * io::kMinPageSize);
    EXPECT_THROW(static_cast<void>(reader.get(file.part, kPages)), DamagedIndex);
  }
}

TEST(BlockCache, IsBoundedAndKeepsHotPagesThroughAScan) {
  Bench bench;
  Reopened file(numbered_part(bench, 1000), 64, false);
  const auto reads_for = [&](std::uint64_t first, std::uint64_t last, io::Reuse reuse) {
    io::PageReader reader(file.store);
    for (; first < last; ++first) static_cast<void>(reader.get(file.part, first, reuse));
    return reader.counts().locate;
  };
  EXPECT_EQ(reads_for(0, 16, io::Reuse::kLikely), 16U);
  EXPECT_EQ(reads_for(16, 1000, io::Reuse::kUnlikely), 984U);
  EXPECT_EQ(reads_for(0, 16, io::Reuse::kLikely), 0U);
  EXPECT_GE(reads_for(16, 1000, io::Reuse::kLikely), 984U - 64);
  EXPECT_EQ(reads_for(0, 16, io::Reuse::kLikely), 0U);
}

TEST(BlockCache, FindsExactlyThePagesThatItHolds) {
  Bench bench;
  constexpr std::uint64_t kPages = 100;
  const io::PartFile& part = numbered_part(bench, kPages);
  io::PageReader reader(bench.store);
  std::mt19937_64 random(5);
  for (const std::size_t capacity : {1U, 2U, 7U, 64U}) {
    io::BlockCache cache(capacity);
    std::vector<std::weak_ptr<const io::Page>> inserted(kPages);
    for (int round = 0; round < 3000; ++round) {
      const std::uint64_t page = random() % (1 + random() % kPages);
      const auto reuse = random() % 4 == 0 ? io::Reuse::kUnlikely : io::Reuse::kLikely;
      const io::PageRef found = cache.find(page % 3, page, reuse);
      ASSERT_EQ(found, inserted[page].lock());
      if (found) continue;
      const io::PageRef fetched = reader.fetch(part, page);
      cache.insert(page % 3, fetched, reuse);
      inserted[page] = fetched;
      ASSERT_LE(std::ranges::count_if(inserted, [](const auto& one) { return !one.expired(); }),
                capacity);
    }
  }
}

TEST(ParallelFor, RunsEveryTaskAndPassesOnAFailure) {
  std::atomic<std::size_t> sum = 0;
  io::parallel_for(100, 4, [&](std::size_t task) { sum += task; });
  EXPECT_EQ(sum, 4950U);
  const auto fail_once = [](std::size_t task) {
    if (task == 40) throw UsageError("no");
  };
  EXPECT_THROW(io::parallel_for(100, 4, fail_once), UsageError);
}

}  // namespace
}  // namespace psidex::test
