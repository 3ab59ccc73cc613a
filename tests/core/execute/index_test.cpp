#include <gtest/gtest.h>

#include <atomic>

#include "core/format/manifest.hpp"
#include "core/format/page_directory.hpp"
#include "io/checksum.hpp"
#include "support/indexes.hpp"
#include "support/texts.hpp"
#include "support/watched_files.hpp"

namespace psidex::test {
namespace {

class FastIndex : public testing::Test {
 protected:
  FastIndex() {
    BuildOptions options = variant("fast");
    options.shard_size = 50000;
    site_.build(inputs_.paths(), options);
  }

  const Documents documents_ = {wordy_text(60000, 1), wordy_text(20000, 2), "abc"};
  InputFiles inputs_{documents_};
  MemoryFiles memory_;
  WatchedFiles files_{memory_};
  Site site_{files_};
};

TEST_F(FastIndex, CountsEveryReadThatItMakes) {
  std::atomic<std::uint64_t> calls = 0;
  files_.before = [&](std::string_view call, const io::Path&) { calls += call == "read" ? 1 : 0; };
  for (const bool direct : {false, true}) {
    for (const std::uint64_t cache : {0, 1 << 20}) {
      calls = 0;
      const Index index = site_.open({.cache_bytes = cache, .direct = direct});
      EXPECT_EQ(difference(index, documents_, 30), "");
      EXPECT_EQ(index.total_reads().pages(), calls);
      EXPECT_EQ(index.total_reads().bytes_read, calls * io::kMinPageSize);
      EXPECT_EQ(index.total_reads().cache_hits > 0, cache > 0);
    }
  }
}

TEST_F(FastIndex, ALimitReadsOnlyWhatItNeeds) {
  const Index index = site_.open({.cache_bytes = 0});
  ReadCounts reads;
  EXPECT_EQ(index.find(" ", {.limit = 1, .reads = &reads}).size(), 1U);
  EXPECT_EQ(reads.locate, 1U);
  EXPECT_EQ(index.count(" ", {.limit = 5}), 5U);
  EXPECT_EQ(index.find(" ", {.limit = 0}).size(), 0U);
  const std::uint64_t all = index.count(" ");
  EXPECT_EQ(index.find(" ", {.limit = all - 1}).size(), all - 1);
}

TEST(ColdQueries, ReadNoMoreOfTheDictionaryForReadingAhead) {
  const Documents texts = {wordy_text(150000, 1), wordy_text(50000, 2)};
  MemoryFiles memory;
  Site site{memory};
  const InputFiles inputs({texts[0], texts[1], texts[0], texts[0]});
  BuildOptions options = variant("fast");
  options.pairing = PairingOptions{.dictionary = DictionaryBudget::unlimited()};
  site.build(inputs.paths(), options);
  ReadCounts direct;
  ReadCounts plain;
  const auto found = site.open({.cache_bytes = 0, .direct = true}).find("e", {.reads = &direct});
  EXPECT_TRUE(found == site.open({.cache_bytes = 0}).find("e", {.reads = &plain}));
  EXPECT_GT(plain.resident, 20U);
  EXPECT_EQ(direct.pages(), plain.pages());
}

TEST_F(FastIndex, ASinkStopsTheQuery) {
  int calls = 0;
  site_.open().locate(" ", [&](std::span<const Match>) { return ++calls < 2; });
  EXPECT_EQ(calls, 2);
}

TEST_F(FastIndex, RefusesWhatItCannotAnswer) {
  const Index index = site_.open();
  EXPECT_THROW(static_cast<void>(index.count("")), UsageError);
  EXPECT_THROW(static_cast<void>(index.count(std::string(kMaxPatternBytes + 1, 'a'))), UsageError);
  EXPECT_THROW(static_cast<void>(index.document(3)), UsageError);
  EXPECT_THROW(static_cast<void>(index.extract(2, 4)), UsageError);
  EXPECT_THROW(static_cast<void>(index.extract(2, 1, 3)), UsageError);
  EXPECT_THROW(static_cast<void>(index.extract(2, 1, kAll - 1)), UsageError);
  EXPECT_EQ(index.extract(2, 3), "");
}

TEST_F(FastIndex, KnowsItsDocumentsAndItsSize) {
  const Index index = site_.open();
  EXPECT_EQ(index.document(2).name, inputs_.paths()[2]);
  EXPECT_EQ(index.find_documents(inputs_.paths()[1]), std::vector<std::uint64_t>{1});
  EXPECT_EQ(index.info().text_bytes, 80003U);
  std::uint64_t size = 0;
  for (const auto& [name, content] : site_.contents()) size += content.size();
  EXPECT_EQ(index.info().bytes.total, size);
}

TEST_F(FastIndex, TellsDamagedFromTooNewFromNotAnIndex) {
  const io::Path path = site_.index / "manifest";
  std::string manifest = memory_.read(path);
  ++manifest[core::kManifestMagic.size()];
  memory_.write(path, manifest);
  EXPECT_THROW(static_cast<void>(site_.open()), DamagedIndex);

  const std::size_t covered = manifest.size() - io::kChecksumBytes;
  core::store(reinterpret_cast<std::uint8_t*>(&manifest[covered]),
              io::checksum(io::as_bytes(manifest).first(covered)));
  memory_.write(path, manifest);
  EXPECT_THROW(static_cast<void>(site_.open()), IndexTooNew);

  const Site other{memory_, MemoryFiles::kRoot / "other"};
  EXPECT_THROW(static_cast<void>(other.open()), NotAnIndex);
  memory_.make_directory(other.index);
  EXPECT_THROW(static_cast<void>(other.open()), NotAnIndex);
  memory_.write(other.index / "manifest", "a shopping list");
  EXPECT_THROW(static_cast<void>(other.open()), NotAnIndex);
}

TEST(PageDirectory, FindsEveryPageOfKeysBeyond32Bits) {
  for (const DirectoryKind kind : {DirectoryKind::kRam, DirectoryKind::kDisk}) {
    Bench bench;
    std::vector<std::uint64_t> starts = {0};
    const io::PartFile& part = bench.part(core::Role::kCount, [&](io::PartWriter& writer) {
      core::PageDirectoryWriter directory(writer, kind);
      for (std::uint64_t page = 0; page < 5000; ++page) {
        const std::uint64_t keys = 1 + (page * 0x9E3779B97F4A7C15 >> (32 + page % 32));
        directory.add_page(keys);
        starts.push_back(starts.back() + keys);
      }
      directory.finish();
    });
    const core::PageDirectory directory(part, kind);
    io::PageReader reader(bench.store);
    for (std::uint64_t page = 0; page + 1 < starts.size(); ++page) {
      const core::PageSpan span = directory.find(reader, starts[page + page % 2] - page % 2);
      ASSERT_EQ(span.page, page);
      ASSERT_EQ(span.begin, starts[page]);
      ASSERT_EQ(span.end, starts[page + 1]);
    }
    EXPECT_THROW(static_cast<void>(directory.find(reader, starts.back())), DamagedIndex);
  }
}

}  // namespace
}  // namespace psidex::test
