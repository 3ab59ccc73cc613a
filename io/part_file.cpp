#include "io/part_file.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <thread>

#include "io/file_system.hpp"
#include "io/page_reader.hpp"
#include "io/page_store.hpp"
#include "io/remote/remote_reads.hpp"

namespace psidex::io {
namespace {

/// Resident parts from this size on are worth huge pages once they are loaded whole.
constexpr std::uint64_t kHugeResidentBytes = std::uint64_t{4} << 20;

/// Spins for about the time of a cached read before blocking. A thread that blocks tends to wake on
/// the core of the thread that woke it, and the two then share that core for many milliseconds.
std::unique_lock<std::mutex> lock_awake(std::mutex& mutex) {
  constexpr int kTries = 400;
  for (int tries = 0; tries < kTries; ++tries) {
    if (mutex.try_lock()) return {mutex, std::adopt_lock};
    std::this_thread::yield();
  }
  return std::unique_lock(mutex);
}

}  // namespace

PartFile::PartFile(PageStore& store, Path path, PartIdentity identity, PartLayout layout)
    : store_(store),
      path_(std::move(path)),
      identity_(identity),
      layout_(std::move(layout)),
      page_size_(store.page_size()),
      key_(store.new_key()) {}

PartFile::~PartFile() { store_.close(*this); }

std::uint64_t PartFile::parameter(std::size_t index) const {
  require(index < layout_.parameters.size(), "its header lacks a parameter");
  return layout_.parameters[index];
}

Section PartFile::section(SectionTag tag) const {
  const auto found = layout_.sections.find(tag);
  require(found != layout_.sections.end(), "its header lacks a section");
  const auto [offset, size] = found->second;
  require(offset <= layout_.resident_bytes && size <= layout_.resident_bytes - offset,
          "a section lies outside the file");
  map_resident();
  Section section;
  section.file_ = this;
  section.data_ = resident_.data() + offset;
  section.granule_ready_ = granule_ready_.data();
  section.base_ = offset;
  section.size_ = size;
  return section;
}

void PartFile::map_resident() const {
  const std::lock_guard lock(mutex_);
  if (resident_.data() != nullptr) return;
  const std::uint64_t pages = layout_.resident_pages(page_size_);
  const std::uint64_t bytes = pages * payload_size() + 2 * Section::kSlack;
  const std::uint64_t granules = (bytes >> kGranuleShift) + 1;
  // Data and flags share a mapping: mappings are limited, and an index may have thousands of parts.
  const std::uint64_t mapped = bytes + granules + pages;
  // One huge page costs less than the many small ones that would be touched.
  const bool huge = identity_.use.dense_resident && mapped >= kHugePageBytes / 4;
  resident_ = Buffer<std::uint8_t>(huge ? std::max(mapped, kHugePageBytes) : mapped);
  if (huge) prefer_huge_pages(resident_.data(), kHugePageBytes);
  granule_ready_ = resident_.span().subspan(bytes, granules);
  page_loaded_ = resident_.span().subspan(bytes + granules, pages);
}

void PartFile::load_resident(PageReader& reader) const {
  if (layout_.resident_bytes == 0) return;
  map_resident();
  if (layout_.resident_bytes >= kHugeResidentBytes) resident_.use_huge_pages();
  load_granules(reader, 0, (layout_.resident_bytes - 1) >> kGranuleShift);
}

void PartFile::load_granules(PageReader& reader, std::uint64_t first, std::uint64_t last) const {
  const std::uint64_t payload = payload_size();
  const auto first_page = [&](std::uint64_t granule) {
    return (granule << kGranuleShift) / payload;
  };
  const auto end_page = [&](std::uint64_t granule) {
    const std::uint64_t end = ((granule + 1) << kGranuleShift) + Section::kSlack;
    return std::min<std::uint64_t>((end + payload - 1) / payload, page_loaded_.size());
  };

  std::uint64_t from = data_pages() + first_page(first);
  std::uint64_t to = data_pages() + end_page(last);
  // The wait for a bucket comes before any lock, since each query has a deadline of its own.
  const RemoteReads::Runs gathered =
      reader.is_remote() ? reader.remote().gather(*this, from, to) : RemoteReads::Runs();
  for (std::uint64_t page = from - data_pages(); page < to - data_pages(); ++page) {
    const auto loading = lock_awake(page_mutexes_[page % page_mutexes_.size()]);
    if (page_loaded_[page] != 0) continue;
    const PageRef fetched = reader.load(*this, data_pages() + page);
    populate_memory(&resident_[page * payload], payload);
    std::memcpy(&resident_[page * payload], fetched->payload().data(), payload);
    const auto lock = lock_awake(mutex_);
    __atomic_store_n(&page_loaded_[page], 1, __ATOMIC_RELAXED);
    loaded_bytes_ += payload;
    // The slack of the preceding granule may extend into this page.
    const std::uint64_t begin = std::max<std::uint64_t>((page * payload) >> kGranuleShift, 1) - 1;
    const std::uint64_t end = (((page + 1) * payload - 1) >> kGranuleShift) + 1;
    for (std::uint64_t granule = begin; granule < end; ++granule) {
      if (page_loaded_[first_page(granule)] != 0 && page_loaded_[end_page(granule) - 1] != 0) {
        __atomic_store_n(&granule_ready_[granule], 1, __ATOMIC_RELEASE);
      }
    }
    wholly_loaded_.store(loaded_bytes_ == page_loaded_.size() * payload, std::memory_order_release);
  }
}

void PartFile::forget_resident() const {
  if (loaded_bytes_ == 0) return;
  clear_memory(resident_.data(), resident_.size());
  loaded_bytes_ = 0;
  wholly_loaded_ = false;
}

void PartFile::fail(std::string_view cause) const { throw_damaged(path_, cause); }

void PartFile::check(Page& page, std::size_t bytes_read) const {
  page.require(bytes_read == page_size_, "the file ends before this page does");
  page.require(is_sound_page(identity_, page.number(), page.buffer()),
               "its checksum does not match");
}

Bytes Section::view(PageReader& reader, std::uint64_t offset, std::uint64_t length) const {
  if (offset > size_ || length > size_ - offset) fail_range();
  if (length == 0) {
    static constexpr std::uint8_t kZeros[kSlack] = {};
    return {kZeros, 0};
  }
  const std::uint64_t last = (base_ + offset + length - 1) >> PartFile::kGranuleShift;
  for (std::uint64_t granule = (base_ + offset) >> PartFile::kGranuleShift; granule <= last;
       ++granule) {
    if (!ready(granule)) {
      file_->load_granules(reader, granule, last);
      break;
    }
  }
  return {data_ + offset, length};
}

void Section::request(PageReader& reader, std::uint64_t offset) const {
  if (offset >= size_) return;
  const std::uint64_t page = (base_ + offset) / file_->payload_size();
  if (__atomic_load_n(&file_->page_loaded_[page], __ATOMIC_RELAXED) == 0) {
    reader.request_resident(*file_, file_->data_pages() + page);
  }
}

void Section::load(PageReader& reader, std::uint64_t offset) const {
  static_cast<void>(view(reader, offset, 1));
}

void Section::fail_range() const { file_->fail("a resident structure points outside itself"); }

}  // namespace psidex::io
