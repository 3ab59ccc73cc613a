#pragma once

#include <cstdint>
#include <deque>
#include <string>
#include <string_view>
#include <vector>

#include "core/structures/documents/page_cursor.hpp"

// The fields part holds a shard's provenance again, by columns: one for the input file, and one for
// each kept field. A page has a dictionary of the distinct values of some consecutive documents,
// and a code for each of those. See docs/format/documents.md.

namespace psidex::core {

inline constexpr std::uint64_t kFileColumn = 0;
/// Stands in a column for a value that is too long for it, and must be read from the provenance.
inline constexpr std::string_view kLongValue{"\0", 1};

/// Writes a fields part, in about 8 MiB at most.
class FieldColumnsWriter {
 public:
  explicit FieldColumnsWriter(io::PartWriter& part);

  /// Adds the next document, by its provenance as that is stored.
  void add(std::string_view provenance);
  /// Completes the columns. The caller finishes the part.
  void finish();

 private:
  /// Codes one column's pages, and holds them in scratch space until all columns are complete.
  class Column {
   public:
    /// The column starts with `absent` documents that lack the field.
    Column(std::string_view name, std::uint64_t absent, std::size_t payload_size,
           io::SpoolPool& pool);

    void add(std::string_view value);
    void move_pages_to(io::PartWriter& part, PageDirectoryWriter& directory);

    const std::string key;
    /// The value of the document that is being added.
    std::string_view pending;

   private:
    [[nodiscard]] std::string_view value_of(std::uint32_t code) const;
    /// The slot that holds a value, or the free one where it belongs.
    [[nodiscard]] std::uint32_t& slot_of(std::string_view value);
    void end_page();

    std::size_t payload_size_;
    io::Spool pages_;
    // The open page: its values end to end, where each ends, and a code for each document.
    std::string values_;
    std::vector<std::uint32_t> ends_;
    BitWriter codes_;
    std::uint64_t documents_ = 0;
    /// A hash table of codes plus 1, with linear probing.
    std::vector<std::uint32_t> slots_;
  };

  /// Null if the field can have no column.
  [[nodiscard]] Column* column_of(std::string_view key);

  io::PartWriter& part_;
  io::SpoolPool pool_;
  std::deque<Column> columns_;
  std::size_t last_found_ = 0;
  std::uint64_t documents_ = 0;
  bool has_all_fields_ = true;
};

/// Thread-safe. The constructor reads nothing.
class FieldColumns {
 public:
  FieldColumns(const io::PartFile& part, std::uint64_t documents);

  /// The keys of the fields that have the columns from 1 on. They live as long as the part.
  [[nodiscard]] std::vector<std::string_view> keys(io::PageReader& reader) const;
  /// Whether no document has a field without a column.
  [[nodiscard]] bool has_all_fields() const { return has_all_fields_; }

  /// Reads one column, for one thread at a time.
  class Cursor {
   public:
    /// `columns` must outlive the cursor.
    Cursor(const FieldColumns& columns, std::uint64_t column);

    /// Whether the current page holds a document.
    [[nodiscard]] bool holds(std::uint64_t number) const { return number - first_ < documents_; }
    /// Moves to the page of a document.
    void move_to(io::PageReader& reader, std::uint64_t number);
    void request(io::PageReader& reader, std::uint64_t number) const {
      columns_.directory_.request(reader, first_key_ + number);
    }

    /// Equal values have equal codes within a page. Requires holds(number).
    [[nodiscard]] std::size_t code(std::uint64_t number) const {
      return load_bits(codes_, (number - first_) * width_, width_);
    }
    /// Every code of the page is below this, even if the page is damaged.
    [[nodiscard]] std::size_t code_limit() const { return std::size_t{1} << width_; }
    /// A file's name, a field's JSON, or kLongValue. Valid until the cursor moves.
    [[nodiscard]] std::string_view value(std::size_t code) const;

   private:
    const FieldColumns& columns_;
    std::uint64_t first_key_;
    PageCursor pages_;
    // The current page.
    std::uint64_t first_ = 0;
    std::uint64_t documents_ = 0;
    std::size_t distinct_ = 0;
    unsigned width_ = 0;
    std::string_view values_;
    const std::uint8_t* codes_ = nullptr;
  };

 private:
  const io::PartFile& part_;
  std::uint64_t documents_;
  bool has_all_fields_;
  io::Section keys_;
  PageDirectory directory_;
};

}  // namespace psidex::core
