#pragma once

#include <cstdint>
#include <optional>

#include "core/base/types.hpp"
#include "core/format/page_directory.hpp"

// The marks are the rows whose cells are sampled. Every step of a walk tests for a mark, so the
// marks have pages of their own, which stay cached better than the samples would. A page is an
// Elias–Fano code: each mark's low bits, and in unary the number of marks that share high bits.

namespace psidex::core {

struct MarkPageHeader {
  std::uint64_t marks_before;
  Row first_mark;
  std::uint32_t marks;
  std::uint32_t buckets;
};

/// Writes the marks as a part's first pages, with their directory. Buffers two pages.
class MarkWriter {
 public:
  /// About one row in `rate` is marked.
  MarkWriter(io::PartWriter& part, DirectoryKind directory, std::uint64_t rate);

  /// Rows must be marked in ascending order.
  void mark(Row row);
  /// At least one of the `rows` must have been marked.
  void finish(std::uint64_t rows);

 private:
  void end_bucket();
  void end_page(Row end);

  io::PartWriter& part_;
  PageDirectoryWriter directory_;
  unsigned low_bits_;
  Row page_begin_ = 0;
  /// The open page's header, which counts only the buckets that have ended.
  MarkPageHeader header_{};
  BitWriter restarts_;
  BitWriter highs_;
  BitWriter lows_;
};

/// Reads an untrusted page of marks.
class MarkPage {
 public:
  MarkPage(io::PageRef page, std::uint64_t rate);

  /// Returns the number of earlier marks if `row` is marked. The directory must map `row` here.
  [[nodiscard]] std::optional<std::uint64_t> rank_if_marked(Row row) const;

 private:
  io::PageRef page_;
  unsigned low_bits_;
  MarkPageHeader header_;
  io::Bytes restarts_;
  io::Bytes highs_;
  io::Bytes lows_;
};

}  // namespace psidex::core
