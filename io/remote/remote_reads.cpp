#include "io/remote/remote_reads.hpp"

#include <algorithm>
#include <chrono>

#include "io/remote/remote_pages.hpp"

namespace psidex::io {
namespace {

/// One connection to a store carries about this much in the time of a round trip.
constexpr std::uint64_t kMostRequestBytes = std::uint64_t{2} << 20;
/// Unwanted pages are read too if that saves a request, up to so much a gap. The gaps of a round
/// may come to half of its wanted pages, or to the second amount.
constexpr std::uint64_t kMostGapBytes = std::uint64_t{64} << 10;
constexpr std::uint64_t kGapBytesOfSmallRound = std::uint64_t{2} << 20;
/// A page that starts its part or follows a fetched one brings at least this much with it.
constexpr std::uint64_t kLeastReadAheadBytes = std::uint64_t{256} << 10;
constexpr std::uint64_t kMostReadAheadBytes = std::uint64_t{8} << 20;

/// The readers of a query take turns on its thread, so their rounds add up to the thread's.
thread_local RoundClock rounds_of_thread;

}  // namespace

bool RemoteReads::is_on_disk(std::uint64_t key, std::uint64_t page) const {
  return pages_.disk() != nullptr && pages_.disk()->contains(key, page);
}

void RemoteReads::add_measured(const PartFile& file, std::uint64_t key, std::uint64_t page) {
  if (measured_ && page < file.data_pages() && measured_->insert(key + page).second) {
    measured_bytes_ += file.page_size();
  }
}

std::pair<std::uint64_t, std::uint64_t> RemoteReads::window_of(const PartFile& file,
                                                               std::uint64_t page) const {
  const std::uint64_t size = std::max<std::uint64_t>(pages_.window_bytes() / file.page_size(), 1);
  const std::uint64_t first = page - (page - file.data_pages()) % size;
  return {first, std::min(first + size, file.layout().pages(file.page_size()))};
}

void RemoteReads::add_wanted(const PartFile& file, std::uint64_t first, std::uint64_t end,
                             bool fresh) {
  Wanted& wanted = wanted_[{pages_.key_of(file), first}];
  if (wanted.file == nullptr && first < file.data_pages()) {
    wanted_bytes_ += (end - first) * file.page_size();
  }
  wanted = {&file, std::max(wanted.end, end), wanted.fresh || fresh};
}

bool RemoteReads::secure(const PartFile& file, std::uint64_t page) {
  const std::uint64_t key = pages_.key_of(file);
  add_measured(file, key, page);
  const auto [first, end] =
      page < file.data_pages() ? std::pair(page, page + 1) : window_of(file, page);
  if (!wanted_.contains({key, first})) {
    const std::shared_ptr<PageRun> run = pages_.find(key, page);
    if (run ? run->transfer->response() != nullptr : is_on_disk(key, page)) return true;
  }
  add_wanted(file, first, end);
  ++misses_;
  return false;
}

void RemoteReads::want(const PartFile& file, std::uint64_t page) {
  if (!secure(file, page) && !rehearses_ && wanted_bytes_ >= kBytesAhead / 2) send();
}

std::uint64_t RemoteReads::read_ahead(const PartFile& file, std::uint64_t page) const {
  const std::uint64_t key = pages_.key_of(file);
  const std::uint64_t most = kMostReadAheadBytes / file.page_size();
  std::uint64_t first = page;
  while (first > 0 && page - first < most) {
    const std::shared_ptr<PageRun> before = pages_.find(key, first - 1);
    if (!before) break;
    first = before->first;
  }
  if (first == page && page > 0) return 1;
  return std::clamp(2 * (page - first), kLeastReadAheadBytes / file.page_size(), most);
}

RemoteReads::Runs RemoteReads::send() {
  const auto now = std::chrono::steady_clock::now();
  Runs runs;
  // The request that is being put together, and the first page of its part not yet looked at.
  const PartFile* file = nullptr;
  std::uint64_t first = 0;
  std::uint64_t end = 0;
  std::uint64_t next = 0;
  const auto start = [&] {
    if (first == end) return;
    runs.push_back(pages_.start(*file, std::exchange(first, end), end, now, stop_));
  };
  std::uint64_t gap_budget = std::max(std::exchange(wanted_bytes_, 0) / 2, kGapBytesOfSmallRound);
  for (const auto& [place, wanted] : std::exchange(wanted_, {})) {
    const std::uint64_t key = place.first;
    if (wanted.file != file) {
      start();
      file = wanted.file;
      first = end = next = 0;
    }
    for (next = std::max(next, place.second); next < wanted.end; ++next) {
      if (const std::shared_ptr<PageRun> run = pages_.find(key, next)) {
        if (runs.empty() || runs.back() != run) runs.push_back(run);
        next = run->end - 1;
        continue;
      }
      if (!wanted.fresh && (file->is_loaded(next) || is_on_disk(key, next))) continue;
      const std::uint64_t gap = (next - end) * file->page_size();
      bool merges = first < end && gap <= std::min(kMostGapBytes, gap_budget) &&
                    (next + 1 - first) * file->page_size() <= kMostRequestBytes;
      for (std::uint64_t page = end; merges && page < next; ++page)
        merges = !pages_.find(key, page);
      if (merges) {
        gap_budget -= gap;
      } else {
        start();
        first = next;
      }
      end = next + 1;
    }
  }
  start();
  return runs;
}

Bytes RemoteReads::await(PageRun& run) {
  const bool waits = run.transfer->response() == nullptr;
  const HttpResponse& response = run.transfer->wait(stop_);
  const bool is_first = !run.is_claimed.exchange(true);
  if ((waits || is_first) && rounds_of_thread.advance(run.started, response)) ++counts_.rounds;
  if (is_first) {
    counts_.requests += response.attempts;
    pages_.settle(run, response);
  }
  try {
    return pages_.bytes_of_run(run, response);
  } catch (const IoError&) {
    pages_.forget(run);
    throw;
  }
}

void RemoteReads::wait() {
  held_.clear();
  held_ = send();
  for (const std::shared_ptr<PageRun>& run : held_) await(*run);
}

std::size_t RemoteReads::read(Page& page, bool fresh) {
  const PartFile& file = page.file();
  const std::uint64_t number = page.number();
  const std::uint64_t key = pages_.key_of(file);
  // A check of all pages would otherwise go through every attempt again for each of them.
  if (fresh && failure_.first == key && failure_.second) std::rethrow_exception(failure_.second);
  add_measured(file, key, number);
  const auto is_sound = [&] { return is_sound_page(file.identity(), number, page.buffer()); };

  std::shared_ptr<PageRun> run = pages_.find(key, number);
  if (!run && !fresh && pages_.disk() != nullptr &&
      pages_.disk()->read(key, number, page.buffer()) && is_sound()) {
    return file.page_size();
  }
  // The page goes out with all others that are wanted, even if it is on its way already.
  while (!run || run->transfer->response() == nullptr) {
    add_wanted(file, number, number + 1, true);
    if (rehearses_) {
      if (number >= file.data_pages()) {
        const auto [first, end] = window_of(file, number);
        add_wanted(file, first, end);
      }
      ++misses_;
      throw PageNotHere{};
    }
    const std::uint64_t last = fresh ? file.layout().pages(file.page_size()) : file.data_pages();
    if (const std::uint64_t end = run ? 0 : std::min(number + read_ahead(file, number), last);
        end > number + 1) {
      add_wanted(file, number + 1, end, fresh);
    }
    for (const std::shared_ptr<PageRun>& sent : send()) {
      if (sent->file == key && sent->first <= number && number < sent->end) run = sent;
    }
    if (run) break;
  }
  Bytes bytes;
  try {
    bytes = await(*run);
  } catch (const IoError&) {
    failure_ = {fresh ? key : 0, std::current_exception()};
    throw;
  }
  bytes = bytes.subspan(std::min(bytes.size(), (number - run->first) * file.page_size()));
  bytes = bytes.first(std::min(bytes.size(), file.page_size()));
  std::ranges::copy(bytes, page.buffer().begin());
  if (bytes.size() < file.page_size() || !is_sound()) pages_.forget(*run);
  return bytes.size();
}

RemoteReads::Runs RemoteReads::gather(const PartFile& file, std::uint64_t& first,
                                      std::uint64_t& end) {
  const std::uint64_t key = pages_.key_of(file);
  const std::uint64_t earlier_misses = misses_;
  bool is_local = true;
  for (std::uint64_t page = first; page < end; ++page) {
    if (file.is_loaded(page) || (!pages_.find(key, page) && is_on_disk(key, page))) continue;
    is_local = false;
    if (!secure(file, page)) page = window_of(file, page).second - 1;
  }
  if (is_local) return {};
  if (rehearses_ && misses_ != earlier_misses) throw PageNotHere{};
  first = window_of(file, first).first;
  end = window_of(file, end - 1).second;
  if (rehearses_) return {};  // The last wait() holds the window.
  add_wanted(file, first, end);
  Runs runs = send();
  for (const std::shared_ptr<PageRun>& run : runs) {
    if (run->file == key) await(*run);
  }
  return runs;
}

}  // namespace psidex::io
