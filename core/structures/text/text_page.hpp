#pragma once

#include <array>
#include <cstdint>
#include <span>
#include <vector>

#include "core/base/types.hpp"
#include "core/format/page_directory.hpp"
#include "core/structures/text/segment_decoder.hpp"

// A text page holds whole blocks. A block is a few segments and their count of newlines. Blocks
// come in groups, each of which has an entry at the page's front and its own table of sizes.

namespace psidex::core {

inline constexpr std::size_t kTextBlockSegments = 2;
inline constexpr std::size_t kTextBlockBytes = kTextBlockSegments * kSegmentBytes;
inline constexpr std::size_t kTextGroupBlocks = 16;

/// b: the fewest bytes of text that any page but the last holds, even if nothing compresses.
[[nodiscard]] std::uint64_t text_bytes_per_page(std::size_t payload_size);

/// What a group's table tells of a block. A segment past the end of T has no code.
struct TextBlockEntry {
  std::array<std::uint8_t, kTextBlockSegments> code_sizes{};
  std::uint16_t newlines = 0;
};

/// Packs coded text into a part's pages, and writes their directory. Holds two pages.
class TextPageWriter {
 public:
  TextPageWriter(io::PartWriter& part, DirectoryKind directory);

  /// The next bytes of T and their segments. Only the last call may end in mid-block.
  void add(io::Bytes text, const CodedSegments& coded);
  void finish();

 private:
  /// What decides the size of a group's table.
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
  /// Of the page's finished groups.
  std::uint32_t page_newlines_ = 0;
  BitWriter group_heads_;
  std::vector<std::uint8_t> groups_;
  /// The open group.
  std::vector<TextBlockEntry> entries_;
  Extremes extremes_;
  std::vector<std::uint8_t> codes_;
};

/// A text page, for finding segments in. Trusts nothing in it.
class TextPage {
 public:
  /// The page must hold `position` of a text of `length` bytes.
  TextPage(io::PageRef page, Position position, std::uint64_t length);

  /// The page holds T[begin, end).
  [[nodiscard]] Position begin() const { return begin_; }
  [[nodiscard]] Position end() const { return end_; }

  /// Plans the decoding of the page's bytes from `from`, where a segment starts, into all of `out`.
  /// Takes one of `jobs` for each segment. Returns the newlines in T before `from` if a block
  /// starts there, and otherwise before the end of its block.
  std::uint64_t plan(Position from, io::MutableBytes out, std::span<SegmentJob> jobs) const;

 private:
  io::PageRef page_;
  Position begin_;
  Position end_;
  std::uint64_t newlines_before_;
  io::Bytes group_heads_;
  io::Bytes groups_;
};

}  // namespace psidex::core
