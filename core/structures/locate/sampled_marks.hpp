#pragma once

#include <cstdint>
#include <optional>

#include "core/base/types.hpp"
#include "core/format/page_directory.hpp"

// The marks are the rows whose cells are sampled. Every step of a walk looks one up, so they have
// pages of their own, which stay in the cache better than the samples would. A page holds its marks
// in the code of Elias and Fano: the low bits of each, and in unary how many share the high bits.

namespace psidex::core {

struct MarkPageHeader {
  std::uint64_t marks_before;
  Row first_mark;
  std::uint32_t marks;
  std::uint32_t buckets;
};

/// Writes a part's first pages, and their directory. Holds two pages.
class MarkWriter {
 public:
  /// About one row in `rate` is marked.
  MarkWriter(io::PartWriter& part, DirectoryKind directory, std::uint64_t rate);

  /// In ascending order.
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
  /// Of the open page, with the buckets that have ended.
  MarkPageHeader header_{};
  BitWriter restarts_;
  BitWriter highs_;
  BitWriter lows_;
};

/// A page of marks. Trusts nothing in it.
class MarkPage {
 public:
  MarkPage(io::PageRef page, std::uint64_t rate);

  /// If `row` is marked, the marks before it. The directory must have led from `row` to this page.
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
