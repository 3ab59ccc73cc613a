#include "io/input/splits.hpp"

#include <algorithm>

#include "io/input/byte_stream.hpp"

namespace psidex::io {

void SplitPlanner::add(std::uint64_t bytes, std::uint64_t stored_bytes, InputFormat records) {
  if (records == InputFormat::kAuto || bytes <= size_) {
    ++open_.end;
    open_.bytes += bytes;
    if (open_.bytes >= size_) end_split();
    return;
  }
  if (open_.end > open_.first) end_split();
  // Each slice reads up to a window more than it holds.
  const std::uint64_t slices =
      std::min((bytes - 1) / size_, stored_bytes / ByteStream::kWindow) + 1;
  const std::uint64_t input = open_.first;
  const std::uint64_t step = stored_bytes / slices;
  for (std::uint64_t slice = 0; slice < slices; ++slice) {
    open_ = {input, input + 1, bytes / slices, open_.bytes_before, records, slice * step};
    if (slice + 1 < slices) open_.to = open_.from + step;
    end_split();
  }
}

void SplitPlanner::end_split() {
  splits_.push_back(open_);
  open_ = {open_.end, open_.end, 0, open_.bytes_before + open_.bytes};
}

std::vector<InputSplit> SplitPlanner::finish() {
  if (open_.end > open_.first) end_split();
  return std::move(splits_);
}

}  // namespace psidex::io
