#include "io/input/framing.hpp"

#include <fmt/format.h>

#include <algorithm>

namespace psidex::io {
namespace {

std::uint64_t little_endian_value(std::string_view bytes) {
  std::uint64_t value = 0;
  for (std::size_t index = bytes.size(); index-- > 0;) value = value << 8 | byte_at(bytes, index);
  return value;
}

/// Reads header fields from the front of a stream without skipping them.
class HeaderCursor {
 public:
  HeaderCursor(ByteStream& stream, std::string_view format) : stream_(stream), format_(format) {}

  [[nodiscard]] std::size_t size() const { return size_; }

  std::string_view take(std::uint64_t count) {
    require(count <= ByteStream::kWindow - size_);
    const std::string_view ahead = stream_.peek(size_ + count);
    if (ahead.size() < size_ + count) fail(CompressionFault::kTruncated);
    size_ += count;
    return ahead.substr(size_ - count, count);
  }
  std::uint64_t number(std::size_t bytes) { return little_endian_value(take(bytes)); }

  std::uint64_t varint() {
    std::uint64_t value = 0;
    for (unsigned shift = 0;; shift += 7) {
      require(shift < 63);
      const std::uint64_t byte = number(1);
      value |= (byte & 0x7f) << shift;
      if (byte < 0x80) return value;
    }
  }

  /// Takes the magic number that starts a frame or a stream.
  void take_magic(std::string_view magic) {
    if (!magic.starts_with(stream_.peek(magic.size()).substr(0, magic.size()))) {
      fail(stream_.position() == 0 ? CompressionFault::kCorrupt : CompressionFault::kTrailingData);
    }
    take(magic.size());
  }

  void require(bool condition) const {
    if (!condition) fail(CompressionFault::kCorrupt);
  }

 private:
  [[noreturn]] void fail(CompressionFault fault) const { fail_compressed(stream_, format_, fault); }

  ByteStream& stream_;
  std::string_view format_;
  std::size_t size_ = 0;
};

class ZstdFraming final : public Framing {
 public:
  std::uint64_t next_piece(ByteStream& stream) override {
    HeaderCursor header(stream, "zstd");
    if (in_frame_) return block(header);
    const std::uint64_t skippable = zstd_skippable_length(stream.peek(8));
    return skippable > 0 ? skippable : frame_header(header);
  }
  bool may_end() const override { return !in_frame_; }
  std::uint64_t window() const override { return window_; }

 private:
  std::uint64_t frame_header(HeaderCursor& header) {
    header.take_magic(kZstdMagic);
    const std::uint64_t flags = header.number(1);
    const bool single_segment = (flags & 0x20) != 0;
    checksum_bytes_ = (flags & 4) != 0 ? 4 : 0;
    std::uint64_t window = UINT64_MAX;
    if (!single_segment) {
      const std::uint64_t code = header.number(1);
      window = (8 + (code & 7)) << (7 + (code >> 3));
    }
    header.take((1U << (flags & 3)) / 2);  // The dictionary's number.
    if (const std::uint64_t size_code = flags >> 6; size_code > 0 || single_segment) {
      window = std::min(window, header.number(1U << size_code) + (size_code == 1 ? 256 : 0));
    }
    window_ = std::max(window_, window);
    in_frame_ = true;
    return header.size();
  }

  std::uint64_t block(HeaderCursor& header) {
    const std::uint64_t fields = header.number(3);
    const bool repeats_one_byte = (fields >> 1 & 3) == 1;
    in_frame_ = (fields & 1) == 0;
    return 3 + (repeats_one_byte ? 1 : fields >> 3) + (in_frame_ ? 0 : checksum_bytes_);
  }

  bool in_frame_ = false;
  std::uint64_t checksum_bytes_ = 0;
  std::uint64_t window_ = 0;
};

class XzFraming final : public Framing {
 public:
  std::uint64_t next_piece(ByteStream& stream) override {
    HeaderCursor header(stream, "xz");
    const bool zero = stream.peek().front() == 0;
    switch (expected_) {
      case Expected::kStream:
        return zero ? 1 : stream_header(header);
      case Expected::kBlock:
        return zero ? index_header(header) : block_header(header);
      case Expected::kChunk:
        return zero ? end_of(1, check_bytes_, Expected::kBlock) : chunk(header);
      case Expected::kIndexRecord:
        break;
    }
    header.varint();
    header.varint();
    --index_records_;
    return index_piece(header.size());
  }
  bool may_end() const override { return expected_ == Expected::kStream; }
  std::uint64_t window() const override { return window_; }

 private:
  enum class Expected : std::uint8_t { kStream, kBlock, kChunk, kIndexRecord };
  static constexpr std::uint64_t kLzma2Filter = 0x21;
  /// The index's checksum and the stream's footer.
  static constexpr std::uint64_t kStreamTailBytes = 16;

  std::uint64_t stream_header(HeaderCursor& header) {
    header.take_magic(kXzMagic);
    const std::uint64_t check = header.number(2) >> 8 & 15;
    check_bytes_ = check == 0 ? 0 : 4U << (check - 1) / 3;
    expected_ = Expected::kBlock;
    return header.size() + 4;
  }

  std::uint64_t block_header(HeaderCursor& header) {
    const std::uint64_t length = 4 * (header.number(1) + 1);
    const std::uint64_t flags = header.number(1);
    if ((flags & 0x40) != 0) header.varint();
    if ((flags & 0x80) != 0) header.varint();
    for (std::uint64_t filters = (flags & 3) + 1; filters > 0; --filters) {
      const std::uint64_t filter = header.varint();
      const std::string_view properties = header.take(header.varint());
      if (filter != kLzma2Filter) continue;
      header.require(properties.size() == 1 && byte_at(properties, 0) <= 40);
      const std::uint64_t code = byte_at(properties, 0);
      window_ = std::max(window_, (2 | (code & 1)) << (code / 2 + 11));
    }
    expected_ = Expected::kChunk;
    return length;
  }

  std::uint64_t chunk(HeaderCursor& header) {
    const std::uint64_t control = header.number(1);
    header.require(control <= 2 || control >= 0x80);
    if (control >= 0x80) header.take(2);  // The decoded size.
    const std::string_view size = header.take(2);
    const std::uint64_t length =
        header.size() + (control >= 0xc0 ? 1 : 0) + (byte_at(size, 0) << 8 | byte_at(size, 1)) + 1;
    unpadded_ += length;
    return length;
  }

  std::uint64_t index_header(HeaderCursor& header) {
    header.take(1);
    index_records_ = header.varint();
    expected_ = Expected::kIndexRecord;
    return index_piece(header.size());
  }

  std::uint64_t index_piece(std::uint64_t length) {
    if (index_records_ == 0) return end_of(length, kStreamTailBytes, Expected::kStream);
    unpadded_ += length;
    return length;
  }

  /// The last piece of a block or an index, with its padding to four bytes and its `tail`.
  std::uint64_t end_of(std::uint64_t length, std::uint64_t tail, Expected next) {
    const std::uint64_t padding = (0 - (unpadded_ + length)) & 3;
    unpadded_ = 0;
    expected_ = next;
    return length + padding + tail;
  }

  Expected expected_ = Expected::kStream;
  std::uint64_t check_bytes_ = 0;
  std::uint64_t unpadded_ = 0;
  std::uint64_t index_records_ = 0;
  std::uint64_t window_ = 0;
};

}  // namespace

std::unique_ptr<Framing> make_xz_framing() { return std::make_unique<XzFraming>(); }
std::unique_ptr<Framing> make_zstd_framing() { return std::make_unique<ZstdFraming>(); }

std::uint64_t zstd_skippable_length(std::string_view bytes) {
  if (bytes.size() < 8 || little_endian_value(bytes.substr(0, 4)) >> 4 != 0x184d2a5) return 0;
  return 8 + little_endian_value(bytes.substr(4, 4));
}

void fail_compressed(const ByteStream& stream, std::string_view format, CompressionFault fault) {
  switch (fault) {
    case CompressionFault::kTruncated:
      stream.fail(fmt::format("the {} data is truncated", format));
    case CompressionFault::kTrailingData:
      stream.fail(fmt::format("something else follows the end of the {} data", format));
    case CompressionFault::kCorrupt:
      break;
  }
  stream.fail(fmt::format("the {} data is corrupt", format));
}

}  // namespace psidex::io
