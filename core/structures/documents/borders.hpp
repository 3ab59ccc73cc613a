#pragma once

#include <span>

#include "core/base/bits.hpp"
#include "core/structures/documents/layout.hpp"
#include "io/page_reader.hpp"
#include "io/part_writer.hpp"
#include "psidex/index.hpp"

// The borders tell where the documents lie in T. T is cut into buckets of 2^shift positions. Each
// bucket has an entry for the document that holds its first position, and each separator keeps only
// its low `shift` bits. This is the Elias–Fano code, with a table in place of the unary high bits.

namespace psidex::core {

/// The widths and counts that follow from a shard's shape.
struct BorderLayout {
  explicit BorderLayout(const ShardShape& shape);

  unsigned number_bits;
  unsigned position_bits;
  unsigned entry_bytes;
  unsigned shift;
  /// The bytes that hold a separator's low bits: 2 or 4.
  unsigned low_bytes;
  /// The table has an entry for each bucket, and one more for the last document.
  std::uint64_t buckets;
};

class BordersWriter {
 public:
  BordersWriter(io::PartWriter& part, const ShardShape& shape);

  /// Adds the next document. `length` does not count its separator.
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

/// Thread-safe. The constructor reads nothing, and no query reads a data page.
class Borders {
 public:
  Borders(const io::PartFile& part, const ShardShape& shape);

  /// Finds a document by its number, with a binary search over the buckets.
  [[nodiscard]] DocumentSpan span(io::PageReader& reader, std::uint64_t number) const;

  /// Finds the document with begin ≤ position ≤ end. Reads two neighbouring entries, and compares
  /// the position with all the separators between them at once.
  [[nodiscard]] DocumentSpan span_at(io::PageReader& reader, Position position) const;
  /// Writes each position's document, numbered from `first_document`, and offset to `out`. For many
  /// positions this is quicker than span_at(), since the cache misses overlap.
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
  /// Requires bucket.first ≤ number ≤ bucket.next.
  [[nodiscard]] DocumentSpan span_of(io::PageReader& reader, const Bucket& bucket,
                                     std::uint64_t number) const;
  /// Searches a bucket that has more separators than scan() compares at once.
  [[nodiscard]] DocumentSpan search(io::PageReader& reader, Position position) const;
  /// Loads the resident pages that the positions need, with many reads in flight.
  void load_together(io::PageReader& reader, std::span<const Position> positions) const;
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
