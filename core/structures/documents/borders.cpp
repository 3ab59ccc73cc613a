#include "core/structures/documents/borders.hpp"

#include <algorithm>
#include <stdexcept>
#include <vector>

#include "core/base/cpu.hpp"

#ifdef __SSE2__
#include <emmintrin.h>
#endif

namespace psidex::core {
namespace {

/// A table of this many buckets fits in a processor's cache, so it may have two buckets for each
/// document. A larger table has several documents in each bucket.
constexpr std::uint64_t kCheapBuckets = std::uint64_t{1} << 16;
constexpr std::uint64_t kCheapBucketsPerDocument = 2;
constexpr std::uint64_t kDocumentsPerBucket = 8;
/// The low bits leave the top bit of their word clear, so they can be compared as signed numbers.
constexpr unsigned kMaxBorderShift = 31;
constexpr std::size_t kScannedLowBytes = io::Section::kSlack;

/// Counts the leading values below `wanted` among the kScannedLowBytes bytes at `lows`.
template <class Low>
std::uint64_t leading_lows_below(const std::uint8_t* lows, std::uint64_t wanted) {
#ifdef __SSE2__
  const auto below = [&](std::size_t part) {
    const auto values = load<__m128i>(lows + part * sizeof(__m128i));
    if constexpr (sizeof(Low) == 2) {
      return _mm_cmplt_epi16(values, _mm_set1_epi16(static_cast<std::int16_t>(wanted)));
    } else {
      return _mm_cmplt_epi32(values, _mm_set1_epi32(static_cast<std::int32_t>(wanted)));
    }
  };
  const auto bits = [&](std::size_t part) {
    return static_cast<std::uint64_t>(
        _mm_movemask_epi8(_mm_packs_epi16(below(part), below(part + 1))));
  };
  return std::countr_one(bits(0) | bits(2) << 16) / (sizeof(Low) / 2);
#else
  std::uint64_t count = 0;
  while (count < kScannedLowBytes / sizeof(Low) && load<Low>(lows + count * sizeof(Low)) < wanted) {
    ++count;
  }
  return count;
#endif
}

/// Selects without a branch, since the condition is unpredictable.
std::uint64_t choose_border(bool condition, std::uint64_t if_true, std::uint64_t if_false) {
  return if_false ^ ((if_true ^ if_false) & (0 - std::uint64_t{condition}));
}

const ShardShape& checked_shape(const io::PartFile& part, const ShardShape& shape) {
  part.require(
      shape.documents > 0 && shape.documents <= shape.length && shape.length <= kMaxShardLength,
      "its number of documents is impossible");
  return shape;
}

}  // namespace

BorderLayout::BorderLayout(const ShardShape& shape)
    : number_bits(bit_length(shape.documents - 1)),
      position_bits(shape.position_bits()),
      entry_bytes((number_bits + 2 * position_bits + 7) / 8) {
  const std::uint64_t cheap = std::min(kCheapBucketsPerDocument * shape.documents, kCheapBuckets);
  const std::uint64_t most = std::max(cheap, shape.documents / kDocumentsPerBucket);
  shift = std::min(bit_length((shape.length - 1) / most), kMaxBorderShift);
  low_bytes = shift < 16 ? 2 : 4;
  buckets = ((shape.length - 1) >> shift) + 1;
}

BordersWriter::BordersWriter(io::PartWriter& part, const ShardShape& shape)
    : shape_(shape),
      layout_(shape),
      entries_(part.section(kBorderEntriesSection)),
      lows_(part.section(kBorderLowsSection)) {}

void BordersWriter::add(std::uint64_t length) {
  const Position begin = documents_ == 0 ? 0 : last_.end + 1;
  last_ = {documents_++, begin, begin + length};
  for (; (buckets_ << layout_.shift) <= last_.end; ++buckets_) write_entry();
  std::uint8_t low[sizeof(std::uint64_t)];
  store(low, last_.end & low_mask(layout_.shift));
  lows_.write({low, layout_.low_bytes});
}

void BordersWriter::write_entry() {
  entry_.clear();
  entry_.write(last_.number, layout_.number_bits);
  entry_.write(last_.begin, layout_.position_bits);
  entry_.write(last_.end, layout_.position_bits);
  entries_.write(entry_.bytes());
}

void BordersWriter::finish() {
  if (documents_ != shape_.documents || last_.end + 1 != shape_.length) {
    throw std::logic_error("the documents do not add up to their shard");
  }
  write_entry();
}

Borders::Borders(const io::PartFile& part, const ShardShape& shape)
    : part_(part),
      shape_(checked_shape(part, shape)),
      layout_(shape),
      entries_(part.section(kBorderEntriesSection)),
      lows_(part.section(kBorderLowsSection)) {
  part.require(entries_.size() == (layout_.buckets + 1) * layout_.entry_bytes,
               "its table of document borders has the wrong size");
}

inline void Borders::require(bool condition) const {
  if (!condition) [[unlikely]] {
    part_.fail("its document borders are out of order");
  }
}

[[gnu::always_inline]] inline Borders::Bucket Borders::bucket_at(io::PageReader& reader,
                                                                 std::uint64_t index) const {
  // Two entries take at most 36 bytes, which a section's slack covers.
  const std::uint8_t* entry = entries_.at(reader, index * layout_.entry_bytes);
  const std::uint8_t* next = entry + layout_.entry_bytes;
  const unsigned number_bits = layout_.number_bits;
  const unsigned position_bits = layout_.position_bits;
  const Bucket bucket{index << layout_.shift, load_bits(entry, 0, number_bits),
                      load_bits(next, 0, number_bits), load_bits(entry, number_bits, position_bits),
                      load_bits(next, number_bits + position_bits, position_bits)};
  require(bucket.first <= bucket.next && bucket.next < shape_.documents);
  return bucket;
}

std::uint64_t Borders::low(io::PageReader& reader, std::uint64_t number) const {
  return lows_.bits(reader, 8 * number * layout_.low_bytes, layout_.shift);
}

DocumentSpan Borders::span_of(io::PageReader& reader, const Bucket& bucket,
                              std::uint64_t number) const {
  DocumentSpan span{number, bucket.first_begin, bucket.next_end};
  if (number != bucket.first) span.begin = bucket.base + low(reader, number - 1) + 1;
  if (number != bucket.next) span.end = bucket.base + low(reader, number);
  require(span.begin <= span.end && span.end < shape_.length);
  return span;
}

DocumentSpan Borders::search(io::PageReader& reader, Position position) const {
  const Bucket bucket = bucket_at(reader, position >> layout_.shift);
  const auto begin_of = [&](std::uint64_t later) {
    return bucket.base + low(reader, bucket.first + later - 1) + 1;
  };
  const std::uint64_t number =
      bucket.first + last_up_to(position, bucket.next - bucket.first + 1, begin_of);
  const DocumentSpan span = span_of(reader, bucket, number);
  require(span.begin <= position && position <= span.end);
  return span;
}

template <class Low>
[[gnu::always_inline]] inline DocumentSpan Borders::scan(io::PageReader& reader,
                                                         const Bucket& bucket,
                                                         Position position) const {
  const std::uint64_t count = bucket.next - bucket.first;
  if (count >= kScannedLowBytes / sizeof(Low)) [[unlikely]] {
    return search(reader, position);
  }
  const std::uint8_t* lows = lows_.at(reader, bucket.first * sizeof(Low));
  const std::uint64_t index =
      std::min(leading_lows_below<Low>(lows, position - bucket.base), count);
  const auto end_of = [&](std::uint64_t at) {
    return bucket.base + load<Low>(lows + at * sizeof(Low));
  };
  const DocumentSpan span{
      bucket.first + index,
      choose_border(index == 0, bucket.first_begin, end_of(index - std::uint64_t{index > 0}) + 1),
      choose_border(index == count, bucket.next_end, end_of(index))};
  require(span.begin <= position && position <= span.end && span.end < shape_.length);
  return span;
}

template <class Low>
void Borders::scan_all(io::PageReader& reader, std::span<const Position> positions,
                       std::uint64_t first_document, Match* out) const {
  const auto match_in = [&](const Bucket& bucket, Position position) {
    const DocumentSpan span = scan<Low>(reader, bucket, position);
    return Match{first_document + span.number, position - span.begin};
  };
  if (layout_.buckets <= kCheapBuckets) {
    for (const Position position : positions) {
      *out++ = match_in(bucket_at(reader, position >> layout_.shift), position);
    }
    return;
  }
  // Entries are prefetched one round ahead, and low bits between the two loops of a round.
  constexpr std::size_t kAtOnce = 32;
  Bucket buckets[kAtOnce];
  for (std::size_t done = 0; done < positions.size(); done += kAtOnce) {
    const std::size_t count = std::min(kAtOnce, positions.size() - done);
    for (std::size_t index = 0; index < count; ++index) {
      if (done + index + kAtOnce < positions.size()) {
        const std::uint64_t later = positions[done + index + kAtOnce] >> layout_.shift;
        entries_.prefetch(later * layout_.entry_bytes);
        entries_.prefetch((later + 2) * layout_.entry_bytes);
      }
      buckets[index] = bucket_at(reader, positions[done + index] >> layout_.shift);
      lows_.prefetch(buckets[index].first * sizeof(Low));
      lows_.prefetch(buckets[index].first * sizeof(Low) + kScannedLowBytes - 1);
    }
    for (std::size_t index = 0; index < count; ++index) {
      out[done + index] = match_in(buckets[index], positions[done + index]);
    }
  }
}

DocumentSpan Borders::span_at(io::PageReader& reader, Position position) const {
  require(position < shape_.length);
  if (shape_.documents == 1) return {0, 0, shape_.length - 1};
  const Bucket bucket = bucket_at(reader, position >> layout_.shift);
  return layout_.low_bytes == 2 ? scan<std::uint16_t>(reader, bucket, position)
                                : scan<std::uint32_t>(reader, bucket, position);
}

void Borders::load_together(io::PageReader& reader, std::span<const Position> positions) const {
  const auto bucket_of = [&](std::size_t at) { return positions[at] >> layout_.shift; };
  auto request_entry = reader.requests_ahead(positions.size(), [&](std::size_t at) {
    entries_.request(reader, bucket_of(at) * layout_.entry_bytes);
  });
  std::vector<std::uint64_t> offsets(positions.size());
  for (std::size_t at = 0; at < positions.size(); ++at) {
    request_entry(at);
    offsets[at] = bucket_at(reader, bucket_of(at)).first * layout_.low_bytes;
  }
  auto request_low = reader.requests_ahead(
      positions.size(), [&](std::size_t at) { lows_.request(reader, offsets[at]); });
  for (std::size_t at = 0; at < positions.size(); ++at) {
    request_low(at);
    static_cast<void>(lows_.at(reader, offsets[at]));
  }
}

void Borders::matches_at(io::PageReader& reader, std::span<const Position> positions,
                         std::uint64_t first_document, Match* out) const {
  if (shape_.documents > 1 && positions.size() > 1 && !entries_.wholly_loaded() &&
      reader.wants_requests()) {
    load_together(reader, positions);
  }
  if (shape_.documents == 1) {
    // The top bit is set if any position lies past the text.
    const std::uint64_t past = with_best_instructions([=, last = shape_.length - 1] {
      std::uint64_t bits = 0;
      for (std::size_t index = 0; index < positions.size(); ++index) {
        const Position position = positions[index];
        bits |= position | (last - position);
        out[index] = {first_document, position};
      }
      return bits;
    });
    require(past >> 63 == 0);
  } else if (layout_.low_bytes == 2) {
    scan_all<std::uint16_t>(reader, positions, first_document, out);
  } else {
    scan_all<std::uint32_t>(reader, positions, first_document, out);
  }
}

DocumentSpan Borders::span(io::PageReader& reader, std::uint64_t number) const {
  if (shape_.documents == 1 && number == 0) return {0, 0, shape_.length - 1};
  // The document's separator lies in the last bucket that starts in or before the document.
  const auto first_of = [&](std::uint64_t index) {
    return entries_.bits(reader, 8 * index * layout_.entry_bytes, layout_.number_bits);
  };
  const Bucket bucket = bucket_at(reader, last_up_to(number, layout_.buckets, first_of));
  require(bucket.first <= number && number <= bucket.next);
  return span_of(reader, bucket, number);
}

}  // namespace psidex::core
