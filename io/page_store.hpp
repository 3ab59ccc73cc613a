#pragma once

#include <atomic>
#include <chrono>
#include <cstdint>
#include <list>
#include <memory>
#include <mutex>
#include <unordered_map>

#include "io/block_cache.hpp"
#include "io/file_system.hpp"
#include "psidex/read_counts.hpp"

namespace psidex::io {

class RemotePages;

struct StoreOptions {
  std::size_t page_size = kMinPageSize;
  std::uint64_t cache_bytes = 0;
  bool direct = false;
  /// If set, the parts' paths are URLs, and this is where their pages come from.
  std::shared_ptr<RemotePages> remote = {};
};

/// The state that all queries of an open index share: open files, block cache and read totals.
/// Thread-safe. Files open on demand, and take at most a quarter of the process's descriptors.
class PageStore {
 public:
  PageStore(FileSystem& files, const StoreOptions& options);

  [[nodiscard]] std::size_t page_size() const { return options_.page_size; }
  [[nodiscard]] bool direct() const { return options_.direct; }
  /// Null if the parts are files.
  [[nodiscard]] RemotePages* remote() const { return options_.remote.get(); }
  [[nodiscard]] BlockCache& cache() { return cache_; }

  /// Throws DamagedIndex if the part's file is missing.
  [[nodiscard]] std::shared_ptr<File> open(const PartFile& part);
  void close(const PartFile& part);
  [[nodiscard]] std::uint64_t new_key() { return next_key_++; }

  /// Allocates a page for a read to fill.
  [[nodiscard]] std::shared_ptr<Page> new_page(const PartFile& part, std::uint64_t number) {
    return std::make_shared<Page>(part, number, memory_.take());
  }
  /// Fills a page with one blocking read, and returns the number of bytes read.
  std::size_t read(Page& page);

  /// Whether a recent read took long enough to have come from the device.
  [[nodiscard]] bool reads_are_slow() const {
    return fast_reads_.load(std::memory_order_relaxed) < kFastReadsToForget;
  }
  /// Records that a page came from the block cache or the operating system's page cache.
  void note_fast_read() {
    if (reads_are_slow()) fast_reads_.fetch_add(1, std::memory_order_relaxed);
  }

  /// About how long a blocking read takes. The estimate falls at once but rises over several reads,
  /// so one interrupted read does not count.
  [[nodiscard]] std::chrono::nanoseconds latency() const {
    return remote() != nullptr ? kBucketLatency : latency_.load(std::memory_order_relaxed);
  }

  void add_to_totals(const ReadCounts& counts);
  [[nodiscard]] ReadCounts totals() const;

 private:
  static constexpr unsigned kFastReadsToForget = 256;
  /// A bucket's is not measured, so that a query takes the same requests from run to run.
  static constexpr std::chrono::nanoseconds kBucketLatency = std::chrono::milliseconds(30);
  using OpenFiles = std::list<std::pair<std::uint64_t, std::shared_ptr<File>>>;

  FileSystem& files_;
  StoreOptions options_;
  PageMemory memory_;
  BlockCache cache_;
  std::atomic<std::uint64_t> next_key_ = 0;
  std::atomic<unsigned> fast_reads_ = kFastReadsToForget;

  std::atomic<std::chrono::nanoseconds> latency_{};

  std::mutex files_mutex_;
  std::size_t max_open_;
  OpenFiles open_;  ///< Most recently used first.
  std::unordered_map<std::uint64_t, OpenFiles::iterator> open_by_key_;

  mutable std::mutex totals_mutex_;
  ReadCounts totals_;
};

}  // namespace psidex::io
