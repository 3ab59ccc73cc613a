#include "core/match/approximate/candidates.hpp"

#include <algorithm>

#include "core/base/bits.hpp"
#include "io/radix_sort.hpp"

namespace psidex::core::sequences {

bool Candidates::flush() {
  const auto kind_of = [](std::uint64_t claim) {
    return static_cast<unsigned>(claim & low_mask(kPositionShift));
  };
  const Shard& shard = setting_.shard;
  const Strand& strand = pieces_.strand();
  const auto is_unsure = [&](std::uint64_t claim) { return kind_of(claim) >= kUnsure; };
  if (std::ranges::any_of(claims_, is_unsure)) io::radix_sort(claims_);

  hits_.clear();
  auto request_text = setting_.reader.requests_ahead(claims_.size(), [&](std::size_t at) {
    const Position later = claims_[at] >> kPositionShift;
    if (later != claims_[at - 1] >> kPositionShift && is_unsure(claims_[at])) {
      shard.text()->request(setting_.reader, later);
    }
  });
  for (std::size_t next = 0; next < claims_.size();) {
    // A sure claim comes first among those of its position, and spares the others the text.
    const std::uint64_t first = claims_[next];
    const Position position = first >> kPositionShift;
    unsigned searches = 0;
    for (; next < claims_.size() && claims_[next] >> kPositionShift == position; ++next) {
      searches |= 1U << kind_of(claims_[next]) >> kUnsure;
    }
    if (position + strand.size() >= shard.shape().length) continue;
    std::optional<unsigned> mismatches = kind_of(first);
    if (is_unsure(first)) {
      request_text(next);
      mismatches = compare(position, searches);
    }
    if (mismatches) {
      hits_.push_back({position, static_cast<std::uint8_t>(*mismatches), strand.reverse()});
    }
  }
  claims_.clear();
  return hits_.empty() || sink_(hits_);
}

std::optional<unsigned> Candidates::compare(Position position, unsigned searches) const {
  const Strand& strand = pieces_.strand();
  const Position end = position + strand.size();
  if (setting_.shard.documents().span_at(setting_.reader, position).end < end) return std::nullopt;

  struct {
    std::size_t done = 0;
    std::size_t count = 0;
    std::array<std::size_t, kMaxSequenceMismatches> indexes{};
  } found;
  const BytesSink compare_next = [this, &found](io::Bytes text) {
    setting_.poll();
    for (const std::uint8_t byte : text) {
      const std::size_t index = found.done++;
      if (pieces_.strand().accepts(index, byte)) continue;
      if (found.count == setting_.options.mismatches) return false;
      found.indexes[found.count++] = index;
    }
    return true;
  };
  // In growing stretches, so that an early difference decodes little.
  for (std::size_t stretch = 256; found.done < strand.size(); stretch *= 8) {
    const Position begin = position + found.done;
    if (!setting_.shard.text()->extract(setting_.reader, begin, std::min(end, begin + stretch),
                                        compare_next)) {
      return std::nullopt;
    }
  }
  const unsigned owner = pieces_.owner(std::span(found.indexes).first(found.count));
  if ((searches >> owner & 1) == 0) return std::nullopt;
  return static_cast<unsigned>(found.count);
}

}  // namespace psidex::core::sequences
