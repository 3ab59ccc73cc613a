#pragma once

#include <bit>
#include <cstdint>
#include <cstring>
#include <utility>
#include <vector>

#include "io/spool.hpp"

// Bit strings are stored lowest bit first: bit i is bit i mod 8 of byte i / 8.

namespace psidex::core {

/// The widest bit field that one unaligned 64-bit load can read.
inline constexpr unsigned kMaxFieldBits = 57;

[[nodiscard]] constexpr std::uint64_t low_mask(unsigned width) {
  return width >= 64 ? ~std::uint64_t{0} : (std::uint64_t{1} << width) - 1;
}
/// Returns the lowest `width` bits of `word`. `width` must be below 64.
[[nodiscard]] constexpr std::uint64_t low_bits(std::uint64_t word, std::uint64_t width) {
  return word & ((std::uint64_t{1} << width) - 1);
}
[[nodiscard]] constexpr unsigned ones_in(std::uint64_t word) {
  return static_cast<unsigned>(std::popcount(word));
}
/// Returns the number of bits that `value` needs, which is 0 for 0.
[[nodiscard]] constexpr unsigned bit_length(std::uint64_t value) {
  return static_cast<unsigned>(std::bit_width(value));
}
[[nodiscard]] constexpr std::uint64_t divide_up(std::uint64_t value, std::uint64_t divisor) {
  return value / divisor + (value % divisor != 0 ? 1 : 0);
}
/// These return the lengths of the Elias γ and δ codes of `value` ≥ 1.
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

/// Reads `width` ≤ kMaxFieldBits bits at a bit offset. Loads 8 bytes, without a bounds check.
[[nodiscard]] inline std::uint64_t load_bits(const std::uint8_t* bytes, std::uint64_t offset,
                                             unsigned width) {
  return low_bits(load<std::uint64_t>(bytes + (offset >> 3)) >> (offset & 7), width);
}
/// Appends `value`, of at most kMaxFieldBits bits, at a bit offset, and zeroes the rest of the 8
/// bytes from offset / 8.
inline void store_bits(std::uint8_t* bytes, std::uint64_t offset, std::uint64_t value) {
  bytes += offset >> 3;
  store(bytes, low_bits(*bytes, offset & 7) | value << (offset & 7));
}

/// Counts the ones among the first `bits` bits. May load up to 8 bytes past those bits.
[[nodiscard]] inline unsigned ones_before(const std::uint8_t* bytes, std::uint64_t bits) {
  unsigned ones = 0;
  for (; bits >= 64; bits -= 64, bytes += 8) ones += ones_in(load<std::uint64_t>(bytes));
  return ones + ones_in(low_bits(load<std::uint64_t>(bytes), bits));
}

[[nodiscard]] inline bool bit_at(const std::uint8_t* bytes, std::uint64_t offset) {
  return (bytes[offset >> 3] >> (offset & 7) & 1) != 0;
}

/// Returns the index of the last of `count` ascending keys that is at most `key`, or 0 if none is.
template <class KeyAt>
[[nodiscard]] std::uint64_t last_up_to(std::uint64_t key, std::uint64_t count,
                                       const KeyAt& key_at) {
  std::uint64_t first = 0;
  while (count > 1) {
    const std::uint64_t half = count / 2;
    first += key_at(first + half) <= key ? half : 0;
    count -= half;
  }
  return first;
}

/// A growing bit string.
class BitWriter {
 public:
  /// Appends `value`, which must fit in `width` ≤ kMaxFieldBits bits.
  void write(std::uint64_t value, unsigned width) {
    const std::size_t byte = size_ >> 3;
    if (byte + 16 > bytes_.size()) bytes_.resize(2 * byte + 64);
    store_bits(bytes_.data(), std::exchange(size_, size_ + width), value);
  }

  /// Appends the Elias γ code of 1 ≤ value < 2^57.
  void write_gamma(std::uint64_t value) {
    const unsigned low = bit_length(value) - 1;
    write(std::uint64_t{1} << low, low + 1);
    write(value & low_mask(low), low);
  }

  /// Appends the Elias δ code of 1 ≤ value < 2^57.
  void write_delta(std::uint64_t value) {
    const unsigned length = bit_length(value);
    write_gamma(length);
    write(value & low_mask(length - 1), length - 1);
  }

  /// Appends the first `bits` bits of `bytes`. May load up to 8 bytes past those bits.
  void append(const std::uint8_t* bytes, std::uint64_t bits) {
    for (; bits >= 56; bits -= 56, bytes += 7) write(load_bits(bytes, 0, 56), 56);
    const auto rest = static_cast<unsigned>(bits);
    if (rest > 0) write(load_bits(bytes, 0, rest), rest);
  }
  void append(const BitWriter& other);
  /// Appends the bytes of a number, or of a struct without padding.
  template <class T>
  void write_value(const T& value) {
    std::uint8_t bytes[sizeof(T) + 8] = {};
    store(bytes, value);
    append(bytes, 8 * sizeof(T));
  }
  /// Pads with zeros to a multiple of `bits`.
  void align(unsigned bits);
  /// Drops all but the first `bits` bits.
  void truncate(std::uint64_t bits);
  void clear() { size_ = 0; }

  /// Moves the complete bytes to `out`, so that a long bit string needs little memory. Call
  /// align(8) first to move every bit.
  void drain_to(io::Spool& out);

  /// The length in bits.
  [[nodiscard]] std::uint64_t size() const { return size_; }
  /// The last byte is padded with zeros.
  [[nodiscard]] io::Bytes bytes() const { return {bytes_.data(), (size_ + 7) >> 3}; }

 private:
  std::vector<std::uint8_t> bytes_;
  std::uint64_t size_ = 0;
};

/// Reads an untrusted bit string. The 8 bytes after the string must be readable, as they are after
/// a page's payload or a section's view, and nothing beyond those is touched. Reading past the end
/// yields arbitrary bits and makes overrun() true.
class BitReader {
 public:
  explicit BitReader(io::Bytes bytes, std::uint64_t offset = 0)
      : data_(bytes.data()), size_(bytes.size()), offset_(offset) {}

  /// Returns at least the next kMaxFieldBits bits, without advancing.
  [[nodiscard]] std::uint64_t peek() const {
    const std::uint64_t byte = offset_ >> 3;
    return load<std::uint64_t>(data_ + (byte < size_ ? byte : size_)) >> (offset_ & 7);
  }
  void skip(std::uint64_t bits) { offset_ += bits; }
  void seek(std::uint64_t offset) { offset_ = offset; }

  /// `width` must be at most kMaxFieldBits.
  [[nodiscard]] std::uint64_t read(unsigned width) {
    const std::uint64_t value = low_bits(peek(), width);
    offset_ += width;
    return value;
  }

  /// The result lies in [1, 2^57), even if the bits are damaged.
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

/// Reads `width` ≤ kMaxFieldBits bits at any bit offset. Bits past the end are arbitrary.
[[nodiscard]] inline std::uint64_t read_field(io::Bytes bytes, std::uint64_t offset,
                                              unsigned width) {
  return BitReader(bytes, offset).read(width);
}

}  // namespace psidex::core
