#include "core/base/bits.hpp"

#include <algorithm>

namespace psidex::core {

void BitWriter::append(const BitWriter& other) { append(other.bytes_.data(), other.size_); }

void BitWriter::align(unsigned bits) {
  while (size_ % bits != 0) {
    write(0, std::min(kMaxFieldBits, bits - static_cast<unsigned>(size_ % bits)));
  }
}

void BitWriter::truncate(std::uint64_t bits) {
  size_ = bits;
  write(0, 0);  // Clears the rest of the last byte.
}

void BitWriter::drain_to(io::Spool& out) {
  const std::size_t whole = size_ >> 3;
  if (whole == 0) return;
  out.write({bytes_.data(), whole});
  bytes_[0] = bytes_[whole];
  size_ &= 7;
}

}  // namespace psidex::core
