#pragma once

#include <algorithm>

#include "core/bits.hpp"
#include "core/documents/document_table.hpp"

// Where the documents lie in T. T is cut into buckets of 2^shift positions. Each bucket has an
// entry for the document that holds its first position, and each separator keeps only its low
// `shift` bits: Elias and Fano's code, with a table in place of the unary half.

namespace psidex::core {

/// The widths and counts that follow from a shard's shape.
struct BorderLayout {
  explicit BorderLayout(const ShardShape& shape);

  unsigned number_bits;
  unsigned position_bits;
  unsigned entry_bytes;
  unsigned shift = 0;
  /// One more entry follows them, for the last document.
  std::uint64_t buckets;
};

class BordersWriter {
 public:
  BordersWriter(io::PartWriter& part, const ShardShape& shape);

  /// The next document's bytes, without its separator.
  void add(std::uint64_t length);
  void finish();

 private:
  void write_entry();

  ShardShape shape_;
  BorderLayout layout_;
  io::Spool& entries_;
  io::Spool& lows_;
  BitWriter entry_;
  BitWriter pending_lows_;
  std::uint64_t documents_ = 0;
  std::uint64_t buckets_ = 0;
  DocumentSpan last_;
};

/// Thread-safe. Making one reads nothing.
class Borders {
 public:
  Borders(const io::PartFile& part, const ShardShape& shape);

  /// A binary search over the buckets.
  [[nodiscard]] DocumentSpan span(io::PageReader& reader, std::uint64_t number) const;

  /// Two neighbouring entries, and a binary search over the separators between them.
  [[nodiscard]] DocumentSpan span_at(io::PageReader& reader, Position position) const {
    const Bucket bucket = bucket_at(reader, position >> layout_.shift);
    const std::uint64_t wanted = position - bucket.base;
    std::uint64_t number = bucket.first;
    if (std::uint64_t count = bucket.next - bucket.first; count > 0) {
      for (; count > 1; count -= count / 2) {
        number += low(reader, number + count / 2 - 1) < wanted ? count / 2 : 0;
      }
      number += low(reader, number) < wanted ? 1 : 0;
    }
    const DocumentSpan span = span_in(reader, bucket, number);
    require(span.begin <= position && position <= span.end);
    return span;
  }

 private:
  /// The separators of documents [first, next) lie in the bucket that starts at `base`.
  struct Bucket {
    Position base;
    std::uint64_t first;
    std::uint64_t next;
    Position first_begin;
    Position next_end;
  };

  void require(bool condition) const {
    if (!condition) [[unlikely]] {
      part_.fail("its document borders are out of order");
    }
  }

  [[nodiscard]] Bucket bucket_at(io::PageReader& reader, std::uint64_t index) const {
    // Two entries take at most 36 bytes, which a section's slack covers.
    const std::uint8_t* entry = entries_.at(reader, index * layout_.entry_bytes);
    const std::uint8_t* next = entry + layout_.entry_bytes;
    const unsigned number_bits = layout_.number_bits;
    const unsigned position_bits = layout_.position_bits;
    const Bucket bucket{index << layout_.shift, load_bits(entry, 0, number_bits),
                        load_bits(next, 0, number_bits),
                        load_bits(entry, number_bits, position_bits),
                        load_bits(next, number_bits + position_bits, position_bits)};
    require(bucket.first <= bucket.next && bucket.next < shape_.documents);
    return bucket;
  }

  [[nodiscard]] std::uint64_t low(io::PageReader& reader, std::uint64_t number) const {
    return lows_.bits(reader, number * layout_.shift, layout_.shift);
  }

  /// For bucket.first ≤ number ≤ bucket.next.
  [[nodiscard]] DocumentSpan span_in(io::PageReader& reader, const Bucket& bucket,
                                     std::uint64_t number) const {
    DocumentSpan span{number, bucket.first_begin, bucket.next_end};
    if (bucket.first != bucket.next) {
      // Both are loaded and then chosen by masks, since a branch here would be unpredictable.
      const Position begin = bucket.base + low(reader, number - (number > 0 ? 1 : 0)) + 1;
      const Position end = bucket.base + low(reader, number);
      span.begin ^= (span.begin ^ begin) & (0 - std::uint64_t{number != bucket.first});
      span.end ^= (span.end ^ end) & (0 - std::uint64_t{number != bucket.next});
    }
    require(span.begin <= span.end && span.end < shape_.length);
    return span;
  }

  const io::PartFile& part_;
  ShardShape shape_;
  BorderLayout layout_;
  io::Section entries_;
  io::Section lows_;
};

}  // namespace psidex::core
