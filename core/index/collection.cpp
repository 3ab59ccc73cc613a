#include "core/index/collection.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <map>

#include "core/base/token_code.hpp"
#include "core/index/rehearsal.hpp"
#include "core/structures/documents/field_values.hpp"
#include "io/file_system.hpp"
#include "io/remote/remote_pages.hpp"

namespace psidex::core {

Collection::Collection(io::FileSystem& files, const io::Path& directory, const OpenOptions& options,
                       ShardShare share)
    : Collection(
          files, directory, options, share,
          take_snapshot(files, directory, options.cache_dir, options.cache_dir_bytes, options.stop),
          nullptr) {}

Collection::Collection(io::FileSystem& files, const io::Path& directory, const OpenOptions& options,
                       ShardShare share, Snapshot snapshot, const Collection* earlier)
    : files_(files),
      directory_(directory),
      absolute_(earlier != nullptr ? earlier->absolute_
                : snapshot.remote  ? directory
                                   : io::absolute_path(directory)),
      options_(options),
      snapshot_(std::move(snapshot)),
      map_(manifest().shards, directory / kManifestName) {
  // The caller's string and flag need not last.
  options_.cache_dir = {};
  options_.stop = {};
  if (snapshot_.remote) snapshot_.remote->set_shards(manifest().shards.size());
  const std::uint64_t page_size = structures().page_size;
  if (earlier != nullptr && earlier->structures().page_size != page_size) earlier = nullptr;
  store_ = earlier != nullptr ? earlier->store_
                              : std::make_shared<io::PageStore>(
                                    files, io::StoreOptions{page_size, options.cache_bytes,
                                                            options.direct, snapshot_.remote});
  store_->add_to_totals(
      {.resident = snapshot_.manifest_bytes / page_size, .bytes_read = snapshot_.manifest_bytes});

  std::uint64_t length = 0;
  for (const ShardEntry& entry : manifest().shards) length += entry.shape.length;
  std::uint64_t before = 0;
  for (const ShardEntry& entry : manifest().shards) {
    const std::uint64_t owner = (before + entry.shape.length / 2) / (length / share.count + 1);
    before += entry.shape.length;
    if (owner == share.number) {
      share_.push_back(shards_.size());
    } else if (!map_.has_seams()) {
      skipped_ += owner < share.number ? 1 : 0;
      continue;
    }
    shards_.emplace_back(files, *store_, absolute_, structures(), entry,
                         map_.first_stored(skipped_ + shards_.size()),
                         is_compact() ? nullptr : &map_,
                         earlier != nullptr ? find_opened(earlier->shards_, entry) : nullptr);
  }
  documents_ = map_.numbered_before(map_.first_stored(skipped_ + shards_.size()));
  QueryReader reader(*store_, nullptr, options.stop);
  find_regions(reader);
  if (!options.preload) return;
  std::vector<const io::PartFile*> parts;
  const auto add_parts = [&](const Shard& shard) {
    for (const RoleSpec& each : kRoles) parts.push_back(&shard.part(each.role));
  };
  for (const std::size_t own : share_) {
    add_parts(shards_[own]);
    std::ranges::for_each(shards_[own].dead_indexes(), add_parts);
  }
  ReadAhead ahead(reader, parts.size(), [&](Rehearsal& rehearsal, std::size_t at) {
    parts[at]->load_resident(rehearsal.reader());
  });
  for (std::size_t at = 0; at < parts.size(); ++at) {
    ahead.reach(at);
    parts[at]->load_resident(reader);
  }
}

void Collection::find_regions(io::PageReader& reader) {
  ReadAhead(reader, map_.chains().size(), [&](Rehearsal& rehearsal, std::size_t at) {
    const std::vector<DocumentMap::Link>& links = map_.chains()[at].links;
    for (std::size_t link = 0; links.size() > 1 && link < links.size(); ++link) {
      rehearsal.attempt([&] { static_cast<void>(stored_extent(rehearsal.reader(), links[link])); });
    }
  }).reach(0);
  // For each shard, the fragments that it stores. A first fragment comes with all the later ones.
  std::vector<std::map<Position, std::vector<Region>>> fragments(shards_.size());
  for (const DocumentMap::Chain& chain : map_.chains()) {
    if (chain.links.size() == 1) continue;
    std::vector<Region> all;
    std::uint64_t reached = 0;
    for (const DocumentMap::Link& link : chain.links) {
      const Extent fragment = stored_extent(reader, link);
      if (link.offset > reached || fragment.length < reached) {
        io::throw_damaged(directory_ / kManifestName, "the fragments of a document do not meet");
      }
      if (!all.empty()) all.back().seam = link.offset;
      all.push_back({fragment.shard_index, fragment.begin, fragment.end + 1, chain.document,
                     chain.document + 1, link.offset, std::exchange(reached, fragment.length)});
      fragments[fragment.shard_index][fragment.begin] = {all.back()};
    }
    fragments[all.front().shard][all.front().begin] = all;
  }
  const auto add = [&](Region region) {
    if (region.begin == region.end) return;
    region.key = regions_.empty() ? 0 : regions_.back().end_key();
    shards_[region.shard].regions_.push_back(regions_.emplace_back(region));
  };
  std::vector<std::size_t> ends = {0};
  for (std::size_t number = 0; number < shards_.size(); ++number) {
    const LiveShard& shard = shards_[number];
    const auto documents_before = [&](Position position) {
      const std::uint64_t stored = position == 0 ? 0
                                   : position == shard.shape().length
                                       ? shard.shape().documents
                                       : shard.documents().span_at(reader, position).number;
      return map_.numbered_before(shard.first_document() + stored);
    };
    const auto add_whole_documents = [&](Position begin, Position end) {
      add({number, begin, end, documents_before(begin), documents_before(end)});
    };
    Position next = 0;
    for (const auto& [begin, chain] : fragments[number]) {
      add_whole_documents(std::exchange(next, chain.front().end), begin);
      if (chain.front().offset == 0) std::ranges::for_each(chain, add);
    }
    add_whole_documents(next, shard.shape().length);
    ends.push_back(regions_.size());
  }
  for (std::size_t number = 0; number < shards_.size(); ++number) {
    std::ranges::sort(shards_[number].regions_, {}, &Region::begin);
    shards_[number].ordered_regions_ = regions().first(ends[number + 1]).subspan(ends[number]);
  }
}

std::shared_ptr<const Collection> Collection::reopen(const Stop& stop) const {
  std::optional<Snapshot> newer = newer_snapshot(files_, absolute_, snapshot_, stop);
  if (!newer) return nullptr;
  OpenOptions options = options_;
  options.stop = stop;
  return std::make_shared<Collection>(files_, directory_, options, ShardShare{}, std::move(*newer),
                                      this);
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
  info.stride = structures().stride;
  info.anchors = structures().has_anchors;
  info.lcp_floor = structures().lcp ? structures().lcp_floor() : 0;
  info.input_options = manifest().input_options;
  info.bytes.total = snapshot_.manifest_bytes + part_bytes(manifest());
  for (const LiveShard& shard : shards_) {
    const auto bytes_of = [&](Role role) {
      return shard.part(role).layout().pages(info.page_size) * info.page_size;
    };
    const auto add_resident = [&](const Shard& any) {
      for (const RoleSpec& each : kRoles) {
        info.resident_bytes += any.part(each.role).layout().resident_bytes;
      }
    };
    add_resident(shard);
    for (const Shard& removed : shard.dead_indexes()) {
      add_resident(removed);
      info.dead_bytes += removed.shape().length - removed.shape().documents;
    }
    info.bytes.count += bytes_of(Role::kCount) + bytes_of(Role::kTrie);
    info.bytes.locate += bytes_of(Role::kLocate);
    info.bytes.text += bytes_of(Role::kText);
    info.bytes.lcp += bytes_of(Role::kLcp);
    info.bytes.documents +=
        bytes_of(Role::kDocuments) + bytes_of(Role::kProvenance) + bytes_of(Role::kFields);
    info.text_bytes += shard.shape().length - shard.shape().documents;
    const std::uint64_t cells = shard.locator() != nullptr ? shard.locator()->cells_per_page() : 0;
    if (cells != 0 && (info.cells_per_page == 0 || cells < info.cells_per_page)) {
      info.cells_per_page = cells;
    }
  }
  info.text_bytes -= std::min(info.text_bytes, info.dead_bytes);
  for (const auto& [shard, grace] : manifest().dormant) {
    info.dead_bytes += shard.shape.length - shard.shape.documents;
  }
  info.tokenizer = structures().tokens;
  info.tokens = info.tokenizer ? info.text_bytes / kTokenBytes : 0;
  return info;
}

Extent Collection::stored_extent(io::PageReader& reader, const DocumentMap::Link& link) const {
  const Shard& shard = shards_[link.shard - skipped_];
  const DocumentSpan span = shard.documents().span(reader, link.stored - shard.first_document());
  return {&shard,   link.shard - skipped_, span.number, span.begin,
          span.end, link.offset,           link.lines,  link.offset + span.end - span.begin};
}

DocumentMap::Link Collection::first_link(std::uint64_t document) const {
  const DocumentMap::Link first = map_.first_link(std::min(document, documents_));
  if (document >= documents_ || first.shard < skipped_) {
    throw UsageError(fmt::format("{} has no document number {}: it holds {}, numbered from 0",
                                 directory_.string(), document, documents_));
  }
  return first;
}

Extent Collection::extent(io::PageReader& reader, std::uint64_t document, std::uint64_t offset,
                          std::uint64_t length) const {
  const DocumentMap::Link first = first_link(document);
  const DocumentMap::Chain* chain = map_.chain_of(document);
  Extent fragment = stored_extent(reader, chain != nullptr ? chain->links.back() : first);
  const std::uint64_t size = fragment.length;
  if (offset < fragment.offset) {
    const auto next =
        std::ranges::upper_bound(chain->links, offset, {}, &DocumentMap::Link::offset);
    fragment = stored_extent(reader, next[-1]);
    fragment.end = fragment.begin + next->offset - fragment.offset;
    fragment.length = size;
  }
  if (offset > size || (length != kAll && length > size - offset)) {
    DocumentRecord named;
    record(reader, document, fragment, named);
    throw UsageError(fmt::format(
        "{} past the end of {}, which has {} bytes",
        length == kAll ? fmt::format("offset {} lies", offset)
                       : fmt::format("the range of {} bytes at offset {} goes", length, offset),
        named.name, size));
  }
  return fragment;
}

std::string Collection::extract(QueryReader& reader, std::uint64_t document, std::uint64_t offset,
                                std::uint64_t length) const {
  std::string text;
  do {
    const Extent fragment = extent(reader, document, offset, length);
    length = std::min(length, fragment.length - offset);
    const Passage passage = fragment.passage(offset, length);
    read_text(passage.shard, reader, passage.begin, passage.end, text);
    offset += passage.end - passage.begin;
    length -= passage.end - passage.begin;
  } while (length > 0);
  return text;
}

void Collection::record(io::PageReader& reader, std::uint64_t document, const Extent& fragment,
                        DocumentRecord& out) const {
  fragment.shard->documents().record(reader, fragment.number, out);
  if (const DocumentMap::Chain* chain = map_.chain_of(document)) out.name = chain->name;
}

StoredDocument Collection::stored(std::uint64_t document) const {
  const DocumentMap::Link link = first_link(document);
  const Shard& shard = shards_[link.shard - skipped_];
  return {shard, link.stored - shard.first_document()};
}

Provenance Collection::provenance(io::PageReader& reader, std::uint64_t document) const {
  const auto [shard, number] = stored(document);
  const std::string bytes = shard.provenance(reader, number);
  const StoredProvenance halves(bytes);
  return {std::string(halves.file), std::string(halves.fields)};
}

std::uint64_t Collection::document_length(std::uint64_t bytes) const {
  return structures().tokens ? bytes / kTokenBytes : bytes;
}

void Collection::require_bytes() const {
  if (!structures().tokens) return;
  throw UsageError(fmt::format(
      "{} is an index of tokens and holds no text; query it with TokenIndex in Python or C++, or "
      "with the server's /api/token-count and its other token routes",
      directory_.string()));
}

void Collection::require_locate() const {
  require_bytes();
  if (structures().locate != LocateKind::kNone) return;
  throw UsageError(fmt::format("{} was built with --locate none, so it cannot locate matches",
                               directory_.string()));
}

void Collection::require_text() const {
  require_bytes();
  if (structures().has_text()) return;
  throw UsageError(fmt::format("{} only counts and holds no text; build it with --text korder",
                               directory_.string()));
}

void Collection::require_within_overlap(std::uint64_t longest) const {
  if (longest <= kOverlapBytes || !map_.has_seams()) return;
  throw UsageError(
      fmt::format("{0} holds a grown file in fragments, across which only a plain string can match "
                  "more than {1} bytes; 'psidex merge {0}' joins them",
                  directory_.string(), kOverlapBytes));
}

}  // namespace psidex::core
