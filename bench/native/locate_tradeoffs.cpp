#include <algorithm>
#include <ctime>
#include <map>

#include "bench/native/commands.hpp"
#include "bench/native/sorted_text.hpp"
#include "core/structures/locate/sampled.hpp"
#include "core/structures/locate/sparse_lcsa.hpp"
#include "external/phases/pairing/choose_anchors.hpp"
#include "external/phases/pairing/write_lcsa.hpp"
#include "external/phases/write_parts.hpp"

namespace psidex::bench {
namespace {

constexpr std::uint64_t kLocatedRows = 20'000;
constexpr std::size_t kLcsaRanges = 500;
/// Sampled structures get fewer trials, since walking to samples takes a thousand times as long.
constexpr std::size_t kSampledRanges = 3;

/// The mean pages read to locate kLocatedRows cells from a random row on.
double reads_to_locate(SortedText& sorted, const core::Locator& locator, std::size_t ranges) {
  require(sorted.shape().length > kLocatedRows, "the text is too short");
  Sampler sampler(sorted.text(), 1);
  std::vector<external::Suffix> expected(kLocatedRows);
  std::uint64_t pages = 0;
  for (std::size_t range = 0; range < ranges; ++range) {
    const core::Row first = sampler.number(0, sorted.shape().length - kLocatedRows);
    sorted.suffixes().read(first, expected);
    io::PageReader reader(sorted.store());
    std::vector<core::Position> cells;
    locator.list(reader, {first, first + kLocatedRows}, [&](std::span<const core::Position> chunk) {
      cells.insert(cells.end(), chunk.begin(), chunk.end());
      return true;
    });
    std::ranges::sort(cells);
    std::ranges::sort(expected, {}, &external::Suffix::word);
    require(std::ranges::equal(cells, expected, {}, {}, &external::Suffix::position),
            "the located cells are wrong");
    pages += reader.counts().pages() - reader.counts().resident;
  }
  return ratio(pages, ranges);
}

const io::PartFile& write_counts(SortedText& sorted, CountKind kind) {
  const core::Structures structures{.page_size = sorted.store().page_size(), .count = kind};
  return sorted.write_part(core::Role::kCount, [&](io::PartWriter& writer) {
    external::write_count(sorted.suffixes(), sorted.shape(), sorted.histogram(), structures, writer,
                          sorted.workspace());
  });
}

}  // namespace

void measure_lcsa(Words words) {
  const std::map<std::string, Pairing> methods = {
      {"rpsi", Pairing::kRpsi}, {"rpsi0", Pairing::kRpsi0}, {"repair", Pairing::kRepair}};
  SortedText sorted(words);
  PairingOptions options{.method = methods.at(words[3]),
                         .dictionary = DictionaryBudget::unlimited()};
  if (words[4] != "unlimited") options.dictionary.percent = std::stod(words[4]);
  external::check_pairing(options, sorted.shape().length, sorted.workspace().memory);

  const std::clock_t start = std::clock();
  const io::PartFile& part = sorted.write_part(core::Role::kLocate, [&](io::PartWriter& writer) {
    external::write_lcsa(sorted.suffixes(), sorted.shape(), {}, options, writer,
                         sorted.workspace());
  });
  const double seconds = ratio(std::clock() - start, CLOCKS_PER_SEC);
  const auto locator = core::open_lcsa(part, sorted.shape());
  emit("lcsa", {{"bytes", part_bytes(part)},
                {"resident_bytes", part.layout().resident_bytes},
                {"cpu_seconds", seconds},
                {"rows", kLocatedRows},
                {"reads", reads_to_locate(sorted, *locator, kLcsaRanges)}});
}

void measure_samples(Words words) {
  SortedText sorted(words);
  const io::PartFile& counts = write_counts(sorted, CountKind::kRle);
  const auto counter = core::open_counter(CountKind::kRle, counts, sorted.shape());
  for (const std::string& rate : words.subspan(3)) {
    const io::PartFile& part = sorted.write_part(core::Role::kLocate, [&](io::PartWriter& writer) {
      external::write_samples(sorted.suffixes(), sorted.shape(), std::stoull(rate), writer,
                              sorted.workspace());
    });
    const auto locator = core::open_sampled_locator(part, sorted.shape(), *counter);
    emit(rate, {{"bytes", part_bytes(part) + part_bytes(counts)},
                {"reads", reads_to_locate(sorted, *locator, kSampledRanges)}});
  }
}

void measure_strides(Words words) {
  SortedText sorted(words);
  const auto counter = core::open_counter(
      CountKind::kWavelet, write_counts(sorted, CountKind::kWavelet), sorted.shape());
  for (const std::string& word : words.subspan(3)) {
    const std::uint64_t stride = std::stoull(word);
    const io::PartFile& part = sorted.write_part(core::Role::kLocate, [&](io::PartWriter& writer) {
      external::write_lcsa(sorted.suffixes(), sorted.shape(), {stride}, {}, writer,
                           sorted.workspace());
    });
    const auto locator = core::open_sparse_lcsa(part, sorted.shape(), {stride}, *counter);
    emit(word,
         {{"bytes", part_bytes(part)}, {"reads", reads_to_locate(sorted, *locator, kLcsaRanges)}});
  }
}

void measure_anchors(Words words) {
  SortedText sorted(words);
  const auto counter = core::open_counter(
      CountKind::kWavelet, write_counts(sorted, CountKind::kWavelet), sorted.shape());
  const external::Text text = sorted.gathered();
  const io::PartFile& pages = sorted.write_part(core::Role::kText, [&](io::PartWriter& writer) {
    external::write_korder_text(text, DirectoryKind::kRam, writer, sorted.workspace());
  });
  const auto store = core::open_korder_text(pages, sorted.shape());
  const external::TextMarks marks(text, external::choose_anchors(text), sorted.workspace().scratch);
  const io::PartFile& part = sorted.write_part(core::Role::kLocate, [&](io::PartWriter& writer) {
    external::write_lcsa(sorted.suffixes(), sorted.shape(), {core::kAnchoredStride, &marks}, {},
                         writer, sorted.workspace());
  });
  const auto locator = core::open_sparse_lcsa(part, sorted.shape(), {core::kAnchoredStride, true},
                                              *counter, store.get());
  emit("anchors",
       {{"bytes", part_bytes(part)}, {"reads", reads_to_locate(sorted, *locator, kLcsaRanges)}});
}

}  // namespace psidex::bench
