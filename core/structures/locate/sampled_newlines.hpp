#pragma once

#include <cstdint>
#include <vector>

#include "core/format/page_directory.hpp"

// A self-index's text part counts the newlines in each block of T. The counts come in groups, each
// with its own bit width and the sum of all earlier counts.

namespace psidex::core {

/// Writes the part. Buffers two pages.
class NewlineCountWriter {
 public:
  NewlineCountWriter(io::PartWriter& part, DirectoryKind directory, std::uint64_t block_bytes);

  void add_block(std::uint64_t newlines);
  /// At least one block must have been added.
  void finish();

 private:
  void end_group();
  void end_page();

  io::PartWriter& part_;
  PageDirectoryWriter directory_;
  std::uint64_t newlines_ = 0;
  std::vector<std::uint64_t> group_;
  BitWriter headers_;
  BitWriter counts_;
};

/// Thread-safe. The constructor reads nothing.
class NewlineCounts {
 public:
  NewlineCounts(const io::PartFile& part, DirectoryKind directory);

  [[nodiscard]] std::uint64_t block_bytes() const { return block_bytes_; }
  /// Reads one page, or two with a disk directory.
  [[nodiscard]] std::uint64_t before_block(io::PageReader& reader, std::uint64_t block) const;

 private:
  const io::PartFile& part_;
  PageDirectory directory_;
  std::uint64_t block_bytes_;
};

}  // namespace psidex::core
