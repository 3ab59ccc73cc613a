#pragma once

#include <deque>

#include "core/format/index_directory.hpp"
#include "core/index/live_shard.hpp"
#include "io/page_store.hpp"
#include "psidex/index.hpp"

namespace psidex::core {

/// Positions [begin, end) of a shard's text.
struct Passage {
  const Shard& shard;
  Position begin;
  Position end;
};

/// The live part of one fragment of a document. Most documents are one fragment.
struct Extent {
  const Shard* shard;
  std::size_t shard_index;
  std::uint64_t number;  ///< Of the stored document, within the shard.
  Position begin;
  Position end;
  /// The document's bytes and newlines before `begin`, and its whole length.
  std::uint64_t offset;
  std::uint64_t lines;
  std::uint64_t length;

  /// Whether the fragment holds the document's offset `at`. The last fragment also holds the end.
  [[nodiscard]] bool holds(std::uint64_t at) const {
    const std::uint64_t next = offset + end - begin;
    return at >= offset && (at < next || (at == next && next == length));
  }
  /// Up to `bytes` bytes from the document's offset `at`, cut off at the end of the fragment.
  [[nodiscard]] Passage passage(std::uint64_t at, std::uint64_t bytes) const {
    const Position first = begin + at - offset;
    return {*shard, first, first + std::min(bytes, end - first)};
  }
};

/// A document as the shard with its first fragment numbers it.
struct StoredDocument {
  const Shard& shard;
  std::uint64_t number;
};

/// One of `count` runs of consecutive shards, each with about the same amount of text.
struct ShardShare {
  unsigned number = 0;
  unsigned count = 1;
};

/// An open index: its shards as they were at one moment, and the store that they share.
/// Thread-safe.
class Collection {
 public:
  /// `directory` may be a URL. With a share, queries search only the share's shards, whose
  /// documents keep their numbers.
  Collection(io::FileSystem& files, const io::Path& directory, const OpenOptions& options,
             ShardShare share = {});
  /// What an `earlier` opening with the same options has cached stays cached.
  Collection(io::FileSystem& files, const io::Path& directory, const OpenOptions& options,
             ShardShare share, Snapshot snapshot, const Collection* earlier);

  /// The index as it is now, or null if it has not changed.
  [[nodiscard]] std::shared_ptr<const Collection> reopen(const Stop& stop = {}) const;

  [[nodiscard]] io::FileSystem& files() const { return files_; }
  [[nodiscard]] const io::Path& directory() const { return directory_; }
  [[nodiscard]] const io::Path& absolute() const { return absolute_; }
  [[nodiscard]] const Manifest& manifest() const { return snapshot_.manifest; }
  [[nodiscard]] const Structures& structures() const { return snapshot_.manifest.structures; }
  [[nodiscard]] const OpenOptions& options() const { return options_; }
  [[nodiscard]] io::PageStore& store() const { return *store_; }
  /// The open shards: those of the share, or all if a grown document may lead to another shard.
  [[nodiscard]] const std::deque<LiveShard>& shards() const { return shards_; }
  /// The indexes into shards() of the shards that queries search.
  [[nodiscard]] const std::vector<std::size_t>& share() const { return share_; }
  [[nodiscard]] const DocumentMap& map() const { return map_; }
  /// The regions of all open shards, in collection order.
  [[nodiscard]] std::span<const Region> regions() const { return regions_; }
  /// Whether the shards store the collection and nothing else, as after a build or a merge.
  [[nodiscard]] bool is_compact() const { return map_.is_identity(); }
  [[nodiscard]] std::uint64_t documents() const { return documents_; }
  [[nodiscard]] IndexInfo info() const;

  /// The fragment that holds the start of a range of a document. `length` may be kAll. A number
  /// past the last document, or a range past its end, is a UsageError.
  [[nodiscard]] Extent extent(io::PageReader& reader, std::uint64_t document,
                              std::uint64_t offset = 0, std::uint64_t length = 0) const;
  /// The bytes of a range of a document, with the same checks as extent().
  [[nodiscard]] std::string extract(QueryReader& reader, std::uint64_t document,
                                    std::uint64_t offset, std::uint64_t length) const;
  /// The record of a fragment, with the name that its document has now.
  void record(io::PageReader& reader, std::uint64_t document, const Extent& fragment,
              DocumentRecord& out) const;
  /// Checks the number as extent() does, but reads nothing.
  [[nodiscard]] StoredDocument stored(std::uint64_t document) const;
  [[nodiscard]] Provenance provenance(io::PageReader& reader, std::uint64_t document) const;

  /// Stored bytes as a Document::length.
  [[nodiscard]] std::uint64_t document_length(std::uint64_t bytes) const;

  /// Throw a UsageError if the index was built without what a query of bytes needs. All three
  /// refuse a token index.
  void require_bytes() const;
  void require_locate() const;
  void require_text() const;
  /// For searches that cannot follow a match from one fragment of a document into the next. Throws
  /// a UsageError if a match of `longest` bytes could need that.
  void require_within_overlap(std::uint64_t longest) const;

 private:
  /// Throws a UsageError for a number past the last document.
  [[nodiscard]] DocumentMap::Link first_link(std::uint64_t document) const;
  /// The whole of a fragment, with its dead overlap.
  [[nodiscard]] Extent stored_extent(io::PageReader& reader, const DocumentMap::Link& link) const;
  /// Cuts the shards into regions, and puts the regions in collection order.
  void find_regions(io::PageReader& reader);

  io::FileSystem& files_;
  io::Path directory_;
  /// Files open on demand, by when the program may have changed its working directory.
  io::Path absolute_;
  OpenOptions options_;
  Snapshot snapshot_;
  DocumentMap map_;
  std::shared_ptr<io::PageStore> store_;
  std::deque<LiveShard> shards_;
  std::vector<std::size_t> share_;
  /// How many shards of the manifest precede shards_.
  std::size_t skipped_ = 0;
  std::vector<Region> regions_;
  std::uint64_t documents_ = 0;
};

}  // namespace psidex::core
