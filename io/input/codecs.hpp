#pragma once

#include <cstdint>
#include <memory>
#include <string_view>

namespace psidex::io {

/// A decompressor, as one of Boost.Iostreams' symmetric filters. It is driven without a stream,
/// which would swallow errors. Boost's own filters serve for gzip and bzip2; those for xz and zstd
/// tell neither where their data ends nor how much memory they take.
class Codec {
 public:
  struct Fault {
    /// Completes "the gzip data ...".
    std::string_view cause = "is corrupt";
    /// The bytes that were read last do not even start a member.
    bool no_member = false;
  };

  virtual ~Codec() = default;

  /// Moves `from` and `to` past what it reads and writes. Returns false at the end of a member,
  /// stream or frame. Throws a Fault.
  virtual bool filter(const char*& from, const char* from_end, char*& to, char* to_end) = 0;
  /// Makes ready for the next member.
  virtual void close() = 0;
  /// The memory that it may come to take, beyond a few hundred KiB.
  [[nodiscard]] virtual std::uint64_t window() const = 0;
};

[[nodiscard]] std::unique_ptr<Codec> make_gzip_codec();
[[nodiscard]] std::unique_ptr<Codec> make_bzip2_codec();
/// Also decodes the older lzma format.
[[nodiscard]] std::unique_ptr<Codec> make_xz_codec();
[[nodiscard]] std::unique_ptr<Codec> make_zstd_codec();
[[nodiscard]] std::unique_ptr<Codec> make_lz4_codec();

}  // namespace psidex::io
