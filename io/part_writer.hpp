#pragma once

#include <map>
#include <memory>
#include <vector>

#include "io/part.hpp"
#include "io/spool.hpp"

namespace psidex::io {

/// Writes one part sequentially. Buffers 256 KiB or one page, whichever is more, and 16 KiB for
/// each section. Not thread-safe.
class PartWriter {
 public:
  PartWriter(Scratch& scratch, Path path, PartIdentity identity, std::size_t page_size);

  /// The bytes of a page that a structure may fill.
  [[nodiscard]] std::size_t payload_size() const { return page_size_ - kChecksumBytes; }
  /// The number that the next page gets.
  [[nodiscard]] std::uint64_t pages() const { return pages_; }
  [[nodiscard]] Scratch& scratch() const { return scratch_; }
  [[nodiscard]] const Path& path() const { return path_; }
  [[nodiscard]] PartIdentity identity() const { return identity_; }

  /// Appends a data page of at most payload_size() bytes, padded with zeros.
  void append_page(Bytes payload);

  /// Returns a resident section to append to, creating it at first use. Its size is not limited.
  [[nodiscard]] Spool& section(SectionTag tag);

  void set_parameters(std::vector<std::uint64_t> parameters) {
    layout_.parameters = std::move(parameters);
  }

  /// Writes the sections and syncs the file. To add a section that is computed from the finished
  /// part, use a new tag and call finish() again.
  [[nodiscard]] PartLayout finish();

 private:
  void flush();

  Scratch& scratch_;
  Path path_;
  PartIdentity identity_;
  std::size_t page_size_;
  std::unique_ptr<File> file_;
  std::vector<std::uint8_t> pending_;
  std::uint64_t pages_ = 0;
  PartLayout layout_;
  /// The last, partly filled resident page.
  std::vector<std::uint8_t> resident_page_;
  SpoolPool pool_;
  std::map<SectionTag, Spool> sections_;
};

}  // namespace psidex::io
