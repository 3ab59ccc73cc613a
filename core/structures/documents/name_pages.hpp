#pragma once

#include "core/format/page_directory.hpp"
#include "core/structures/documents/layout.hpp"

// The name pages hold each document's record, in document order. A record is front-coded against
// the previous record, or at a restart point against the page's first. A name too long for any page
// goes into the pages of long names, which follow the name pages.

namespace psidex::core {

/// Writes the first pages of a documents part. Buffers one page.
class NamePagesWriter {
 public:
  explicit NamePagesWriter(io::PartWriter& part);

  void add(std::string_view name, std::uint64_t newlines_before);
  /// Returns the number of the first page of long names.
  std::uint64_t finish();

 private:
  /// Codes the page's next record into entry_.
  void encode(std::string_view name, std::uint64_t newlines_before);
  void end_page();

  io::PartWriter& part_;
  PageDirectoryWriter directory_;
  io::SpoolPool pool_;
  io::Spool long_names_;
  std::vector<std::uint8_t> page_;
  std::vector<std::uint32_t> restarts_;
  std::uint64_t records_ = 0;  ///< The number of records in page_.
  std::string entry_;
  DocumentRecord first_;
  DocumentRecord previous_;
};

/// Thread-safe. The constructor reads nothing.
class NamePages {
 public:
  explicit NamePages(const io::PartFile& part);

  void read(io::PageReader& reader, std::uint64_t number, DocumentRecord& out) const;

 private:
  void read_long_name(io::PageReader& reader, std::uint64_t offset, std::uint64_t length,
                      std::string& out) const;

  const io::PartFile& part_;
  PageDirectory directory_;
  std::uint64_t first_long_page_;
  std::uint64_t long_pages_;
};

}  // namespace psidex::core
