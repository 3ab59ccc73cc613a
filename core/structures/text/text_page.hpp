#pragma once

#include <array>
#include <cstdint>
#include <span>
#include <vector>

#include "core/base/types.hpp"
#include "core/format/page_directory.hpp"
#include "core/structures/text/segment_decoder.hpp"

// A text page holds whole blocks. A block is two segments and their count of newlines. Blocks come
// in groups, each of which has a header at the page's front and its own table of code sizes.

namespace psidex::core {

inline constexpr std::size_t kTextBlockSegments = 2;
inline constexpr std::size_t kTextBlockBytes = kTextBlockSegments * kSegmentBytes;
inline constexpr std::size_t kTextGroupBlocks = 16;

/// Returns the fewest bytes of text in any page but the last (b), even if nothing compresses.
[[nodiscard]] std::uint64_t text_bytes_per_page(std::size_t payload_size);

/// A block's entry in its group's table. A segment past the end of T has no code.
struct TextBlockEntry {
  std::array<std::uint8_t, kTextBlockSegments> code_sizes{};
  std::uint16_t newlines = 0;
};

/// Packs coded text into a part's pages, and writes their directory. Buffers two pages.
class TextPageWriter {
 public:
  TextPageWriter(io::PartWriter& part, DirectoryKind directory);

  /// Appends the next bytes of T, given with their codes. Only the last call may end in mid-block.
  void add(io::Bytes text, const CodedSegments& coded);
  void finish();

 private:
  /// The values that decide the size of a group's table.
  struct Extremes {
    std::uint8_t least_size = UINT8_MAX;
    std::uint8_t most_size = 0;
    std::uint16_t most_newlines = 0;

    [[nodiscard]] Extremes with(const TextBlockEntry& entry) const;
    [[nodiscard]] unsigned size_bits() const { return bit_length(most_size - least_size); }
    [[nodiscard]] unsigned newline_bits() const { return bit_length(most_newlines); }
  };

  void add_block(const TextBlockEntry& entry, io::Bytes codes, std::size_t length);
  void end_group();
  void end_page();

  io::PartWriter& part_;
  PageDirectoryWriter directory_;
  Position page_begin_ = 0;
  std::uint64_t newlines_before_page_ = 0;
  std::uint32_t page_length_ = 0;
  /// The newlines in the page's finished groups.
  std::uint32_t page_newlines_ = 0;
  BitWriter group_headers_;
  std::vector<std::uint8_t> groups_;
  /// The remaining members describe the open group.
  std::vector<TextBlockEntry> entries_;
  Extremes extremes_;
  std::vector<std::uint8_t> codes_;
};

/// Finds the segments in an untrusted text page.
class TextPage {
 public:
  /// The page must hold `position` of a text of `length` bytes.
  TextPage(io::PageRef page, Position position, std::uint64_t length);

  /// The position after the page's text.
  [[nodiscard]] Position end() const { return end_; }

  /// Fills one of `jobs` for each segment needed to decode the text at `from`, a segment's start,
  /// into all of `out`. Returns the newlines in T before `from` if a block starts there, and
  /// otherwise the newlines before the end of that block.
  std::uint64_t plan(Position from, io::MutableBytes out, std::span<SegmentJob> jobs) const;

 private:
  io::PageRef page_;
  Position begin_;
  Position end_;
  std::uint64_t newlines_before_;
  io::Bytes group_headers_;
  io::Bytes groups_;
};

}  // namespace psidex::core
