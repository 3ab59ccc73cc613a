#include "core/structures/text/text_page.hpp"

#include <algorithm>
#include <utility>

#include "core/structures/text/newlines.hpp"

namespace psidex::core {
namespace {

/// The header holds the first position and the newlines before it (64 bits each), and the length.
constexpr std::size_t kTextHeaderBytes = 20;
/// A group's header holds its offset and the page's newlines before the group. The page size bounds
/// both numbers, because even a group without codes takes space.
constexpr unsigned kGroupOffsetBits = 24;
constexpr unsigned kGroupNewlineBits = 32;
constexpr std::size_t kGroupHeaderBytes = (kGroupOffsetBits + kGroupNewlineBits) / 8;
constexpr std::size_t kTextGroupBytes = kTextGroupBlocks * kTextBlockBytes;

/// A table starts with the least code size in 8 bits, and two widths in 4 bits each.
constexpr std::size_t group_table_bytes(std::size_t blocks, unsigned size_bits,
                                        unsigned newline_bits) {
  return 2 + divide_up(blocks * (kTextBlockSegments * size_bits + newline_bits), 8);
}

}  // namespace

std::uint64_t text_bytes_per_page(std::size_t payload_size) {
  constexpr std::size_t kMostOverhead =
      kGroupHeaderBytes +
      group_table_bytes(kTextGroupBlocks, bit_length(kSegmentBytes), bit_length(kTextBlockBytes));
  const std::size_t groups = divide_up(payload_size, kTextGroupBytes);
  const std::size_t room = payload_size - kTextHeaderBytes - groups * kMostOverhead;
  return room - room % kTextBlockBytes;
}

TextPageWriter::Extremes TextPageWriter::Extremes::with(const TextBlockEntry& entry) const {
  const auto [least, most] = std::minmax_element(entry.code_sizes.begin(), entry.code_sizes.end());
  return {std::min(least_size, *least), std::max(most_size, *most),
          std::max(most_newlines, entry.newlines)};
}

TextPageWriter::TextPageWriter(io::PartWriter& part, DirectoryKind directory)
    : part_(part), directory_(part, directory) {
  groups_.reserve(part.payload_size());
}

void TextPageWriter::add(io::Bytes text, const CodedSegments& coded) {
  io::Bytes codes = coded.codes;
  std::size_t segment = 0;
  while (!text.empty()) {
    const io::Bytes block = text.first(std::min(text.size(), kTextBlockBytes));
    TextBlockEntry entry;
    entry.newlines = static_cast<std::uint16_t>(count_newlines(block));
    std::size_t size = 0;
    for (std::size_t index = 0; index * kSegmentBytes < block.size(); ++index) {
      entry.code_sizes[index] = coded.code_sizes[segment++];
      size += entry.code_sizes[index];
    }
    add_block(entry, codes.first(size), block.size());
    codes = codes.subspan(size);
    text = text.subspan(block.size());
  }
}

void TextPageWriter::add_block(const TextBlockEntry& entry, io::Bytes codes, std::size_t length) {
  const Extremes grown = extremes_.with(entry);
  const std::size_t group =
      kGroupHeaderBytes + codes_.size() + codes.size() +
      group_table_bytes(entries_.size() + 1, grown.size_bits(), grown.newline_bits());
  const std::size_t used = kTextHeaderBytes + group_headers_.bytes().size() + groups_.size();
  if (used + group > part_.payload_size()) end_page();

  extremes_ = extremes_.with(entry);
  entries_.push_back(entry);
  codes_.insert(codes_.end(), codes.begin(), codes.end());
  page_length_ += length;
  if (entries_.size() == kTextGroupBlocks) end_group();
}

void TextPageWriter::end_group() {
  group_headers_.write(groups_.size(), kGroupOffsetBits);
  group_headers_.write(page_newlines_, kGroupNewlineBits);
  BitWriter table;
  table.write(extremes_.least_size, 8);
  table.write(extremes_.size_bits(), 4);
  table.write(extremes_.newline_bits(), 4);
  for (const TextBlockEntry& entry : entries_) {
    for (const std::uint8_t size : entry.code_sizes) {
      table.write(size - extremes_.least_size, extremes_.size_bits());
    }
    table.write(entry.newlines, extremes_.newline_bits());
    page_newlines_ += entry.newlines;
  }
  groups_.insert(groups_.end(), table.bytes().begin(), table.bytes().end());
  groups_.insert(groups_.end(), codes_.begin(), codes_.end());
  entries_.clear();
  extremes_ = {};
  codes_.clear();
}

void TextPageWriter::end_page() {
  if (!entries_.empty()) end_group();
  std::vector<std::uint8_t> page(kTextHeaderBytes + group_headers_.bytes().size() + groups_.size());
  store(page.data(), page_begin_);
  store(&page[8], newlines_before_page_);
  store(&page[16], page_length_);
  const io::Bytes headers = group_headers_.bytes();
  std::copy(groups_.begin(), groups_.end(),
            std::copy(headers.begin(), headers.end(), page.begin() + kTextHeaderBytes));
  part_.append_page(page);
  directory_.add_page(page_length_);

  page_begin_ += std::exchange(page_length_, 0);
  newlines_before_page_ += std::exchange(page_newlines_, 0);
  group_headers_.clear();
  groups_.clear();
}

void TextPageWriter::finish() {
  if (page_length_ > 0) end_page();
  directory_.finish();
}

TextPage::TextPage(io::PageRef page, Position position, std::uint64_t length)
    : page_(std::move(page)) {
  const io::Bytes payload = page_->payload();
  begin_ = load<Position>(payload.data());
  newlines_before_ = load<std::uint64_t>(&payload[8]);
  end_ = begin_ + load<std::uint32_t>(&payload[16]);
  const std::uint64_t header_bytes = divide_up(end_ - begin_, kTextGroupBytes) * kGroupHeaderBytes;
  page_->require(begin_ <= position && position < end_ && end_ <= length &&
                     begin_ % kTextBlockBytes == 0 &&
                     (end_ % kTextBlockBytes == 0 || end_ == length) &&
                     header_bytes <= payload.size() - kTextHeaderBytes,
                 "its text header is wrong");
  group_headers_ = payload.subspan(kTextHeaderBytes, header_bytes);
  groups_ = payload.subspan(kTextHeaderBytes + header_bytes);
}

std::uint64_t TextPage::plan(Position from, io::MutableBytes out,
                             std::span<SegmentJob> jobs) const {
  const Position to = from + out.size();
  std::uint64_t newlines = newlines_before_;
  for (Position at = from - (from - begin_) % kTextGroupBytes; at < to;) {
    BitReader header(group_headers_, (at - begin_) / kTextGroupBytes * kGroupHeaderBytes * 8);
    std::uint64_t offset = header.read(kGroupOffsetBits);
    if (at <= from) newlines += header.read(kGroupNewlineBits);

    BitReader table(groups_, offset * 8);
    const std::uint64_t least_size = table.read(8);
    const auto size_bits = static_cast<unsigned>(table.read(4));
    const auto newline_bits = static_cast<unsigned>(table.read(4));
    const std::uint64_t blocks = std::min(divide_up(end_ - at, kTextBlockBytes), kTextGroupBlocks);
    offset += group_table_bytes(blocks, size_bits, newline_bits);

    const unsigned entry_bits = kTextBlockSegments * size_bits + newline_bits;
    std::uint64_t block = 0;
    for (; at + kTextBlockBytes <= from; ++block, at += kTextBlockBytes) {
      std::uint64_t entry = table.read(entry_bits);
      for (std::size_t index = 0; index < kTextBlockSegments; ++index, entry >>= size_bits) {
        offset += least_size + low_bits(entry, size_bits);
      }
      newlines += entry;
    }
    for (; block < blocks && at < to; ++block) {
      std::uint64_t entry = table.read(entry_bits);
      if (at < from) newlines += entry >> (kTextBlockSegments * size_bits);
      for (std::size_t index = 0; index < kTextBlockSegments; ++index, at += kSegmentBytes) {
        const std::uint64_t size = least_size + low_bits(entry, size_bits);
        if (at >= from && at < to) {
          page_->require(offset + size <= groups_.size() && size <= kSegmentBytes,
                         "a segment lies outside the page");
          jobs[(at - from) / kSegmentBytes] = {
              groups_.data() + offset, &out[at - from], static_cast<std::uint8_t>(size),
              static_cast<std::uint8_t>(std::min(kSegmentBytes, end_ - at)),
              static_cast<std::uint8_t>(std::min(kSegmentBytes, to - at))};
        }
        offset += size;
        entry >>= size_bits;
      }
    }
  }
  return newlines;
}

}  // namespace psidex::core
