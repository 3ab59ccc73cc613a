#include "core/index/rehearsal.hpp"

#include <algorithm>
#include <utility>
#include <vector>

namespace psidex::core {
namespace {

constexpr std::uint64_t kCautiousReadAheadBytes = std::uint64_t{4} << 20;

}  // namespace

std::size_t Rehearsal::run(std::size_t first, std::size_t end, std::uint64_t most_bytes,
                           const Work& work) {
  struct Item {
    /// Of the pages that this item was the first to use.
    std::uint64_t bytes = 0;
    bool is_done = false;
  };
  std::vector<Item> items;
  io::RemoteReads& remote = reader_.remote();
  remote.measure();
  for (unsigned waits = 0; waits < kMostWaits; ++waits) {
    bool lacks_pages = false;
    std::uint64_t bytes = 0;
    for (std::size_t at = 0; first + at < end; ++at) {
      Item& item = at < items.size() ? items[at] : items.emplace_back();
      bytes += item.bytes;
      if (bytes >= most_bytes) end = first + std::max<std::size_t>(at, 1);
      if (bytes >= most_bytes || item.is_done) continue;
      const std::uint64_t before = remote.measured_bytes();
      full_at_ = before + most_bytes - bytes;
      item.is_done = attempt([&] { work(*this, first + at); });
      lacks_pages = lacks_pages || !item.is_done;
      item.bytes += remote.measured_bytes() - before;
      bytes += remote.measured_bytes() - before;
    }
    if (!lacks_pages) break;
    wait();
  }
  return end;
}

ReadAhead::ReadAhead(io::PageReader& reader, std::size_t items, Rehearsal::Work work,
                     bool may_stop_early)
    : reader_(reader),
      items_(items),
      work_(std::move(work)),
      prepared_(reader.is_remote() && !reader.remote().rehearses() ? 0 : items),
      most_bytes_(may_stop_early ? kCautiousReadAheadBytes : io::RemoteReads::kWantedBytes) {}

std::size_t ReadAhead::prepare(std::size_t first) {
  if (first >= items_) return items_;
  prepared_ = Rehearsal(reader_).run(first, items_, most_bytes_, work_);
  most_bytes_ = std::min(2 * most_bytes_, io::RemoteReads::kWantedBytes);
  return prepared_;
}

}  // namespace psidex::core
