#pragma once

#include <cstdint>
#include <memory>
#include <string_view>

namespace psidex::io {

/// A decompressor with the interface of a Boost.Iostreams symmetric filter. It is called directly,
/// because a stream would swallow errors. Boost's own filters are used for gzip and bzip2 only:
/// those for xz and zstd report neither the end of their data nor their memory.
class Codec {
 public:
  struct Fault {
    /// Completes "the gzip data ...".
    std::string_view cause = "is corrupt";
    /// The error is in the magic number, so the data is not a member at all.
    bool no_member = false;
  };

  virtual ~Codec() = default;

  /// Moves `from` and `to` past what it reads and writes. Returns false at the end of a member,
  /// stream or frame. Throws a Fault.
  virtual bool filter(const char*& from, const char* from_end, char*& to, char* to_end) = 0;
  /// Resets the codec for the next member.
  virtual void close() = 0;
  /// The most memory that the codec may need for this member, apart from a few hundred KiB.
  [[nodiscard]] virtual std::uint64_t window() const = 0;
};

[[nodiscard]] std::unique_ptr<Codec> make_gzip_codec();
[[nodiscard]] std::unique_ptr<Codec> make_bzip2_codec();
/// Also decodes the older lzma format.
[[nodiscard]] std::unique_ptr<Codec> make_xz_codec();
[[nodiscard]] std::unique_ptr<Codec> make_zstd_codec();
[[nodiscard]] std::unique_ptr<Codec> make_lz4_codec();

}  // namespace psidex::io
