#pragma once

#include "core/structures/documents/layout.hpp"
#include "core/structures/documents/page_cursor.hpp"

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
  /// Starts reading the page of a record, if the reader wants requests.
  void request(io::PageReader& reader, std::uint64_t number) const {
    directory_.request(reader, number);
  }

  /// Reads names for one thread at a time. A name that follows the last one takes one step, where
  /// read() decodes nine records on average.
  class Cursor {
   public:
    /// `pages` must outlive the cursor, and hold `records` records.
    Cursor(const NamePages& pages, std::uint64_t records)
        : names_(pages), pages_(pages.part_, pages.directory_, records) {}

    /// Valid until the next call.
    [[nodiscard]] std::string_view read(io::PageReader& reader, std::uint64_t number);

   private:
    const NamePages& names_;
    PageCursor pages_;
    /// The next record: its number within the page, and its offset.
    std::uint64_t next_ = 0;
    std::size_t offset_ = 0;
    /// The bases of the records: the page's first name, and the first `length_` bytes of `last_`.
    std::string_view first_;
    std::string last_;
    std::size_t length_ = 0;
    std::string long_name_;
  };

 private:
  void read_long_name(io::PageReader& reader, std::uint64_t offset, std::uint64_t length,
                      std::string& out) const;

  const io::PartFile& part_;
  PageDirectory directory_;
  std::uint64_t first_long_page_;
  std::uint64_t long_pages_;
};

}  // namespace psidex::core
