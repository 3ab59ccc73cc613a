#include "core/query/collection.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "io/file_system.hpp"

namespace psidex::core {

Collection::Collection(io::FileSystem& files, const io::Path& directory, const OpenOptions& options,
                       ShardShare share)
    : files_(files),
      directory_(directory),
      snapshot_(take_snapshot(files, directory)),
      store_(files, {structures().page_size, options.cache_bytes, options.direct}) {
  store_.add_to_totals({.resident = snapshot_.manifest_bytes / structures().page_size,
                        .bytes_read = snapshot_.manifest_bytes});

  // Files open on demand, by when the program may have changed its working directory.
  const io::Path absolute = io::absolute_path(directory);
  std::uint64_t length = 0;
  for (const ShardEntry& entry : manifest().shards) length += entry.shape.length;
  std::uint64_t before = 0;
  for (const ShardEntry& entry : manifest().shards) {
    const std::uint64_t owner = (before + entry.shape.length / 2) / (length / share.count + 1);
    if (owner > share.number) break;
    if (owner == share.number) {
      shards_.emplace_back(files, store_, absolute, structures(), entry, documents_);
      starts_.push_back(starts_.back() + entry.shape.length);
    }
    documents_ += entry.shape.documents;
    before += entry.shape.length;
  }
  if (!options.preload) return;
  io::PageReader reader(store_);
  for (const Shard& shard : shards_) {
    for (const RoleSpec& each : kRoles) shard.part(each.role).load_resident(reader);
  }
}

IndexInfo Collection::info() const {
  IndexInfo info;
  info.format_version = manifest().version;
  info.documents = documents_;
  info.shards = shards_.size();
  info.page_size = structures().page_size;
  info.count = structures().count;
  info.locate = structures().locate;
  info.text = structures().text;
  info.directory = structures().directory;
  info.sample_rate = structures().sample_rate;
  info.lcp_floor = structures().lcp ? structures().lcp_floor() : 0;
  info.input_options = manifest().input_options;
  info.bytes.total = snapshot_.manifest_bytes;
  for (const Shard& shard : shards_) {
    const auto bytes_of = [&](Role role) {
      return shard.part(role).layout().pages(info.page_size) * info.page_size;
    };
    for (const RoleSpec& each : kRoles) {
      info.bytes.total += bytes_of(each.role);
      info.resident_bytes += shard.part(each.role).layout().resident_bytes;
    }
    info.bytes.count += bytes_of(Role::kCount);
    info.bytes.locate += bytes_of(Role::kLocate);
    info.bytes.text += bytes_of(Role::kText);
    info.bytes.documents += bytes_of(Role::kDocuments);
    info.bytes.lcp += bytes_of(Role::kLcp);
    info.text_bytes += shard.shape().length - shard.shape().documents;
    const std::uint64_t cells = shard.locator() != nullptr ? shard.locator()->cells_per_page() : 0;
    if (cells != 0 && (info.cells_per_page == 0 || cells < info.cells_per_page)) {
      info.cells_per_page = cells;
    }
  }
  return info;
}

std::size_t Collection::shard_index(std::uint64_t document) const {
  if (shards_.empty() || document < shards_.front().first_document() || document >= documents_) {
    throw UsageError(fmt::format("{} has no document number {}: it holds {}, numbered from 0",
                                 directory_.string(), document, documents_));
  }
  const auto after = std::partition_point(shards_.begin(), shards_.end(), [&](const Shard& shard) {
    return shard.first_document() <= document;
  });
  return static_cast<std::size_t>(after - shards_.begin()) - 1;
}

Passage Collection::passage(io::PageReader& reader, std::uint64_t document, std::uint64_t offset,
                            std::uint64_t length) const {
  const Shard& shard = shards_[shard_index(document)];
  const DocumentSpan span = shard.documents().span(reader, document - shard.first_document());
  const std::uint64_t size = span.end - span.begin;
  if (offset > size || (length != kAll && length > size - offset)) {
    DocumentRecord record;
    shard.documents().record(reader, span.number, record);
    throw UsageError(fmt::format(
        "{} past the end of {}, which has {} bytes",
        length == kAll ? fmt::format("offset {} lies", offset)
                       : fmt::format("the range of {} bytes at offset {} goes", length, offset),
        record.name, size));
  }
  return {shard, span.begin + offset, length == kAll ? span.end : span.begin + offset + length};
}

void Collection::require_locate() const {
  if (structures().locate != LocateKind::kNone) return;
  throw UsageError(fmt::format("{} was built with --locate none, so it cannot locate matches",
                               directory_.string()));
}

void Collection::require_text() const {
  if (structures().has_text()) return;
  throw UsageError(fmt::format("{} only counts and holds no text; build it with --text korder",
                               directory_.string()));
}

}  // namespace psidex::core
