#include "core/base/cpu.hpp"
#include "core/structures/text/text_page.hpp"
#include "external/phases/write_parts.hpp"
#include "support/texts.hpp"
#include "text_checks.hpp"

namespace psidex::test {
namespace {

struct KOrderStore {
  KOrderStore(Bench& bench, const Documents& documents,
              DirectoryKind directory = DirectoryKind::kRam, std::uint64_t memory = 64 << 10,
              unsigned threads = 1)
      : text(joined_text(documents)),
        shape{text.size(), documents.size(), 0, directory},
        part(bench.part(core::Role::kText,
                        [&](io::PartWriter& writer) {
                          external::write_korder_text(bench.text(documents), directory, writer,
                                                      bench.workspace(memory, threads));
                        })),
        store(core::open_korder_text(part, shape)) {}

  [[nodiscard]] double ratio() const {
    return static_cast<double>(read_file(part.path()).size()) / static_cast<double>(text.size());
  }

  std::string text;
  core::ShardShape shape;
  const io::PartFile& part;
  std::unique_ptr<core::TextStore> store;
};

/// Makes a text with regions that compress well, hardly and not at all.
Documents uneven_documents() {
  return {wordy_text(150'000, 1), random_text(30'000, 256, 2), std::string(70'000, '\n'),
          random_text(30'000, 64, 3, 32), wordy_text(20'001, 4)};
}

TEST(KOrderText, GivesBackHardCollections) {
  for (const auto& [name, documents] : hard_collections(30'000)) {
    SCOPED_TRACE(name);
    Bench bench;
    const KOrderStore built(bench, documents);
    expect_text(*built.store, bench.store, built.text);
  }
}

TEST(KOrderText, EndsAnywhereInABlock) {
  Bench bench;
  for (const std::size_t length : {1, 2, 127, 128, 129, 255, 256, 257, 4095, 4096, 4097}) {
    const KOrderStore built(bench, {wordy_text(length - 1, length)});
    expect_text(*built.store, bench.store, built.text);
  }
}

TEST(KOrderText, WorksWithEveryPageSizeAndDirectory) {
  for (const std::size_t page_size : {io::kMinPageSize, std::size_t{16} << 10, io::kMaxPageSize}) {
    for (const DirectoryKind directory : {DirectoryKind::kRam, DirectoryKind::kDisk}) {
      Bench bench(page_size);
      const KOrderStore built(bench, uneven_documents(), directory);
      expect_text(*built.store, bench.store, built.text);
    }
  }
}

TEST(KOrderText, CodesBytesThatItsSampleLacks) {
  std::string text = wordy_text(3 << 20, 5);
  for (std::size_t byte = 0; byte < 256; ++byte) text[byte * 12'007] = static_cast<char>(byte);
  Bench bench;
  const KOrderStore built(bench, {text}, DirectoryKind::kRam, 64 << 20, 2);
  io::PageReader reader(bench.store);
  EXPECT_TRUE(extracted(*built.store, reader, 0, built.text.size()) == built.text);
  EXPECT_LE(built.part.section(core::kTextModelSection).size(), text.size() / 39);
}

TEST(KOrderText, ChoosesTheOrderForTheText) {
  Bench bench;
  const KOrderStore bases(bench, {random_text(400'000, 4, 6, 'a')});
  EXPECT_LE(bases.part.parameter(core::kTextOrderParameter), 1U);
  EXPECT_LT(bases.ratio(), 0.29);
  const KOrderStore words(bench, {wordy_text(400'000, 7)});
  EXPECT_GE(words.part.parameter(core::kTextOrderParameter), 2U);
  EXPECT_LT(words.ratio(), 0.5);
  EXPECT_LT(KOrderStore(bench, {random_text(400'000, 256, 8)}).ratio(), 1.09);
}

TEST(KOrderText, BytesDependOnlyOnTheText) {
  Bench bench;
  const Documents documents = {wordy_text(600'000, 9), random_text(9000, 256, 10)};
  const KOrderStore built(bench, documents);
  const std::string expected = read_file(built.part.path());
  const bool widest = core::use_widest_instructions.exchange(false);
  expect_text(*built.store, bench.store, built.text);
  core::use_widest_instructions = widest;
  const bool wide = core::use_wide_instructions.exchange(false);
  const KOrderStore portable(bench, documents, DirectoryKind::kRam, 64 << 20, 3);
  expect_text(*portable.store, bench.store, portable.text);
  core::use_wide_instructions = wide;
  EXPECT_TRUE(read_file(portable.part.path()) == expected);
}

TEST(KOrderText, ReadsOnlyThePagesOfTheRange) {
  Bench bench;
  const KOrderStore built(bench, {random_text(200'000, 256, 11), wordy_text(100'000, 12)});
  EXPECT_EQ(bench.store.totals().bytes_read, 0U);
  const std::uint64_t per_page = core::text_bytes_per_page(built.part.payload_size());
  EXPECT_GE(per_page, built.part.page_size() * 9 / 10);

  io::PageStore direct(io::system_files(), {io::kMinPageSize, 0, true});
  const io::PartFile direct_part(direct, built.part.path(), built.part.identity(),
                                 built.part.layout());
  const auto direct_store = core::open_korder_text(direct_part, built.shape);
  std::mt19937_64 random(13);
  for (int trial = 0; trial < 40; ++trial) {
    const std::uint64_t length = 1 + random() % (trial % 2 == 0 ? 300 : 200'000);
    const core::Position begin = random() % (built.text.size() - length);
    io::PageReader reader(bench.store);
    io::PageReader ahead(direct);
    EXPECT_TRUE(extracted(*built.store, reader, begin, begin + length) ==
                extracted(*direct_store, ahead, begin, begin + length));
    ahead.give_up_requests();
    EXPECT_LE(reader.counts().text, core::divide_up(length, per_page) + 1);
    EXPECT_EQ(ahead.counts().text, reader.counts().text);
  }
}

TEST(KOrderText, SurvivesForgedPages) {
  std::mt19937_64 random(14);
  for (const DirectoryKind directory : {DirectoryKind::kRam, DirectoryKind::kDisk}) {
    Bench bench;
    const KOrderStore built(bench, uneven_documents(), directory);
    int reports = 0;
    for (int trial = 0; trial < 100; ++trial) {
      const auto store = core::open_korder_text(scrambled(bench, built.part, random), built.shape);
      reports += reports_damage(*store, bench.store, built.text.size(), random) ? 1 : 0;
    }
    EXPECT_GT(reports, 0);
  }
}

TEST(KOrderText, ReportsAModelThatOnlyEscapes) {
  Bench bench;
  const KOrderStore built(bench, {wordy_text(12'000, 15)});
  const auto root = static_cast<std::uint32_t>(built.part.parameter(core::kTextRootParameter));
  const io::PartFile& forged = bench.forge(built.part, [&](auto page, io::MutableBytes payload) {
    if (page != built.part.data_pages()) return;
    for (unsigned index = 0; index < core::kMaxNodeEdges; ++index) {
      core::store(&payload[core::ModelEdge::address(root, index)],
                  core::ModelEdge::of(core::ModelEdge::kEscape, root));
    }
  });
  io::PageReader reader(bench.store);
  for (const core::Position end : {100, 1000, 12'000}) {
    EXPECT_THROW(extracted(*core::open_korder_text(forged, built.shape), reader, 0, end),
                 DamagedIndex);
  }
}

}  // namespace
}  // namespace psidex::test
