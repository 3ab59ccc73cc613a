#include "io/page_reader.hpp"

#include <algorithm>

#include "io/page_store.hpp"
#include "io/read_queue.hpp"
#include "io/remote/remote_reads.hpp"

namespace psidex::io {

PageReader::PageReader(PageStore& store, ReadQueue* queue, std::size_t kept_pages)
    : store_(store),
      is_remote_(store.remote() != nullptr),
      queue_(queue),
      kept_pages_(kept_pages) {}

PageReader::~PageReader() {
  give_up_requests();
  if (primary_ == nullptr) store_.add_to_totals(counts_);
}

void PageReader::give_up_requests() noexcept {
  while (!requests_.empty()) give_up(requests_.begin());
}

std::size_t PageReader::depth() const {
  if (is_remote_) return std::min<std::size_t>(RemoteReads::kBytesAhead / store_.page_size(), 256);
  return std::clamp<std::size_t>((std::size_t{2} << 20) / store_.page_size(), 2, 32);
}

bool PageReader::wants_requests() const {
  return is_remote_ || store_.direct() || store_.reads_are_slow();
}

std::chrono::nanoseconds PageReader::latency() const { return store_.latency(); }

PageRef PageReader::get(const PartFile& file, std::uint64_t page, Reuse reuse) {
  if (const Kept* kept = use_kept(file, page)) return kept->ref;
  file.require(page < file.data_pages(), "a structure points past its last page");
  if (primary_ != nullptr) reuse = Reuse::kUnlikely;
  PageRef found = finish_request(file, page);
  if (!found) {
    if (PageRef cached = store_.cache().find(file.key(), page, reuse)) {
      ++counts_.cache_hits;
      store_.note_fast_read();
      keep(cached);
      return cached;
    }
    found = load(file, page);
  }
  if (primary_ == nullptr) store_.cache().insert(file.key(), found, reuse);
  keep(found);
  return found;
}

void PageReader::request(const PartFile& file, std::uint64_t page) {
  if (!wants_requests() || page >= file.data_pages()) return;
  if (use_kept(file, page) != nullptr) return;
  if (find_request(file, page) == requests_.end() && !store_.cache().contains(file.key(), page)) {
    start_request(file, page);
  }
}

void PageReader::prefetch(const PartFile& file, std::uint64_t page) const {
  store_.cache().prefetch(file.key(), page);
}

void PageReader::request_resident(const PartFile& file, std::uint64_t page) {
  if (find_request(file, page) == requests_.end()) start_request(file, page);
}

void PageReader::start_request(const PartFile& file, std::uint64_t page) {
  if (requests_.size() >= max_requests()) give_up(requests_.begin());
  ++requests_started_;
  if (is_remote_) return remote().want(file, page);
  if (!store_.direct()) {
    store_.open(file)->will_read(page * file.page_size(), file.page_size());
    requests_.push_back({file.key(), page, nullptr});
    return;
  }
  auto read = std::make_unique<PendingRead>();
  read->page = store_.new_page(file, page);
  requests_.reserve(requests_.size() + 1);
  queue().start(*read);
  requests_.push_back({file.key(), page, std::move(read)});
}

PageRef PageReader::read(const PartFile& file, std::uint64_t page, bool fresh) {
  if (PageRef requested = finish_request(file, page)) return requested;
  auto fetched = store_.new_page(file, page);
  const std::size_t bytes = is_remote_ ? remote().read(*fetched, fresh) : store_.read(*fetched);
  count_read(*fetched);
  file.check(*fetched, bytes);
  return fetched;
}

const PageReader::Kept* PageReader::use_kept(const PartFile& file, std::uint64_t page) {
  for (Kept& kept : kept_) {
    if (kept.page != page || kept.key != file.key()) continue;
    const auto number = static_cast<std::uint32_t>(&kept - kept_.data());
    if (number == oldest_) {
      oldest_ = kept.newer;
    } else {
      kept_[kept.older].newer = kept.newer;
      kept_[kept.newer].older = kept.older;
      link_newest(number);
    }
    return &kept;
  }
  return nullptr;
}

void PageReader::link_newest(std::uint32_t number) {
  const std::uint32_t newest = std::exchange(kept_[oldest_].older, number);
  kept_[number].older = newest;
  kept_[number].newer = oldest_;
  kept_[newest].newer = number;
}

PageReader::Requests::iterator PageReader::find_request(const PartFile& file, std::uint64_t page) {
  return std::find_if(requests_.begin(), requests_.end(), [&](const Request& request) {
    return request.page == page && request.key == file.key();
  });
}

PageRef PageReader::finish_request(const PartFile& file, std::uint64_t page) {
  const auto request = find_request(file, page);
  if (request == requests_.end()) return nullptr;
  if (!request->read) {
    requests_.erase(request);
    return nullptr;
  }
  const std::size_t bytes = queue().wait(*request->read);
  std::shared_ptr<Page> fetched = std::move(request->read->page);
  requests_.erase(request);
  count_read(*fetched);
  file.check(*fetched, bytes);
  return fetched;
}

void PageReader::give_up(Requests::iterator request) noexcept {
  if (request->read && queue_->abandon(*request->read)) count_read(*request->read->page);
  requests_.erase(request);
}

void PageReader::keep(const PageRef& page) {
  std::uint32_t number = oldest_;
  if (kept_.size() < kept_pages_) {
    number = static_cast<std::uint32_t>(kept_.size());
    kept_.reserve(kept_pages_);
    kept_.emplace_back();
    link_newest(number);
  } else {
    oldest_ = kept_[number].newer;
  }
  kept_[number].key = page->file().key();
  kept_[number].page = page->number();
  kept_[number].ref = page;
}

void PageReader::count_read(const Page& page) noexcept {
  const PartFile& file = page.file();
  const bool resident = page.number() >= file.data_pages();
  ReadCounts& counts = resident && primary_ != nullptr ? primary_->counts_ : counts_;
  ++(counts.*(resident ? &ReadCounts::resident : file.identity().use.reads));
  counts.bytes_read += file.page_size();
}

RemoteReads& PageReader::remote() {
  if (!remote_) {
    PageReader& query = primary_ != nullptr ? *primary_ : *this;
    remote_ = std::make_unique<RemoteReads>(
        *store_.remote(), query.counts_, [&query] { query.check_stop(); }, primary_ != nullptr);
  }
  return *remote_;
}

ReadQueue& PageReader::queue() {
  if (queue_ == nullptr) {
    own_queue_ = std::make_unique<ReadQueue>(store_);
    queue_ = own_queue_.get();
  }
  return *queue_;
}

}  // namespace psidex::io
