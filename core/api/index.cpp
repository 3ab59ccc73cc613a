#include "psidex/index.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <numeric>

#include "core/index/collection.hpp"
#include "core/index/rehearsal.hpp"
#include "core/index/selection/field_reader.hpp"
#include "core/index/selection/input_paths.hpp"

namespace psidex {

Index::Index(const std::filesystem::path& directory, const OpenOptions& options)
    : Index(std::make_shared<core::Collection>(io::system_files(), directory, options)) {}

Index::Index(std::shared_ptr<const core::Collection> collection)
    : collection_(std::move(collection)) {}

Index Index::refreshed(const Stop& stop) const {
  Index copy = *this;
  copy.refresh(stop);
  return copy;
}

bool Index::refresh(const Stop& stop) {
  std::shared_ptr<const core::Collection> newer = collection_->reopen(stop);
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

Document Index::document(std::uint64_t number, ReadCounts* reads, const Stop& stop) const {
  core::QueryReader reader(collection_->store(), reads, stop);
  const core::Extent fragment = collection_->extent(reader, number);
  core::DocumentRecord record;
  collection_->record(reader, number, fragment, record);
  return {std::move(record.name), collection_->document_length(fragment.length)};
}

Provenance Index::provenance(std::uint64_t document, ReadCounts* reads, const Stop& stop) const {
  core::QueryReader reader(collection_->store(), reads, stop);
  return collection_->provenance(reader, document);
}

std::vector<Provenance> Index::provenances(std::span<const std::uint64_t> documents,
                                           ReadCounts* reads, const Stop& stop) const {
  core::QueryReader reader(collection_->store(), reads, stop);
  std::vector<std::size_t> order(documents.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::sort(order, {}, [&](std::size_t at) { return documents[at]; });
  auto request = reader.requests_ahead(order.size(), [&](std::size_t at) {
    const auto [shard, number] = collection_->stored(documents[order[at]]);
    if (shard.provenances() != nullptr) shard.provenances()->request(reader, number);
  });
  std::vector<Provenance> all(documents.size());
  for (std::size_t at = 0; at < order.size(); ++at) {
    reader.check_stop();
    request(at);
    all[order[at]] = collection_->provenance(reader, documents[order[at]]);
  }
  return all;
}

std::filesystem::path Index::path_of(std::uint64_t document, ReadCounts* reads,
                                     const Stop& stop) const {
  const io::Path name = this->document(document, reads, stop).name;
  const core::StoredRun run(collection_->manifest(), collection_->map(), document);
  return core::input_path(name, run.base_path, collection_->directory());
}

std::vector<std::uint64_t> Index::find_documents(std::string_view name, ReadCounts* reads,
                                                 const Stop& stop) const {
  core::QueryReader reader(collection_->store(), reads, stop);
  const core::DocumentMap& map = collection_->map();
  const auto& shards = collection_->shards();
  core::ReadAhead ahead(reader, shards.size(), [&](core::Rehearsal& rehearsal, std::size_t at) {
    static_cast<void>(shards[at].documents().find(rehearsal.reader(), name));
  });
  std::vector<std::uint64_t> numbers;
  for (std::size_t at = 0; at < shards.size(); ++at) {
    ahead.reach(at);
    const core::Shard& shard = shards[at];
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

SuffixRange Index::row_of(const Match& place, ReadCounts* reads, const Stop& stop) const {
  collection_->require_bytes();
  if (collection_->structures().locate != LocateKind::kSampled) {
    throw UsageError(fmt::format("{} has no inverse suffix array; build it with --locate sampled",
                                 collection_->directory().string()));
  }
  core::QueryReader reader(collection_->store(), reads, stop);
  const core::Extent fragment = collection_->extent(reader, place.document, place.offset, kAll);
  const core::Row row =
      fragment.shard->sampled()->row_of(reader, fragment.passage(place.offset, 0).begin);
  return {fragment.shard_index, row, row + 1};
}

IndexInfo Index::info() const { return collection_->info(); }

ReadCounts Index::total_reads() const { return collection_->store().totals(); }

}  // namespace psidex
