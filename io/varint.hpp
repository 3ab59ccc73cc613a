#pragma once

#include <cstdint>
#include <optional>

// Unsigned LEB128: seven bits a byte, lowest first, with the top bit set on all but the last.

namespace psidex::io {

/// Appends to a container of bytes or characters.
template <class Container>
void append_varint(Container& out, std::uint64_t value) {
  using Byte = typename Container::value_type;
  for (; value >= 0x80; value >>= 7) out.push_back(static_cast<Byte>(value | 0x80));
  out.push_back(static_cast<Byte>(value));
}

/// Decodes the bytes that `next_byte` returns, which must throw at the end of its input. Returns
/// nothing if the number is longer than ten bytes.
template <class NextByte>
[[nodiscard]] std::optional<std::uint64_t> read_varint(NextByte&& next_byte) {
  std::uint64_t value = 0;
  for (unsigned shift = 0; shift < 64; shift += 7) {
    const std::uint8_t byte = next_byte();
    value |= std::uint64_t{byte & 0x7FU} << shift;
    if (byte < 0x80) return value;
  }
  return std::nullopt;
}

}  // namespace psidex::io
