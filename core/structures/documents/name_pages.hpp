#pragma once

#include "core/format/page_directory.hpp"
#include "core/structures/documents/layout.hpp"

// Each document's record, in the documents' order. A record is front coded against the one before
// it, or at a restart point against the first of its page. A name that no page could hold goes into
// pages of long names, which follow the others.

namespace psidex::core {

/// Writes the first pages of a part. Holds one page.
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
  std::uint64_t records_ = 0;  ///< In page_.
  std::string entry_;
  DocumentRecord first_;
  DocumentRecord previous_;
};

/// Thread-safe. Making one reads nothing.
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
