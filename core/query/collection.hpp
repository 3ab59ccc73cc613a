#pragma once

#include <deque>

#include "core/index_directory.hpp"
#include "core/query/shard.hpp"
#include "io/page_store.hpp"
#include "psidex/index.hpp"

namespace psidex::core {

/// Positions [begin, end) of a shard's text.
struct Passage {
  const Shard& shard;
  Position begin;
  Position end;
};

/// One of `count` stretches of an index's shards, each with about as much text.
struct ShardShare {
  unsigned number = 0;
  unsigned count = 1;
};

/// An open index: its shards as they were at one moment, and the store that they share.
/// Thread-safe.
class Collection {
 public:
  /// With a share, only its shards are open. Their documents keep their numbers.
  Collection(io::FileSystem& files, const io::Path& directory, const OpenOptions& options,
             ShardShare share = {});

  [[nodiscard]] io::FileSystem& files() const { return files_; }
  [[nodiscard]] const io::Path& directory() const { return directory_; }
  [[nodiscard]] const Manifest& manifest() const { return snapshot_.manifest; }
  [[nodiscard]] const Structures& structures() const { return snapshot_.manifest.structures; }
  [[nodiscard]] io::PageStore& store() const { return store_; }
  [[nodiscard]] const std::deque<Shard>& shards() const { return shards_; }
  /// Where each shard's text would start if they were joined, and where the last would end.
  [[nodiscard]] const std::vector<Position>& starts() const { return starts_; }
  [[nodiscard]] std::uint64_t documents() const { return documents_; }
  [[nodiscard]] IndexInfo info() const;

  /// The shard that holds a document. A number past the last is a UsageError.
  [[nodiscard]] std::size_t shard_index(std::uint64_t document) const;
  /// `length` may be kAll. A range past the document's end is a UsageError.
  [[nodiscard]] Passage passage(io::PageReader& reader, std::uint64_t document,
                                std::uint64_t offset, std::uint64_t length) const;

  /// Throw a UsageError if the index was built without what the query needs.
  void require_locate() const;
  void require_text() const;

 private:
  io::FileSystem& files_;
  io::Path directory_;
  Snapshot snapshot_;
  mutable io::PageStore store_;
  std::deque<Shard> shards_;
  std::vector<Position> starts_ = {0};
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
