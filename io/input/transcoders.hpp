#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "io/input/byte_stream.hpp"
#include "io/input/diagnostics.hpp"
#include "io/utf8.hpp"

// Streams that turn another encoding into UTF-8.

namespace psidex::io {

/// UTF-16 or UTF-32.
struct WideEncoding {
  std::size_t unit_bytes;
  bool big_endian;

  /// The code unit that `bytes` begin with.
  [[nodiscard]] std::uint32_t unit(std::string_view bytes) const {
    const auto pair = [&](std::size_t at) {
      return byte_at(bytes, at + (big_endian ? 1 : 0)) | byte_at(bytes, at + (big_endian ? 0 : 1))
                                                             << 8;
    };
    if (unit_bytes == 2) return pair(0);
    return big_endian ? pair(0) << 16 | pair(2) : pair(2) << 16 | pair(0);
  }

  [[nodiscard]] bool starts_with_pair(std::string_view bytes) const {
    return unit_bytes == 2 && bytes.size() >= 4 && is_high_surrogate(unit(bytes)) &&
           is_low_surrogate(unit(bytes.substr(2)));
  }
};

/// Lone surrogates become U+FFFD, and are counted in `diagnostics`, which must outlive the result.
[[nodiscard]] ByteStream decode_wide(ByteStream stream, WideEncoding encoding,
                                     FileDiagnostics& diagnostics);

/// Bytes that the encoding does not define are a BadInput. A stream that is UTF-8 already is noted
/// in `diagnostics`, which must outlive the result.
[[nodiscard]] ByteStream decode_with_iconv(ByteStream stream, const std::string& encoding,
                                           FileDiagnostics& diagnostics);

/// Throws a UsageError unless iconv knows the encoding.
void require_known_encoding(const std::string& encoding);
/// Whether the encoding's code units exceed one byte, so that NULs are no sign of binary data.
[[nodiscard]] bool has_wide_units(const std::string& encoding);

}  // namespace psidex::io
