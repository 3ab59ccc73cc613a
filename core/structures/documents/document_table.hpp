#pragma once

#include <span>
#include <string_view>
#include <vector>

#include "core/structures/documents/borders.hpp"
#include "core/structures/documents/name_index.hpp"
#include "core/structures/documents/name_pages.hpp"

namespace psidex::core {

/// Writes a documents part within `memory` bytes.
class DocumentTableWriter {
 public:
  DocumentTableWriter(io::PartWriter& part, const ShardShape& shape, std::uint64_t memory);

  /// Adds the next document. `length` excludes the separator, and `newlines` counts '\n' bytes.
  void add(std::string_view name, std::uint64_t length, std::uint64_t newlines);
  /// Completes the table. The caller finishes the part.
  void finish();

 private:
  io::PartWriter& part_;
  BordersWriter borders_;
  NamePagesWriter names_;
  NameIndexWriter index_;
  std::uint64_t newlines_ = 0;
};

/// The documents of a shard. Borders are resident, and names are paged. Thread-safe. The
/// constructor reads nothing. Even if pages are damaged, every span has begin ≤ end < n.
class DocumentTable : public Borders {
 public:
  DocumentTable(const io::PartFile& part, const ShardShape& shape)
      : Borders(part, shape), names_(part), index_(part, shape.documents) {}

  /// Overwrites `out`, reusing its memory. Reads one page, unless the name is longer than a page.
  void record(io::PageReader& reader, std::uint64_t number, DocumentRecord& out) const {
    names_.read(reader, number, out);
  }
  [[nodiscard]] const NamePages& names() const { return names_; }
  /// Returns the documents with this name, ascending. Reads a few pages in a shard of any size.
  [[nodiscard]] std::vector<std::uint64_t> find(io::PageReader& reader,
                                                std::string_view name) const;

 private:
  NamePages names_;
  NameIndex index_;
};

}  // namespace psidex::core
