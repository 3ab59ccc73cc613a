#include "io/input/zip_records.hpp"

#include <algorithm>

#include "io/input/file_names.hpp"

namespace psidex::io {
namespace {

constexpr std::string_view kZipLocalHeader = "PK\3\4";
constexpr std::string_view kZipEndRecord = "PK\5\6";
constexpr std::size_t kZipLocalHeaderBytes = 30;
constexpr std::size_t kZipEndBytes = 22;
/// The Zip64 end record and its locator, which precede the end record.
constexpr std::size_t kZip64EndBytes = 56 + 20;
/// libarchive looks for the end record this far from the file's end.
constexpr std::uint64_t kZipTailBytes = std::uint64_t{16} << 10;

}  // namespace

std::optional<ZipEnd> parse_zip_end(std::string_view tail, std::uint64_t offset) {
  if (tail.size() < kZipEndBytes) return std::nullopt;
  std::size_t at = tail.rfind(kZipEndRecord, tail.size() - kZipEndBytes);
  if (at == std::string_view::npos) return std::nullopt;
  const bool is_zip64 = at >= kZip64EndBytes && tail.substr(at - kZip64EndBytes, 4) == "PK\6\6";
  if (is_zip64) at -= kZip64EndBytes;
  const auto field = [&](std::size_t start, std::size_t bytes) {
    return little_endian_value(tail.substr(at + start, bytes));
  };
  const std::uint64_t size = is_zip64 ? field(40, 8) : field(12, 4);
  const std::uint64_t start = is_zip64 ? field(48, 8) : field(16, 4);
  if (size > offset + at || start > offset + at - size) return std::nullopt;
  return ZipEnd{offset + at - size - start, size,
                static_cast<std::uint16_t>(field(is_zip64 ? 32 : 10, 2))};
}

std::optional<ZipEnd> find_zip_end(const ByteStream& stream) {
  const std::uint64_t size = stream.source().seekable_size();
  std::string tail(std::min(size, kZipTailBytes), '\0');
  const std::uint64_t offset = size - tail.size();
  tail.resize(stream.source().read_at(offset, writable_bytes_of(tail)));
  // Four bytes of a signature can occur by chance, so the comment must end where the file does.
  const std::size_t at = tail.rfind(kZipEndRecord);
  if (at == std::string::npos || tail.size() - at < kZipEndBytes ||
      little_endian_value(tail.substr(at + 20, 2)) != tail.size() - at - kZipEndBytes) {
    return std::nullopt;
  }
  const std::optional<ZipEnd> end = parse_zip_end(tail, offset);
  return end && end->directory_bytes > 0 ? end : std::nullopt;
}

std::size_t find_zip_start(std::string_view name, std::string_view sample) {
  // A split archive that fits one file starts with a marker.
  const std::string_view rest =
      sample.substr(sample.starts_with("PK\7\x08") || sample.starts_with("PK00") ? 4 : 0);
  if (rest.size() >= kZipEndBytes &&
      (rest.starts_with(kZipLocalHeader) || rest.starts_with(kZipEndRecord))) {
    return 0;
  }
  return has_archive_name(name) ? sample.find(kZipLocalHeader) : std::string_view::npos;
}

std::string_view last_zip_name(std::string_view bytes) {
  for (std::size_t at = bytes.size();
       at > 0 && (at = bytes.rfind(kZipLocalHeader, at - 1)) != std::string_view::npos;) {
    const std::string_view header = bytes.substr(at);
    if (header.size() < kZipLocalHeaderBytes) continue;
    const std::size_t length = little_endian_value(header.substr(26, 2));
    if (header.size() >=
        kZipLocalHeaderBytes + length + little_endian_value(header.substr(28, 2))) {
      return header.substr(kZipLocalHeaderBytes, length);
    }
  }
  return {};
}

}  // namespace psidex::io
