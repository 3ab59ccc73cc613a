#pragma once

#include <span>

#include "core/base/bits.hpp"
#include "core/structures/documents/layout.hpp"
#include "io/page_reader.hpp"
#include "io/part_writer.hpp"
#include "psidex/index.hpp"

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
  unsigned shift;
  /// 2 or 4.
  unsigned low_bytes;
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
  std::uint64_t documents_ = 0;
  std::uint64_t buckets_ = 0;
  DocumentSpan last_;
};

/// Thread-safe. Making one reads nothing, and no query reads a data page.
class Borders {
 public:
  Borders(const io::PartFile& part, const ShardShape& shape);

  /// A binary search over the buckets.
  [[nodiscard]] DocumentSpan span(io::PageReader& reader, std::uint64_t number) const;

  /// The document with begin ≤ position ≤ end. It takes two neighbouring entries, and one
  /// comparison with all the separators between them.
  [[nodiscard]] DocumentSpan span_at(io::PageReader& reader, Position position) const;
  /// Each position's document, numbered from `first_document`, and offset, into `out`. Quicker than
  /// span_at() for many, since their cache misses overlap.
  void matches_at(io::PageReader& reader, std::span<const Position> positions,
                  std::uint64_t first_document, Match* out) const;

 private:
  /// The separators of documents [first, next) lie in the bucket that starts at `base`.
  struct Bucket {
    Position base;
    std::uint64_t first;
    std::uint64_t next;
    Position first_begin;
    Position next_end;
  };

  void require(bool condition) const;
  [[nodiscard]] Bucket bucket_at(io::PageReader& reader, std::uint64_t index) const;
  [[nodiscard]] std::uint64_t low(io::PageReader& reader, std::uint64_t number) const;
  /// For bucket.first ≤ number ≤ bucket.next.
  [[nodiscard]] DocumentSpan span_of(io::PageReader& reader, const Bucket& bucket,
                                     std::uint64_t number) const;
  /// A binary search, for a bucket with more separators than scan() compares at once.
  [[nodiscard]] DocumentSpan search(io::PageReader& reader, Position position) const;
  template <class Low>
  [[nodiscard]] DocumentSpan scan(io::PageReader& reader, const Bucket& bucket,
                                  Position position) const;
  template <class Low>
  void scan_all(io::PageReader& reader, std::span<const Position> positions,
                std::uint64_t first_document, Match* out) const;

  const io::PartFile& part_;
  ShardShape shape_;
  BorderLayout layout_;
  io::Section entries_;
  io::Section lows_;
};

}  // namespace psidex::core
