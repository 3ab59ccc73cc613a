#pragma once

#include <cstdint>
#include <optional>
#include <string_view>

#include "io/input/byte_stream.hpp"

// The facts of a zip archive that libarchive does not expose. See PKWARE's APPNOTE.TXT, §4.3.

namespace psidex::io {

/// What the end-of-central-directory record says.
struct ZipEnd {
  /// The offset in the file that the archive's own offsets count from. It is not 0 if the archive
  /// was appended to other bytes.
  std::uint64_t base;
  std::uint64_t directory_bytes;
  /// The number of members, modulo 65,536 because some writers let the count wrap.
  std::uint16_t members;
};

/// Parses the last end record in `tail`, which starts at `offset` in its file.
[[nodiscard]] std::optional<ZipEnd> parse_zip_end(std::string_view tail, std::uint64_t offset);
/// The end record of a seekable file that ends in a zip archive. Does not move the stream.
[[nodiscard]] std::optional<ZipEnd> find_zip_end(const ByteStream& stream);

/// The offset in `sample` of a zip archive's first record, or npos. Only a file that is named like
/// an archive may have other bytes before that record.
[[nodiscard]] std::size_t find_zip_start(std::string_view name, std::string_view sample);

/// The name in the last complete local header within `bytes`, or empty.
[[nodiscard]] std::string_view last_zip_name(std::string_view bytes);

}  // namespace psidex::io
