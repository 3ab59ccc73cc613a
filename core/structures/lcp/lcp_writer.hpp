#pragma once

#include <span>
#include <vector>

#include "core/format/page_directory.hpp"
#include "core/structures/lcp/lcp_format.hpp"

namespace psidex::core {

/// Writes an LCP part. Each page uses the code that would have been best for the previous page.
/// Uses up to 10 bytes of memory for each byte of a page.
class LcpWriter {
 public:
  /// Values below `floor` ≥ 1 are stored as 0.
  LcpWriter(io::PartWriter& part, DirectoryKind directory, std::uint64_t floor);

  /// Trains the first page's code on a typical block. Call this only before the first add().
  void learn(std::span<const std::uint64_t> lcps);
  /// Appends the values of the next kLcpBlockRows rows. Only the last block may be shorter.
  void add(std::span<const std::uint64_t> lcps);
  /// Completes the structure. The caller finishes the part.
  void finish();

 private:
  struct Entry {
    std::uint64_t offset;
    std::uint64_t minimum;
  };
  struct Level {
    std::uint64_t minimum = UINT64_MAX;
    std::uint64_t entries = 0;
  };

  void begin_page();
  void end_page();
  void add_minimum(std::size_t level, std::uint64_t minimum);

  io::PartWriter& part_;
  PageDirectoryWriter directory_;
  std::uint64_t floor_;
  std::array<std::uint32_t, LcpClasses::kCount> counts_{};
  std::array<Level, kMaxLcpMinimaLevels> levels_;

  /// The remaining members describe the page that is being filled.
  LcpPageHeader header_{};
  ClassCodeLengths code_lengths_{};
  ClassCodes codes_{};
  std::vector<Entry> entries_;
  std::vector<std::uint8_t> coded_;
  std::uint64_t coded_bits_ = 0;
  std::uint64_t rows_ = 0;
};

}  // namespace psidex::core
