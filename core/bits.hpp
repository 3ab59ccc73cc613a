#pragma once

#include <bit>
#include <cstdint>
#include <cstring>
#include <vector>

#include "io/spool.hpp"

// Bit strings are stored lowest bit first: bit i is bit i mod 8 of byte i / 8.

namespace psidex::core {

/// The widest field that one unaligned load can read.
inline constexpr unsigned kMaxFieldBits = 57;

[[nodiscard]] constexpr std::uint64_t low_mask(unsigned width) {
  return width >= 64 ? ~std::uint64_t{0} : (std::uint64_t{1} << width) - 1;
}
/// The bits that `value` needs; 0 for 0.
[[nodiscard]] constexpr unsigned bit_length(std::uint64_t value) {
  return static_cast<unsigned>(std::bit_width(value));
}
[[nodiscard]] constexpr std::uint64_t divide_up(std::uint64_t value, std::uint64_t divisor) {
  return value / divisor + (value % divisor != 0 ? 1 : 0);
}
[[nodiscard]] constexpr std::uint64_t zigzag(std::int64_t value) {
  return (static_cast<std::uint64_t>(value) << 1) ^ static_cast<std::uint64_t>(value >> 63);
}
[[nodiscard]] constexpr std::int64_t unzigzag(std::uint64_t value) {
  return static_cast<std::int64_t>((value >> 1) ^ (0 - (value & 1)));
}
/// The lengths of Elias codes, for value ≥ 1.
[[nodiscard]] constexpr unsigned gamma_bits(std::uint64_t value) {
  return 2 * bit_length(value) - 1;
}
[[nodiscard]] constexpr unsigned delta_bits(std::uint64_t value) {
  return gamma_bits(bit_length(value)) + bit_length(value) - 1;
}

template <class T>
[[nodiscard]] T load(const std::uint8_t* bytes) {
  T value;
  std::memcpy(&value, bytes, sizeof(T));
  return value;
}
template <class T>
void store(std::uint8_t* bytes, T value) {
  std::memcpy(bytes, &value, sizeof(T));
}

/// `width` ≤ kMaxFieldBits bits at a bit offset. Unchecked: it loads 8 bytes from offset / 8.
[[nodiscard]] inline std::uint64_t load_bits(const std::uint8_t* bytes, std::uint64_t offset,
                                             unsigned width) {
  return (load<std::uint64_t>(bytes + (offset >> 3)) >> (offset & 7)) &
         ((std::uint64_t{1} << width) - 1);
}

/// A growing bit string.
class BitWriter {
 public:
  /// `value` fits in `width` ≤ kMaxFieldBits bits.
  void write(std::uint64_t value, unsigned width) {
    const std::size_t byte = size_ >> 3;
    if (byte + 16 > bytes_.size()) bytes_.resize(2 * byte + 64);
    const unsigned used = size_ & 7;
    store(&bytes_[byte], (bytes_[byte] & low_mask(used)) | (value << used));
    size_ += width;
  }

  /// Elias γ of 1 ≤ value < 2^57: as many zeros as bits follow, a one, and the bits below the top.
  void write_gamma(std::uint64_t value) {
    const unsigned low = bit_length(value) - 1;
    write(std::uint64_t{1} << low, low + 1);
    write(value & low_mask(low), low);
  }

  /// Elias δ of 1 ≤ value < 2^57: γ of its length, and the bits below the top.
  void write_delta(std::uint64_t value) {
    const unsigned length = bit_length(value);
    write_gamma(length);
    write(value & low_mask(length - 1), length - 1);
  }

  void append(const BitWriter& other);
  /// Pads with zeros to a multiple of `bits`.
  void align(unsigned bits);
  /// Drops all but the first `bits` bits.
  void truncate(std::uint64_t bits);
  void clear() { size_ = 0; }

  /// Moves the whole bytes to `out` and keeps the rest, so that a long string needs little memory.
  /// align(8) first to move everything.
  void drain_to(io::Spool& out);

  /// In bits.
  [[nodiscard]] std::uint64_t size() const { return size_; }
  /// The last byte is padded with zeros.
  [[nodiscard]] io::Bytes bytes() const { return {bytes_.data(), (size_ + 7) >> 3}; }

 private:
  std::vector<std::uint8_t> bytes_;
  std::uint64_t size_ = 0;
};

/// Reads a bit string that nothing vouches for. It never leaves its bytes and the 8 after them,
/// which must be readable, as they are after a page's payload and a section's view. Past the end
/// it yields arbitrary bits, and overrun() turns true.
class BitReader {
 public:
  explicit BitReader(io::Bytes bytes, std::uint64_t offset = 0)
      : data_(bytes.data()), size_(bytes.size()), offset_(offset) {}

  /// At least kMaxFieldBits bits, without moving on.
  [[nodiscard]] std::uint64_t peek() const {
    const std::uint64_t byte = offset_ >> 3;
    return load<std::uint64_t>(data_ + (byte < size_ ? byte : size_)) >> (offset_ & 7);
  }
  void skip(std::uint64_t bits) { offset_ += bits; }
  void seek(std::uint64_t offset) { offset_ = offset; }

  /// `width` ≤ kMaxFieldBits.
  [[nodiscard]] std::uint64_t read(unsigned width) {
    const std::uint64_t value = peek() & ((std::uint64_t{1} << width) - 1);
    offset_ += width;
    return value;
  }

  /// In [1, 2^57), whatever the bits are.
  [[nodiscard]] std::uint64_t read_gamma() {
    const auto low = static_cast<unsigned>(std::countr_zero(peek() | std::uint64_t{1} << 56));
    offset_ += low + 1;
    return std::uint64_t{1} << low | read(low);
  }
  [[nodiscard]] std::uint64_t read_delta() {
    const std::uint64_t length = read_gamma();
    const auto low = static_cast<unsigned>(length < kMaxFieldBits ? length : kMaxFieldBits) - 1;
    return std::uint64_t{1} << low | read(low);
  }

  [[nodiscard]] std::uint64_t offset() const { return offset_; }
  [[nodiscard]] bool overrun() const { return offset_ > size_ * 8; }

 private:
  const std::uint8_t* data_;
  std::uint64_t size_;
  std::uint64_t offset_;
};

}  // namespace psidex::core
