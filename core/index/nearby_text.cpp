#include "core/index/nearby_text.hpp"

#include <algorithm>
#include <cstring>

#include "core/base/unicode.hpp"

namespace psidex::core {
namespace {

/// A batch is full with this many hits or segments, and its rounds end with that many segments.
constexpr std::size_t kNearbyBatch = 768;
constexpr std::size_t kMostNearbySegments = 8 * kNearbyBatch;
constexpr unsigned kMostNearbyRounds = 16;

}  // namespace

void NearbyText::start(const Shard& shard, LineReach reach) {
  shard_ = &shard;
  reach_ = reach;
  fronts_.clear();
  wanted_.clear();
  pages_ = count_ = last_ = page_end_ = 0;
}

bool NearbyText::add(QueryReader& reader, const Extent& within, const Passage& hit) {
  if (&hit.shard != shard_ || std::max(wanted_.size(), fronts_.size() / 2) >= kNearbyBatch) {
    return false;
  }
  if (hit.begin < page_begin_ || hit.begin >= page_end_) {
    // The reader keeps the batch's pages, so that no round reads one again.
    if (pages_ == reader.depth()) return false;
    reader.keep_more(io::PageReader::kDefaultKeptPages + ++pages_);
    page_begin_ = hit.begin;
    page_end_ = shard_->text()->page_end(reader, hit.begin);
    if (page_end_ == 0) return false;
    shard_->text()->request(reader, hit.begin);
  }
  const Position begin = hit.begin - std::min(hit.begin - within.begin, kMaxCharacterBytes);
  const Position end = std::min(hit.end + kMaxCharacterBytes, within.end);
  for (Position at = begin - begin % kTextSegmentBytes; at < end; at += kTextSegmentBytes) want(at);
  fronts_.push_back({hit.begin, within.begin, reach_.before});
  fronts_.push_back({hit.begin, within.end, reach_.after});
  return true;
}

void NearbyText::decode(QueryReader& reader) {
  for (unsigned round = 0; round < kMostNearbyRounds && !wanted_.empty(); ++round) {
    decode_wanted(reader);
    std::uint64_t newlines = 0;
    for (Front& front : fronts_) newlines += advance(front);
    if (newlines == 0 || count_ + wanted_.size() > kMostNearbySegments) return;
    std::erase_if(
        fronts_, [](const Front& front) { return front.newlines == 0 || front.at == front.limit; });
  }
}

const TextBlock* NearbyText::search(Position position) {
  const std::size_t next = position < segments_[last_].begin ? last_ - 1 : last_ + 1;
  last_ = next < count_ && segments_[next].contains(position)
              ? next
              : last_up_to(position, count_, [&](std::size_t at) { return segments_[at].begin; });
  return segments_[last_].contains(position) ? &segments_[last_] : nullptr;
}

void NearbyText::want(Position position) {
  position -= position % kTextSegmentBytes;
  if (wanted_.empty() || wanted_.back() != position) wanted_.push_back(position);
}

void NearbyText::decode_wanted(QueryReader& reader) {
  reader.check_stop();
  if (!std::ranges::is_sorted(wanted_)) std::ranges::sort(wanted_);
  wanted_.erase(std::unique(wanted_.begin(), wanted_.end()), wanted_.end());
  if (segments_.size() < count_ + wanted_.size()) segments_.resize(count_ + wanted_.size());
  const std::span all = std::span(segments_).first(count_ + wanted_.size());
  shard_->text()->read_segments(reader, wanted_, all.subspan(count_));
  std::inplace_merge(all.begin(), all.subspan(count_).begin(), all.end(),
                     [](const TextBlock& a, const TextBlock& b) { return a.begin < b.begin; });
  count_ = all.size();
  wanted_.clear();
}

std::uint64_t NearbyText::advance(Front& front) {
  const std::uint64_t missing = front.newlines;
  while (front.newlines > 0 && front.at != front.limit) {
    const bool backward = front.limit < front.at;
    const Position next = backward ? front.at - 1 : front.at;
    const TextBlock* segment = find(*shard_, next);
    if (segment == nullptr) {
      want(next);
      break;
    }
    const std::uint8_t* const bytes = segment->bytes.data();
    const std::size_t offset = front.at - segment->begin;
    const void* const newline =
        backward ? ::memrchr(bytes, '\n', offset)
                 : std::memchr(bytes + offset, '\n', segment->bytes.size() - offset);
    if (newline == nullptr) {
      front.at = backward ? segment->begin : segment->end();
    } else {
      front.at = segment->begin + (static_cast<const std::uint8_t*>(newline) - bytes) + !backward;
      --front.newlines;
    }
    front.at = backward ? std::max(front.at, front.limit) : std::min(front.at, front.limit);
  }
  return missing - front.newlines;
}

}  // namespace psidex::core
