#include "psidex/index.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "core/index/collection.hpp"

namespace psidex {

Index::Index(const std::filesystem::path& directory, const OpenOptions& options)
    : Index(std::make_shared<core::Collection>(io::system_files(), directory, options)) {}

Index::Index(std::shared_ptr<const core::Collection> collection)
    : collection_(std::move(collection)) {}

Index Index::refreshed() const {
  Index copy = *this;
  copy.refresh();
  return copy;
}

bool Index::refresh() {
  std::shared_ptr<const core::Collection> newer = collection_->reopen();
  if (newer) collection_.swap(newer);
  return newer != nullptr;
}

std::string Index::extract(std::uint64_t document, std::uint64_t offset, std::uint64_t length,
                           ReadCounts* reads, const Stop& stop) const {
  collection_->require_text();
  core::QueryReader reader(collection_->store(), reads, stop);
  return collection_->extract(reader, document, offset, length);
}

std::uint64_t Index::document_count() const { return collection_->documents(); }

Document Index::document(std::uint64_t number, ReadCounts* reads) const {
  core::QueryReader reader(collection_->store(), reads);
  const core::Extent fragment = collection_->extent(reader, number);
  core::DocumentRecord record;
  collection_->record(reader, number, fragment, record);
  return {std::move(record.name), fragment.length};
}

Provenance Index::provenance(std::uint64_t document, ReadCounts* reads) const {
  core::QueryReader reader(collection_->store(), reads);
  return collection_->provenance(reader, document);
}

std::filesystem::path Index::path_of(std::uint64_t document, ReadCounts* reads) const {
  const io::Path name = this->document(document, reads).name;
  const auto joined = [&](const io::Path& directory) {
    return core::BasePath{directory}.locate(name);
  };
  const std::vector<core::Origin>& origins = collection_->manifest().origins;
  const auto after = std::ranges::upper_bound(origins, document, {}, &core::Origin::first_document);
  if (after != origins.begin()) return after[-1].base_path.locate(name);
  std::error_code unknown;
  const auto exists_in = [&](const io::Path& directory) {
    return std::filesystem::exists(directory / name, unknown);
  };
  const io::Path current = std::filesystem::current_path(unknown);
  io::Path above = std::filesystem::weakly_canonical(collection_->directory(), unknown);
  while (!exists_in(current) && above.has_relative_path()) {
    above = above.parent_path();
    if (exists_in(above)) return joined(above);
  }
  return joined(current);
}

std::vector<std::uint64_t> Index::find_documents(std::string_view name, ReadCounts* reads) const {
  core::QueryReader reader(collection_->store(), reads);
  const core::DocumentMap& map = collection_->map();
  std::vector<std::uint64_t> numbers;
  for (const core::Shard& shard : collection_->shards()) {
    for (const std::uint64_t number : shard.documents().find(reader, name)) {
      if (const auto own = map.unchanged(shard.first_document() + number)) numbers.push_back(*own);
    }
  }
  for (const core::DocumentMap::Chain& chain : map.chains()) {
    if (chain.name == name) numbers.push_back(chain.document);
  }
  std::ranges::sort(numbers);
  return numbers;
}

void Index::suffixes(const SuffixRange& range, const MatchSink& sink, ReadCounts* reads,
                     const Stop& stop) const {
  collection_->require_locate();
  const auto& shards = collection_->shards();
  if (range.shard >= shards.size() || range.begin > range.end ||
      range.end > shards[range.shard].shape().length) {
    throw UsageError(fmt::format("{} has no rows {} to {} in shard {}",
                                 collection_->directory().string(), range.begin, range.end,
                                 range.shard));
  }
  if (range.begin == range.end) return;
  const core::LiveShard& shard = shards[range.shard];
  core::QueryReader reader(collection_->store(), reads, stop);
  shard.locator()->locate(reader, {range.begin, range.end},
                          [&](std::span<const core::Position> positions) {
                            return shard.stream_places(reader, positions, sink);
                          });
}

SuffixRange Index::row_of(const Match& place, ReadCounts* reads) const {
  if (collection_->structures().locate != LocateKind::kSampled) {
    throw UsageError(fmt::format("{} has no inverse suffix array; build it with --locate sampled",
                                 collection_->directory().string()));
  }
  core::QueryReader reader(collection_->store(), reads);
  const core::Extent fragment = collection_->extent(reader, place.document, place.offset, kAll);
  const core::Row row =
      fragment.shard->sampled()->row_of(reader, fragment.passage(place.offset, 0).begin);
  return {fragment.shard_index, row, row + 1};
}

IndexInfo Index::info() const { return collection_->info(); }

ReadCounts Index::total_reads() const { return collection_->store().totals(); }

}  // namespace psidex
