#pragma once

#include <algorithm>
#include <atomic>
#include <chrono>
#include <cstdint>
#include <deque>
#include <map>
#include <memory>
#include <mutex>

#include "io/part_file.hpp"
#include "io/remote/bucket.hpp"
#include "io/remote/disk_cache.hpp"

namespace psidex::io {

/// Counts rounds: the longest chain of requests that each started after the one before had ended.
class RoundClock {
 public:
  using Time = std::chrono::steady_clock::time_point;

  /// Takes a request that was waited for, and returns whether it lengthens the chain.
  bool advance(Time sent, const HttpResponse& response) {
    if (std::max(sent, response.admitted) < chain_end_) return false;
    chain_end_ = response.ended;
    return true;
  }

 private:
  Time chain_end_;
};

/// Pages [first, end) of a part, which one request fetches.
struct PageRun {
  /// RemotePages::key_of() the part.
  std::uint64_t file;
  /// The object's key.
  std::string name;
  PartIdentity identity;
  std::size_t page_size;
  std::uint64_t first;
  std::uint64_t end;
  RoundClock::Time started;
  std::unique_ptr<HttpTransfer> transfer = {};
  /// Set by the first reader that has waited for the run, which counts and caches it.
  std::atomic<bool> is_claimed = false;

  [[nodiscard]] ByteRange range() const { return {first * page_size, (end - first) * page_size}; }
};

/// The page source of an index at a URL, which all of its readers share. It is to a bucket what the
/// operating system's cache is to a disk: it has the runs of pages that are on their way or came
/// lately, and the disk cache behind them. Each reader's RemoteReads sends the requests.
/// Thread-safe.
class RemotePages {
 public:
  /// The memory of the latest runs. Older ones last only while a reader holds them.
  static constexpr std::uint64_t kKeptBytes = std::uint64_t{64} << 20;
  /// What the windows of all shards share. See set_shards().
  static constexpr std::uint64_t kBulkBytes = std::uint64_t{256} << 20;

  /// The cache's arguments are DiskCache::open()'s. `stop` is polled only during this call.
  RemotePages(std::string_view url, std::string_view cache_directory, std::uint64_t cache_bytes,
              const StopCheck& stop = {});

  [[nodiscard]] Bucket& bucket() { return bucket_; }
  /// Null if there is none.
  [[nodiscard]] DiskCache* disk() const { return disk_.get(); }

  /// Reads a whole object past all caches. The status is 304 if its ETag is still `etag`. An ETag
  /// that might miss a change is left out of the answer.
  [[nodiscard]] HttpResponse get(std::string_view key, const std::string& etag,
                                 const StopCheck& stop);

  /// A query tends to need the same resident part of every shard, so the shards share a budget for
  /// reading those in bulk: a missing resident page brings the aligned window that holds it.
  void set_shards(std::uint64_t shards);
  [[nodiscard]] std::uint64_t window_bytes() const { return window_bytes_; }

  /// Identifies a part's object and contents, here and in the disk cache.
  [[nodiscard]] std::uint64_t key_of(const PartFile& part) const;
  /// The run that has the page or will bring it, or null.
  [[nodiscard]] std::shared_ptr<PageRun> find(std::uint64_t file, std::uint64_t page);
  [[nodiscard]] std::shared_ptr<PageRun> start(const PartFile& part, std::uint64_t first,
                                               std::uint64_t end, RoundClock::Time now,
                                               const StopCheck& stop);
  /// Makes the next reader of these pages ask for them again.
  void forget(const PageRun& run);
  /// The bytes of a run that has ended. Throws an IoError if it failed.
  [[nodiscard]] Bytes bytes_of_run(const PageRun& run, const HttpResponse& response) const;
  /// Adds a run that has ended to the totals, and its sound pages to the disk cache.
  void settle(const PageRun& run, const HttpResponse& response);

  /// Sets the requests and rounds to those of all readers so far.
  void put_totals(ReadCounts& counts) const;

 private:
  void count(RoundClock::Time started, const HttpResponse& response);

  Bucket bucket_;
  std::uint64_t address_hash_;
  std::unique_ptr<DiskCache> disk_;
  std::atomic<std::uint64_t> window_bytes_;

  mutable std::mutex mutex_;
  /// By their file and last page.
  std::map<std::pair<std::uint64_t, std::uint64_t>, std::weak_ptr<PageRun>> runs_;
  std::size_t runs_after_sweep_ = 0;
  std::deque<std::shared_ptr<PageRun>> kept_;
  std::uint64_t kept_bytes_ = 0;
  RoundClock clock_;
  std::uint64_t requests_ = 0;
  std::uint64_t rounds_ = 0;
};

/// A page source without a disk cache for the index at `location`, or null if that is no URL.
[[nodiscard]] inline std::shared_ptr<RemotePages> remote_pages_at(const Path& location) {
  if (!is_url(location.native())) return nullptr;
  return std::make_shared<RemotePages>(location.native(), "none", 0);
}

}  // namespace psidex::io
