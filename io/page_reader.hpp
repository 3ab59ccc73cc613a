#pragma once

#include <algorithm>
#include <cstdint>
#include <memory>
#include <vector>

#include "io/page.hpp"
#include "io/part_file.hpp"
#include "psidex/read_counts.hpp"

namespace psidex::io {

class PageStore;
class ReadQueue;
struct PendingRead;

/// One query's access to pages, and the count of its reads. It keeps the pages it got last, so
/// getting one of them again costs no read, even without a cache. For one thread at a time.
///
/// To keep many reads in flight, request() pages well before get().
class PageReader {
 public:
  /// The pages kept unless the caller says otherwise.
  static constexpr std::size_t kDefaultKeptPages = 16;

  /// The readers of a batch share one `queue`, so that waiting for any read starts them all.
  explicit PageReader(PageStore& store, ReadQueue* queue = nullptr,
                      std::size_t kept_pages = kDefaultKeptPages);
  PageReader(const PageReader&) = delete;
  PageReader& operator=(const PageReader&) = delete;
  /// Adds the counts to the store's totals.
  ~PageReader();

  /// A data page, verified. A page number past the data pages is damage.
  [[nodiscard]] PageRef get(const PartFile& file, std::uint64_t page, Reuse reuse = Reuse::kLikely);

  /// Starts reading a data page, which may count as a read even if get() never follows. The page
  /// is held until then; past max_requests() outstanding, the oldest request is given up.
  void request(const PartFile& file, std::uint64_t page);

  /// Starts fetching the block cache's entry for a data page into the processor's cache.
  void prefetch(const PartFile& file, std::uint64_t page) const;

  /// As request(), for a resident page that is not loaded, which fetch() then takes.
  void request_resident(const PartFile& file, std::uint64_t page);

  /// How many requests are worth having outstanding: 32, or fewer of very large pages.
  [[nodiscard]] std::size_t depth() const;
  [[nodiscard]] std::size_t max_requests() const { return 4 * depth(); }

  /// False while reads come from the operating system's cache. Requests then do nothing, and a
  /// caller may skip working out what to request.
  [[nodiscard]] bool wants_requests() const;

  /// For a loop over `count` items. Call the result with each item's number, before working on it,
  /// and it calls request_item(number) once for each of the next depth() items.
  template <class RequestItem>
  [[nodiscard]] auto requests_ahead(std::size_t count, RequestItem request_item) const {
    return [this, count, request_item, requested = std::size_t{0}](std::size_t next) mutable {
      if (count < 2 || !wants_requests()) return;
      const std::size_t end = std::min(count, next + depth());
      for (requested = std::max(requested, next); requested < end;) request_item(requested++);
    };
  }

  /// Any page of the file, resident ones too, from the file itself and past every cache.
  [[nodiscard]] PageRef fetch(const PartFile& file, std::uint64_t page);

  /// Keeps at least this many pages from now on.
  void keep_more(std::size_t pages) { kept_pages_ = std::max(kept_pages_, pages); }

  [[nodiscard]] bool has_requests() const { return !requests_.empty(); }
  /// Lets go of the pages that were requested and never got, which makes counts() final.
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
    std::uint64_t used;
    PageRef ref;
  };

  [[nodiscard]] Kept* find_kept(const PartFile& file, std::uint64_t page);
  [[nodiscard]] PageRef finish_request(const PartFile& file, std::uint64_t page);
  [[nodiscard]] Requests::iterator find_request(const PartFile& file, std::uint64_t page);
  void start_request(const PartFile& file, std::uint64_t page);
  void give_up(Requests::iterator request) noexcept;
  void keep(const PageRef& page);
  void count_read(const Page& page) noexcept;
  [[nodiscard]] ReadQueue& queue();

  PageStore& store_;
  ReadQueue* queue_;
  std::unique_ptr<ReadQueue> own_queue_;
  std::size_t kept_pages_;
  std::vector<Kept> kept_;
  Requests requests_;
  std::uint64_t clock_ = 0;
  ReadCounts counts_;
};

}  // namespace psidex::io
