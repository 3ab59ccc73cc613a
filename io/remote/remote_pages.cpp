#include "io/remote/remote_pages.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cerrno>

#include "io/checksum.hpp"

namespace psidex::io {
namespace {

constexpr std::uint64_t kLeastWindowBytes = std::uint64_t{256} << 10;

/// The length of the sound pages that `pages` start with.
std::size_t sound_bytes(PartIdentity identity, std::uint64_t first, std::size_t page_size,
                        Bytes pages) {
  std::size_t done = 0;
  while (done + page_size <= pages.size() &&
         is_sound_page(identity, first + done / page_size, pages.subspan(done, page_size))) {
    done += page_size;
  }
  return done;
}

/// Whether a later query must not rely on the run. Its readers still learn of the failure.
bool has_failed(const PageRun& run) {
  const HttpResponse* const response = run.transfer->response();
  return response != nullptr ? response->status / 100 != 2 : run.transfer->is_lost();
}

}  // namespace

RemotePages::RemotePages(std::string_view url, std::string_view cache_directory,
                         std::uint64_t cache_bytes, const StopCheck& stop)
    : bucket_(url, stop),
      address_hash_(checksum(
          as_bytes(bucket_.address().scheme + bucket_.address().host + bucket_.address().root))),
      disk_(DiskCache::open(cache_directory, cache_bytes)),
      window_bytes_(kBulkBytes) {}

HttpResponse RemotePages::get(std::string_view key, const std::string& etag,
                              const StopCheck& stop) {
  HttpHeaders headers = {{"cache-control", "no-cache"}};
  if (!etag.empty()) headers["if-none-match"] = etag;
  const auto started = std::chrono::steady_clock::now();
  HttpResponse response = std::move(bucket_.start({"GET", key, {}, headers}, stop)->wait(stop));
  // A web server may make its ETag of the size and the time in seconds, as nginx does. So that of a
  // file which was written within this second can be that of its next version too.
  const std::string date = response.header("date");
  if (!is_s3_url(bucket_.url({})) && !date.empty() && date == response.header("last-modified")) {
    response.headers.erase("etag");
  }
  const std::lock_guard lock(mutex_);
  ++requests_;
  count(started, response);
  return response;
}

void RemotePages::set_shards(std::uint64_t shards) {
  window_bytes_ = std::max(kBulkBytes / std::max<std::uint64_t>(shards, 1), kLeastWindowBytes);
}

// The URL is part of the key, so that no other server can plant pages under a shard's id.
std::uint64_t RemotePages::key_of(const PartFile& part) const {
  const std::uint64_t fields[] = {address_hash_, part.identity().shard_id, part.page_size(),
                                  part.layout().data_pages, part.layout().resident_bytes};
  return checksum(as_bytes(part.path().native()), checksum(bytes_of(fields)));
}

std::shared_ptr<PageRun> RemotePages::find(std::uint64_t file, std::uint64_t page) {
  const std::lock_guard lock(mutex_);
  for (auto next = runs_.lower_bound({file, page});
       next != runs_.end() && next->first.first == file; next = runs_.erase(next)) {
    std::shared_ptr<PageRun> run = next->second.lock();
    if (run && run->first > page) break;
    if (run && !has_failed(*run)) return run;
  }
  return nullptr;
}

std::shared_ptr<PageRun> RemotePages::start(const PartFile& part, std::uint64_t first,
                                            std::uint64_t end, RoundClock::Time now,
                                            const StopCheck& stop) {
  std::shared_ptr<PageRun> run(new PageRun{key_of(part), part.path().filename(), part.identity(),
                                           part.page_size(), first, end, now});
  run->transfer =
      bucket_.start_range(run->name, run->range(), stop,
                          [identity = run->identity, first, size = run->page_size](Bytes pages) {
                            return sound_bytes(identity, first, size, pages) == pages.size();
                          });
  const std::lock_guard lock(mutex_);
  ++requests_;
  runs_.insert_or_assign({run->file, end - 1}, run);
  kept_.push_back(run);
  for (kept_bytes_ += run->range().size; kept_bytes_ > kKeptBytes; kept_.pop_front()) {
    kept_bytes_ -= kept_.front()->range().size;
  }
  if (runs_.size() > 2 * runs_after_sweep_) {
    std::erase_if(runs_, [](const auto& entry) { return entry.second.expired(); });
    runs_after_sweep_ = runs_.size();
  }
  return run;
}

void RemotePages::forget(const PageRun& run) {
  const std::lock_guard lock(mutex_);
  runs_.erase({run.file, run.end - 1});
}

Bytes RemotePages::bytes_of_run(const PageRun& run, const HttpResponse& response) const {
  if (const std::optional<Bytes> bytes = bucket_.range_in(response, run.name, run.range())) {
    return *bytes;
  }
  throw IoError(fmt::format("cannot read {}: the shard is gone. If it was pruned after a newer "
                            "state was published, open the index again; otherwise publish it again",
                            bucket_.url(run.name)),
                ENOENT);
}

void RemotePages::settle(const PageRun& run, const HttpResponse& response) {
  {
    const std::lock_guard lock(mutex_);
    count(run.started, response);
  }
  if (!disk_ || response.status / 100 != 2) return;
  const Bytes pages = response.body;
  disk_->write(run.file, run.first,
               pages.first(sound_bytes(run.identity, run.first, run.page_size, pages)),
               run.page_size);
}

void RemotePages::count(RoundClock::Time started, const HttpResponse& response) {
  requests_ += std::max(response.attempts, 1U) - 1;
  rounds_ += clock_.advance(started, response) ? 1 : 0;
}

void RemotePages::put_totals(ReadCounts& counts) const {
  const std::lock_guard lock(mutex_);
  counts.requests = requests_;
  counts.rounds = rounds_;
}

}  // namespace psidex::io
