#pragma once

#include <algorithm>
#include <chrono>
#include <cstdint>
#include <memory>
#include <vector>

#include "io/page.hpp"
#include "io/part_file.hpp"
#include "psidex/read_counts.hpp"

namespace psidex::io {

class PageStore;
class ReadQueue;
class RemoteReads;
struct PendingRead;

/// Gives one query its pages, and counts the reads. The reader pins its most recently used pages,
/// so getting one of those again costs no read even without a cache. Not thread-safe.
///
/// To keep many reads in flight, request() pages well before get().
class PageReader {
 public:
  /// How many recently used pages a reader pins by default.
  static constexpr std::size_t kDefaultKeptPages = 16;

  /// Readers that share a `queue` have all their requests submitted as soon as one reader waits.
  explicit PageReader(PageStore& store, ReadQueue* queue = nullptr,
                      std::size_t kept_pages = kDefaultKeptPages);
  PageReader(const PageReader&) = delete;
  PageReader& operator=(const PageReader&) = delete;
  /// Adds the counts to the store's totals.
  virtual ~PageReader();

  /// Throws if the reader's query is cancelled or late. Every loop whose time grows with the text
  /// or the pattern calls this. A plain reader has no query.
  virtual void check_stop() const {}

  /// Returns a data page with its checksum verified. Throws DamagedIndex if there is no such page.
  [[nodiscard]] PageRef get(const PartFile& file, std::uint64_t page, Reuse reuse = Reuse::kLikely);

  /// Starts reading a data page, and holds the page until get() asks for it. The read may be
  /// counted even if no get() follows. Beyond max_requests(), the oldest request is cancelled.
  void request(const PartFile& file, std::uint64_t page);

  /// Prefetches a data page's entry in the block cache into the CPU cache.
  void prefetch(const PartFile& file, std::uint64_t page) const;

  /// Like request(), for a resident page that is not loaded yet. load() returns the page.
  void request_resident(const PartFile& file, std::uint64_t page);

  /// The useful queue depth: 32 requests, or fewer if pages are very large, and more for a bucket.
  [[nodiscard]] std::size_t depth() const;
  [[nodiscard]] std::size_t max_requests() const { return 4 * depth(); }

  /// False while reads hit the operating system's page cache. request() then does nothing, so a
  /// caller need not work out which pages to request.
  [[nodiscard]] bool wants_requests() const;
  /// See PageStore::latency().
  [[nodiscard]] std::chrono::nanoseconds latency() const;

  /// Returns a read-ahead function for a loop over `count` items. Called with an item's number, the
  /// function calls request_item(number) for those of the next depth() items that are new to it.
  template <class RequestItem>
  [[nodiscard]] auto requests_ahead(std::size_t count, RequestItem request_item) const {
    return [this, count, request_item, requested = std::size_t{0}](std::size_t next) mutable {
      if (count < 2 || !wants_requests()) return;
      const std::size_t end = std::min(count, next + depth());
      for (requested = std::max(requested, next); requested < end;) request_item(requested++);
    };
  }

  /// Reads a data page or a resident page from the file, bypassing psidex's caches.
  [[nodiscard]] PageRef fetch(const PartFile& file, std::uint64_t page) {
    return read(file, page, true);
  }
  /// Like fetch(), but a page of a bucket may come from the disk cache.
  [[nodiscard]] PageRef load(const PartFile& file, std::uint64_t page) {
    return read(file, page, false);
  }

  [[nodiscard]] PageStore& store() const { return store_; }
  /// Whether pages come from a bucket, where the rounds of reads matter more than their number.
  [[nodiscard]] bool is_remote() const { return is_remote_; }
  /// Requires is_remote().
  [[nodiscard]] RemoteReads& remote();
  /// Makes this unused reader rehearse the reads of `primary`, which must outlive it: see
  /// RemoteReads. It leaves the block cache alone, and `primary` counts what is not read a second
  /// time.
  void rehearse_for(PageReader& primary) { primary_ = &primary; }

  /// Raises the number of pinned pages to at least `pages`.
  void keep_more(std::size_t pages) { kept_pages_ = std::max(kept_pages_, pages); }

  /// How many reads request() has started so far.
  [[nodiscard]] std::uint64_t requests_started() const { return requests_started_; }
  /// Cancels the outstanding requests, after which counts() is final.
  void give_up_requests() noexcept;

  [[nodiscard]] const ReadCounts& counts() const { return counts_; }

 private:
  struct Request {
    std::uint64_t key;
    std::uint64_t page;
    /// Null if the operating system was asked to read ahead instead.
    std::unique_ptr<PendingRead> read;
  };
  using Requests = std::vector<Request>;
  struct Kept {
    std::uint64_t key;
    std::uint64_t page;
    /// The pinned pages form a ring in the order of their last use.
    std::uint32_t older;
    std::uint32_t newer;
    PageRef ref;
  };

  /// Makes a pinned page the most recently used one. Null if the page is not pinned.
  [[nodiscard]] const Kept* use_kept(const PartFile& file, std::uint64_t page);
  void link_newest(std::uint32_t number);
  [[nodiscard]] PageRef read(const PartFile& file, std::uint64_t page, bool fresh);
  [[nodiscard]] PageRef finish_request(const PartFile& file, std::uint64_t page);
  [[nodiscard]] Requests::iterator find_request(const PartFile& file, std::uint64_t page);
  void start_request(const PartFile& file, std::uint64_t page);
  void give_up(Requests::iterator request) noexcept;
  void keep(const PageRef& page);
  void count_read(const Page& page) noexcept;
  [[nodiscard]] ReadQueue& queue();

  PageStore& store_;
  bool is_remote_;
  /// Null unless this reader rehearses.
  PageReader* primary_ = nullptr;
  std::unique_ptr<RemoteReads> remote_;
  ReadQueue* queue_;
  std::unique_ptr<ReadQueue> own_queue_;
  std::size_t kept_pages_;
  std::vector<Kept> kept_;
  Requests requests_;
  std::uint64_t requests_started_ = 0;
  std::uint32_t oldest_ = 0;
  ReadCounts counts_;
};

}  // namespace psidex::io
