#include "io/page_store.hpp"

#include <algorithm>
#include <cerrno>
#include <chrono>

#include "io/machine.hpp"
#include "io/part_file.hpp"
#include "io/remote/remote_pages.hpp"
#include "psidex/error.hpp"

namespace psidex::io {

PageStore::PageStore(FileSystem& files, const StoreOptions& options)
    : files_(files),
      options_(options),
      memory_(options.page_size + Page::kSlack,
              options.direct ? kMinPageSize : alignof(std::max_align_t), options.cache_bytes),
      cache_(options.cache_bytes / memory_.stride()),
      max_open_(std::clamp<std::uint64_t>(descriptor_limit() / 4, 4, 8192)) {}

std::shared_ptr<File> PageStore::open(const PartFile& part) {
  const std::lock_guard lock(files_mutex_);
  if (const auto found = open_by_key_.find(part.key()); found != open_by_key_.end()) {
    open_.splice(open_.begin(), open_, found->second);
    return open_.front().second;
  }
  if (open_.size() >= max_open_) {
    open_by_key_.erase(open_.back().first);
    open_.pop_back();
  }
  try {
    open_.emplace_front(
        part.key(), files_.open(part.path(), direct() ? OpenMode::kReadDirect : OpenMode::kRead));
  } catch (const IoError& error) {
    part.require(error.code() != ENOENT, "the file is missing");
    throw;
  }
  open_by_key_[part.key()] = open_.begin();
  return open_.front().second;
}

void PageStore::close(const PartFile& part) {
  const std::lock_guard lock(files_mutex_);
  if (const auto found = open_by_key_.find(part.key()); found != open_by_key_.end()) {
    open_.erase(found->second);
    open_by_key_.erase(found);
  }
}

std::size_t PageStore::read(Page& page) {
  const std::shared_ptr<File> file = open(page.file());
  const auto start = std::chrono::steady_clock::now();
  const std::size_t bytes = file->read_at(page.number() * page_size(), page.buffer());
  // This threshold lies above a copy from the page cache and below a read from any device.
  const std::chrono::nanoseconds slow(30'000 + page_size());
  const std::chrono::nanoseconds taken = std::chrono::steady_clock::now() - start;
  latency_.store(std::min(taken, 4 * latency() + slow), std::memory_order_relaxed);
  if (taken > slow) {
    fast_reads_.store(0, std::memory_order_relaxed);
  } else {
    note_fast_read();
  }
  return bytes;
}

void PageStore::add_to_totals(const ReadCounts& counts) {
  const std::lock_guard lock(totals_mutex_);
  totals_ += counts;
}

ReadCounts PageStore::totals() const {
  const std::lock_guard lock(totals_mutex_);
  ReadCounts totals = totals_;
  if (remote() != nullptr) remote()->put_totals(totals);
  return totals;
}

}  // namespace psidex::io
