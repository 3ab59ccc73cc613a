#pragma once

#include <cstdint>
#include <exception>
#include <map>
#include <memory>
#include <optional>
#include <unordered_set>
#include <utility>
#include <vector>

#include "io/part_file.hpp"
#include "io/remote/http.hpp"

namespace psidex::io {

class RemotePages;
struct PageRun;

/// Thrown in place of a wait for the network. See RemoteReads.
struct PageNotHere {};

/// One PageReader's reads from a bucket. It gathers the pages that the reader will want, and sends
/// for all of them when it has to wait for one, with one request for pages that lie close.
///
/// In a *rehearsal* only wait() waits. Any other call that lacks a page counts a miss, and throws
/// PageNotHere if it cannot go on. So a caller can try many items of work, wait once for all that
/// they lack, and try them again. Not thread-safe.
class RemoteReads {
 public:
  /// Keeps pages in memory. The runs are in the order of their requests.
  using Runs = std::vector<std::shared_ptr<PageRun>>;

  /// How far ahead a loop should request pages.
  static constexpr std::uint64_t kBytesAhead = std::uint64_t{4} << 20;
  /// The most data pages that a rehearsal should want, and the most that it then holds, with the
  /// gaps between them.
  static constexpr std::uint64_t kWantedBytes = std::uint64_t{32} << 20;
  static constexpr std::uint64_t kRehearsedBytes = kWantedBytes / 2 * 3;

  /// Adds to `counts` its rounds, and the requests whose answers it is the first to use.
  RemoteReads(RemotePages& pages, ReadCounts& counts, StopCheck stop, bool rehearses)
      : pages_(pages), counts_(counts), stop_(std::move(stop)), rehearses_(rehearses) {}

  /// Notes that a page will be read soon. A resident page brings its window.
  void want(const PartFile& file, std::uint64_t page);
  /// Fills a page, whose checksum the caller must still verify, and returns the bytes read. A
  /// `fresh` page does not come from the disk cache.
  std::size_t read(Page& page, bool fresh);
  /// Prepares for reading resident pages [first, end). Unless the disk cache has them, that widens
  /// the range to whole windows, and waits for those.
  [[nodiscard]] Runs gather(const PartFile& file, std::uint64_t& first, std::uint64_t& end);

  /// Sends for the wanted pages and waits for them. They are held until the next call.
  void wait();
  [[nodiscard]] std::uint64_t misses() const { return misses_; }
  /// Whether it is time to wait(), since no more pages could be held.
  [[nodiscard]] bool is_full() const { return wanted_bytes_ >= kWantedBytes; }
  [[nodiscard]] bool rehearses() const { return rehearses_; }

  /// From now on, adds up the distinct data pages that are wanted or read, here already or not.
  void measure() { measured_.emplace(); }
  [[nodiscard]] std::uint64_t measured_bytes() const { return measured_bytes_; }

 private:
  struct Wanted {
    const PartFile* file = nullptr;
    std::uint64_t end = 0;
    /// Whether to fetch the pages even if they are loaded or in the disk cache.
    bool fresh = false;
  };

  void add_wanted(const PartFile& file, std::uint64_t first, std::uint64_t end, bool fresh = false);
  void add_measured(const PartFile& file, std::uint64_t key, std::uint64_t page);
  /// Whether the page can be read at once. Otherwise it will be after the next wait().
  bool secure(const PartFile& file, std::uint64_t page);
  [[nodiscard]] bool is_on_disk(std::uint64_t key, std::uint64_t page) const;
  /// The pages [first, end) that are fetched with a resident page. See RemotePages::set_shards().
  [[nodiscard]] std::pair<std::uint64_t, std::uint64_t> window_of(const PartFile& file,
                                                                  std::uint64_t page) const;
  /// How many pages to read from `page` on: more, the longer the sequence that leads up to it.
  [[nodiscard]] std::uint64_t read_ahead(const PartFile& file, std::uint64_t page) const;
  /// Starts the requests for the wanted pages, and returns the runs that have or will have them.
  Runs send();
  /// Waits for a run, counts it, and returns its bytes.
  Bytes await(PageRun& run);

  RemotePages& pages_;
  ReadCounts& counts_;
  StopCheck stop_;
  bool rehearses_;
  /// By the key of the part and the first page.
  std::map<std::pair<std::uint64_t, std::uint64_t>, Wanted> wanted_;
  std::uint64_t wanted_bytes_ = 0;
  std::uint64_t misses_ = 0;
  /// Hashes of pages.
  std::optional<std::unordered_set<std::uint64_t>> measured_;
  std::uint64_t measured_bytes_ = 0;
  Runs held_;
  /// The part for which a fresh read failed last, and how.
  std::pair<std::uint64_t, std::exception_ptr> failure_;
};

}  // namespace psidex::io
