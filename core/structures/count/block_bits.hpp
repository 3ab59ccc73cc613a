#pragma once

#include <algorithm>
#include <vector>

#include "core/base/bits.hpp"
#include "core/base/cpu.hpp"
#include "io/page.hpp"

// A bit vector with rank, cut into equal blocks. A directory gives the ones before each block and
// the offset of the block's code. A block of equal bits takes no space, and an incompressible block
// is stored raw. Every other block is compressed by a Code, which provides:
//
//   kBlockBits  the bits of a block, a multiple of 8
//   kUnitBits   1 or 8: every code is a multiple of this long
//   void encode(const std::uint8_t* block, BitWriter& out)
//   static BitRank rank(const CodedBlock& block, unsigned position)
//   static void decode(const CodedBlock& block, std::uint8_t* zeroed)
//
// encode() and decode() may access 8 bytes past the block, but leave those bytes unchanged.

namespace psidex::core::counting {

/// The number of ones before a position, and the bit at that position.
struct BitRank {
  std::uint64_t ones;
  bool bit;
};

/// Bits [begin, end) of `bytes`, which hold the code of a block with `ones` ones.
struct CodedBlock {
  const io::Page& page;
  io::Bytes bytes;
  std::uint64_t begin;
  std::uint64_t end;
  std::uint64_t ones;
};

/// No Code has longer blocks.
inline constexpr std::size_t kMaxBlockBytes = 512;

template <class Code>
class BlockBitsWriter {
 public:
  /// Appends the first `size` bits of `bits` to `out`, which must be byte-aligned. More than
  /// kMaxBlockBytes + 8 zero bytes must follow those bits.
  void write(const std::uint8_t* bits, std::uint64_t size, BitWriter& out) {
    entries_.clear();
    codes_.clear();
    std::uint64_t ones = 0;
    // The position after the last bit has a block too.
    for (std::uint64_t first = 0; first <= size; first += Code::kBlockBits) {
      const std::uint64_t begin = codes_.size();
      entries_.push_back({ones, begin / Code::kUnitBits});
      const std::uint8_t* block = bits + first / 8;
      const unsigned block_ones = ones_before(block, Code::kBlockBits);
      ones += block_ones;
      if (block_ones == 0 || block_ones == Code::kBlockBits) continue;
      code_.encode(block, codes_);
      if (codes_.size() - begin >= Code::kBlockBits) {
        codes_.truncate(begin);
        codes_.append(block, Code::kBlockBits);
      }
    }
    entries_.push_back({ones, codes_.size() / Code::kUnitBits});

    const unsigned ones_width = bit_length(ones);
    const unsigned offset_width = bit_length(entries_.back().offset);
    out.write(ones_width, 5);
    out.write(offset_width, 5);
    out.write(entries_.size(), 22);
    for (const Entry& entry : entries_) {
      out.write(entry.ones | entry.offset << ones_width, ones_width + offset_width);
    }
    out.align(8);
    out.append(codes_);
  }

 private:
  struct Entry {
    std::uint64_t ones;
    std::uint64_t offset;
  };

  Code code_;
  std::vector<Entry> entries_;
  BitWriter codes_;
};

template <class Code>
class BlockBits {
 public:
  /// The bit vector starts at byte `offset` of `bytes`.
  BlockBits(const io::Page& page, io::Bytes bytes, std::uint64_t offset)
      : page_(page), bytes_(bytes), directory_(8 * offset + 32) {
    const std::uint64_t header = read_field(bytes, 8 * offset, 32);
    ones_width_ = header & 31;
    entry_width_ = ones_width_ + (header >> 5 & 31);
    codes_ = (directory_ + (header >> 10) * entry_width_ + 7) / 8 * 8;
  }

  /// The directory's data for one position. Bits [begin, end) are the code of the position's block.
  struct BlockPosition {
    std::uint64_t ones_before_block;
    std::uint64_t block_ones;
    std::uint64_t begin;
    std::uint64_t end;
    unsigned inner;

    [[nodiscard]] bool is_uniform() const { return begin == end; }
    [[nodiscard]] BitRank uniform_rank() const {
      return {ones_before_block + (block_ones != 0 ? inner : 0), block_ones != 0};
    }
  };

  /// Any position is safe, even one past the end.
  [[nodiscard]] BitRank rank(std::uint64_t position) const {
    const BlockPosition at = find_block(position);
    return at.is_uniform() ? at.uniform_rank() : coded_rank(at);
  }

  // rank() is split into find_block() and coded_rank(), each with a prefetch to call beforehand.

  void prefetch_block(std::uint64_t position) const {
    const std::uint64_t entry = (directory_ + position / Code::kBlockBits * entry_width_) / 8;
    const std::uint8_t* first = &bytes_[std::min<std::uint64_t>(entry, bytes_.size() - 1)];
    prefetch_line(first);
    prefetch_line(first + 12);
  }
  [[nodiscard]] BlockPosition find_block(std::uint64_t position) const {
    const auto [ones, block] = find(position / Code::kBlockBits);
    return {ones, block.ones, block.begin, block.end,
            static_cast<unsigned>(position % Code::kBlockBits)};
  }
  void prefetch_code(const BlockPosition& at) const {
    prefetch_line(bytes_.data() + at.begin / 8);
    prefetch_line(bytes_.data() + at.end / 8 + (at.is_uniform() ? 0 : 7));
  }
  [[nodiscard]] BitRank coded_rank(const BlockPosition& at) const {
    const CodedBlock block{page_, bytes_, at.begin, at.end, at.block_ones};
    const BitRank found = is_raw(block) ? rank_raw(block, at.inner) : Code::rank(block, at.inner);
    return {at.ones_before_block + found.ones, found.bit};
  }

  /// Prefetches the code that rank(position) reads, and returns an estimate of the ones before the
  /// position from the directory alone.
  [[nodiscard]] std::uint64_t prefetch(std::uint64_t position) const {
    const auto [ones, block] = find_unchecked(position / Code::kBlockBits);
    prefetch_line(&bytes_[std::min<std::uint64_t>(block.begin / 8, bytes_.size() - 1)]);
    prefetch_line(&bytes_[std::min<std::uint64_t>(block.end / 8, bytes_.size() - 1)]);
    return ones + block.ones * (position % Code::kBlockBits) / Code::kBlockBits;
  }

  /// Decodes at least `size` bits, from the start of a block on.
  [[nodiscard]] std::vector<std::uint8_t> decode(std::uint64_t size,
                                                 std::uint64_t first_block = 0) const {
    const std::uint64_t blocks = divide_up(size, Code::kBlockBits);
    std::vector<std::uint8_t> bits(blocks * kBlockBytes + 8);
    for (std::uint64_t index = 0; index < blocks; ++index) {
      const CodedBlock block = find(first_block + index).block;
      std::uint8_t* out = &bits[index * kBlockBytes];
      if (block.begin == block.end) {
        std::fill_n(out, kBlockBytes, block.ones != 0 ? 0xff : 0);
      } else if (is_raw(block)) {
        for (std::uint64_t byte = 0; byte < kBlockBytes; ++byte) {
          out[byte] =
              static_cast<std::uint8_t>(load_bits(bytes_.data(), block.begin + 8 * byte, 8));
        }
      } else {
        Code::decode(block, out);
      }
    }
    return bits;
  }

 private:
  static constexpr std::uint64_t kBlockBytes = Code::kBlockBits / 8;
  static_assert(kBlockBytes <= kMaxBlockBytes);

  struct Found {
    std::uint64_t ones_before;
    CodedBlock block;
  };

  [[nodiscard]] Found find(std::uint64_t index) const {
    const Found found = find_unchecked(index);
    page_.require(found.block.begin <= found.block.end && found.block.end <= 8 * bytes_.size(),
                  "a block lies outside its frame");
    return found;
  }

  [[nodiscard]] Found find_unchecked(std::uint64_t index) const {
    BitReader directory(bytes_, directory_ + index * entry_width_);
    const std::uint64_t entry = directory.read(entry_width_);
    const std::uint64_t next = directory.read(entry_width_);
    const std::uint64_t begin = codes_ + (entry >> ones_width_) * Code::kUnitBits;
    const std::uint64_t end = codes_ + (next >> ones_width_) * Code::kUnitBits;
    const std::uint64_t ones = low_bits(entry, ones_width_);
    return {ones, {page_, bytes_, begin, end, low_bits(next, ones_width_) - ones}};
  }

  [[nodiscard]] static bool is_raw(const CodedBlock& block) {
    return block.end - block.begin == Code::kBlockBits;
  }

  [[nodiscard]] static BitRank rank_raw(const CodedBlock& block, unsigned position) {
    const std::uint8_t* first = &block.bytes[block.begin / 8];
    const unsigned skipped = block.begin % 8;
    return {ones_before(first, skipped + position) - ones_in(low_bits(*first, skipped)),
            bit_at(first, skipped + position)};
  }

  const io::Page& page_;
  io::Bytes bytes_;
  /// The bit offsets of the directory and of the codes.
  std::uint64_t directory_;
  std::uint64_t codes_;
  unsigned ones_width_;
  unsigned entry_width_;
};

}  // namespace psidex::core::counting
