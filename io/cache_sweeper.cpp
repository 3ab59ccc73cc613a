#include "io/cache_sweeper.hpp"

#include <algorithm>

namespace psidex::io {

void CacheSweeper::note(std::uint64_t offset, std::uint64_t length) {
  constexpr std::uint64_t kPage = 4096;
  if (length == 0) return;
  const Range range{offset / kPage * kPage, (offset + length + kPage - 1) / kPage * kPage};
  const std::lock_guard lock(mutex_);
  noted_[0].push_back(range);
  bytes_ += range.end - range.begin;
  if (bytes_ >= kBytesPerSweep) sweep();
}

void CacheSweeper::sweep() {
  file_.write_back();
  // Only ranges from before the last sweep have reached the disk. The oldest are evicted a second
  // time, because the kernel keeps a large folio that crosses the end of a range.
  std::vector<Range>& ranges = noted_[2];
  ranges.insert(ranges.end(), noted_[1].begin(), noted_[1].end());
  std::ranges::sort(ranges, {}, &Range::begin);
  for (auto next = ranges.begin(); next != ranges.end();) {
    Range joined = *next;
    for (; next != ranges.end() && next->begin <= joined.end; ++next) {
      joined.end = std::max(joined.end, next->end);
    }
    file_.drop_cached(joined.begin, joined.end - joined.begin);
  }
  ranges.clear();
  std::rotate(noted_.begin(), noted_.begin() + 2, noted_.end());
  bytes_ = 0;
}

}  // namespace psidex::io
