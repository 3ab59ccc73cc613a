#include <map>

#include "bench/native/commands.hpp"
#include "bench/native/sorted_text.hpp"
#include "core/index/collection.hpp"
#include "core/search/interval.hpp"
#include "external/phases/write_parts.hpp"

namespace psidex::bench {
namespace {

std::vector<std::string> paper_patterns(std::string_view text) {
  Sampler sampler(text, 1);
  std::vector<std::string> patterns(5000);
  for (std::string& pattern : patterns) {
    pattern = sampler.pattern(sampler.number(kShortestPattern, kLongestPattern));
  }
  return patterns;
}

core::RowRange search_backward(const core::Counter& counter, io::PageReader& reader,
                               io::Bytes pattern) {
  core::RowRange rows = counter.rows_of(reader, core::symbol_of(pattern.back()));
  for (std::size_t left = pattern.size() - 1; left > 0 && !rows.empty(); --left) {
    rows = counter.extend(reader, rows, core::symbol_of(pattern[left - 1]));
  }
  return rows;
}

double mean_reads(const ReadCounts& reads, std::size_t queries) {
  return ratio(reads.pages() - reads.resident, queries);
}

}  // namespace

void measure_counter(Words words) {
  const std::map<std::string, CountKind> kinds = {
      {"plain", CountKind::kPlain}, {"wavelet", CountKind::kWavelet}, {"rrr", CountKind::kRrr},
      {"rle", CountKind::kRle},     {"runs", CountKind::kRuns},       {"psi", CountKind::kPsi}};
  SortedText sorted(words);
  core::ShardShape shape = sorted.shape();
  shape.directory = words[4] == "disk" ? DirectoryKind::kDisk : DirectoryKind::kRam;
  const core::Structures structures{.page_size = sorted.store().page_size(),
                                    .count = kinds.at(words[3]),
                                    .directory = shape.directory};
  const io::PartFile& part = sorted.write_part(core::Role::kCount, [&](io::PartWriter& writer) {
    external::write_count(sorted.suffixes(), shape, sorted.histogram(), structures, writer,
                          sorted.workspace());
  });

  const auto counter = core::open_counter(structures.count, part, shape);
  const std::vector<std::string> patterns = paper_patterns(sorted.text());
  for (const std::string& pattern : patterns) {
    io::PageReader reader(sorted.store());
    require(search_backward(*counter, reader, io::as_bytes(pattern)) == sorted.rows_of(pattern),
            "backward search and the suffix array differ");
  }
  emit("counter", {{"bytes", part_bytes(part)},
                   {"resident_bytes", part.layout().resident_bytes},
                   {"reads", mean_reads(sorted.store().totals(), patterns.size())}});
}

/// The two ways to count that use the LCSA and the text, both on an index of the fast profile:
/// its own search, and that of `--count none`.
void measure_searches(Words words) {
  const auto collection = std::make_shared<const core::Collection>(io::system_files(), words[0],
                                                                   OpenOptions{.cache_bytes = 0});
  const Index index(collection);
  const core::Shard& shard = collection->shards().front();
  const std::vector<std::string> patterns = paper_patterns(MappedText(words[1]).view());
  ReadCounts fast;
  ReadCounts binary;
  for (const std::string& pattern : patterns) {
    core::QueryReader reader(collection->store(), &binary);
    const core::RowRange rows =
        core::binary_search(shard, reader, core::root_of(shard), io::as_bytes(pattern));
    require(rows.size() == index.count(pattern, {.reads = &fast}),
            "binary search and backward search differ");
  }
  const StructureBytes bytes = index.info().bytes;
  emit("fast", {{"bytes", bytes.total}, {"reads", mean_reads(fast, patterns.size())}});
  emit("none",
       {{"bytes", bytes.total - bytes.count}, {"reads", mean_reads(binary, patterns.size())}});
}

}  // namespace psidex::bench
