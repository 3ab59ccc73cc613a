#pragma once

#include <deque>

#include "core/format/index_directory.hpp"
#include "core/index/shard.hpp"
#include "core/index/text_order.hpp"
#include "io/page_store.hpp"
#include "psidex/index.hpp"

namespace psidex::core {

/// Positions [begin, end) of a shard's text.
struct Passage {
  const Shard& shard;
  Position begin;
  Position end;
};

/// The live part of one piece of a document. Most documents are one piece.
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

  /// The last piece holds the document's end too.
  [[nodiscard]] bool holds(std::uint64_t at) const {
    const std::uint64_t next = offset + end - begin;
    return at >= offset && (at < next || (at == next && next == length));
  }
  /// The range from `at`, as far as this piece has it.
  [[nodiscard]] Passage passage(std::uint64_t at, std::uint64_t bytes) const {
    const Position first = begin + at - offset;
    return {*shard, first, first + std::min(bytes, end - first)};
  }
};

class QueryReader;

/// One of `count` stretches of an index's shards, each with about as much text.
struct ShardShare {
  unsigned number = 0;
  unsigned count = 1;
};

/// An open index: its shards as they were at one moment, and the store that they share.
/// Thread-safe.
class Collection {
 public:
  /// With a share, only its shards are open. Their documents keep their numbers. Where documents
  /// lie in pieces, the first share has all shards. What an `earlier` opening with the same options
  /// has cached is kept.
  Collection(io::FileSystem& files, const io::Path& directory, const OpenOptions& options,
             ShardShare share = {}, const Collection* earlier = nullptr);

  /// The index as it is now, or null if it has not changed.
  [[nodiscard]] std::shared_ptr<const Collection> reopen() const;

  [[nodiscard]] io::FileSystem& files() const { return files_; }
  [[nodiscard]] const io::Path& directory() const { return directory_; }
  [[nodiscard]] const io::Path& absolute() const { return absolute_; }
  [[nodiscard]] const Manifest& manifest() const { return snapshot_.manifest; }
  [[nodiscard]] const Structures& structures() const { return snapshot_.manifest.structures; }
  [[nodiscard]] const OpenOptions& options() const { return options_; }
  [[nodiscard]] io::PageStore& store() const { return *store_; }
  [[nodiscard]] const std::deque<Shard>& shards() const { return shards_; }
  [[nodiscard]] const DocumentMap& map() const { return map_; }
  [[nodiscard]] const TextOrder& order() const { return order_; }
  /// Whether the shards store the collection and nothing else, as after a build or a merge.
  [[nodiscard]] bool is_compact() const { return map_.is_identity(); }
  /// Whether a document lies in several pieces.
  [[nodiscard]] bool has_seams() const { return map_.has_seams(); }
  [[nodiscard]] std::uint64_t documents() const { return documents_; }
  [[nodiscard]] IndexInfo info() const;

  /// The piece that holds the start of a range of a document. `length` may be kAll. A number past
  /// the last document, or a range past its end, is a UsageError.
  [[nodiscard]] Extent extent(io::PageReader& reader, std::uint64_t document,
                              std::uint64_t offset = 0, std::uint64_t length = 0) const;
  /// The bytes of such a range.
  [[nodiscard]] std::string extract(QueryReader& reader, std::uint64_t document,
                                    std::uint64_t offset, std::uint64_t length) const;
  /// The record of a piece, with the name that its document has now.
  void record(io::PageReader& reader, std::uint64_t document, const Extent& piece,
              DocumentRecord& out) const;
  /// Sets only the name, which loads no borders.
  void name(io::PageReader& reader, std::uint64_t document, DocumentRecord& out) const;
  [[nodiscard]] Provenance provenance(io::PageReader& reader, std::uint64_t document) const;

  /// Throw a UsageError if the index was built without what the query needs.
  void require_locate() const;
  void require_text() const;

 private:
  /// All that a piece stores.
  [[nodiscard]] Extent stored_extent(io::PageReader& reader, const DocumentMap::Link& link) const;
  void order_text(io::PageReader& reader);

  io::FileSystem& files_;
  io::Path directory_;
  /// Files open on demand, by when the program may have changed its working directory.
  io::Path absolute_;
  OpenOptions options_;
  Snapshot snapshot_;
  DocumentMap map_;
  std::shared_ptr<io::PageStore> store_;
  std::deque<Shard> shards_;
  /// The shards of the manifest before this share.
  std::size_t skipped_ = 0;
  TextOrder order_;
  std::uint64_t documents_ = 0;
};

/// A reader that adds its counts to a caller's, if there are any, when it ends.
class QueryReader : public io::PageReader {
 public:
  QueryReader(const Collection& collection, ReadCounts* reads, const Stop& stop = {},
              io::ReadQueue* queue = nullptr, std::size_t kept_pages = kDefaultKeptPages)
      : PageReader(collection.store(), queue, kept_pages), reads_(reads), stop_(stop) {}
  ~QueryReader() {
    give_up_requests();
    if (reads_ != nullptr) *reads_ += counts();
  }

  /// Every loop whose time grows with the text or the pattern calls this.
  void check_stop() const { stop_.check(); }

 private:
  ReadCounts* reads_;
  Stop stop_;
};

}  // namespace psidex::core
