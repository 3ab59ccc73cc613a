#include "core/documents/borders.hpp"

#include <stdexcept>

#include "core/documents/layout.hpp"

namespace psidex::core {
namespace {

/// A table of this many buckets fits a processor's cache, so it may be generous. A larger one is
/// shared among several documents a bucket.
constexpr std::uint64_t kCheapBuckets = std::uint64_t{1} << 15;
constexpr std::uint64_t kCheapBucketsPerDocument = 16;
constexpr std::uint64_t kDocumentsPerBucket = 6;
constexpr std::uint64_t kPendingLowBits = 4096;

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
  shift = std::max(1U, bit_length((shape.length - 1) / most));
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
  pending_lows_.write(last_.end & low_mask(layout_.shift), layout_.shift);
  if (pending_lows_.size() >= kPendingLowBits) pending_lows_.drain_to(lows_);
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
  lows_.write(pending_lows_.bytes());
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

DocumentSpan Borders::span(io::PageReader& reader, std::uint64_t number) const {
  // The last bucket that starts in this document or before it holds its separator.
  const auto first_of = [&](std::uint64_t index) {
    return entries_.bits(reader, 8 * index * layout_.entry_bytes, layout_.number_bits);
  };
  std::uint64_t index = 0;
  for (std::uint64_t count = layout_.buckets; count > 1; count -= count / 2) {
    index += first_of(index + count / 2) <= number ? count / 2 : 0;
  }
  const Bucket bucket = bucket_at(reader, index);
  require(bucket.first <= number && number <= bucket.next);
  return span_in(reader, bucket, number);
}

}  // namespace psidex::core
