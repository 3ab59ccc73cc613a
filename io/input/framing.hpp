#pragma once

#include <cstdint>
#include <memory>

#include "io/input/byte_stream.hpp"

// Boost.Iostreams tells neither how large a window a stream needs nor whether a zstd stream is
// complete. A Framing learns both by following the container's headers ahead of the decoder.

namespace psidex::io {

class Framing {
 public:
  virtual ~Framing() = default;

  /// The length, at least 1, of the header or block at the front of `stream`, which is not at its
  /// end. Skips nothing. Throws a BadInput if the bytes cannot be one.
  [[nodiscard]] virtual std::uint64_t next_piece(ByteStream& stream) = 0;
  /// Whether the stream may end after the last piece.
  [[nodiscard]] virtual bool may_end() const = 0;
  /// The largest window that a header has asked for so far.
  [[nodiscard]] virtual std::uint64_t window() const = 0;
};

[[nodiscard]] std::unique_ptr<Framing> make_xz_framing();
[[nodiscard]] std::unique_ptr<Framing> make_zstd_framing();

inline constexpr std::string_view kXzMagic{"\xfd\x37zXZ\0", 6};
inline constexpr std::string_view kZstdMagic{"\x28\xb5\x2f\xfd"};

/// The length of the skippable zstd frame that `bytes` begin with, or 0.
[[nodiscard]] std::uint64_t zstd_skippable_length(std::string_view bytes);

enum class CompressionFault : std::uint8_t { kTruncated, kCorrupt, kTrailingData };

/// Throws the BadInput for a stream of this format.
[[noreturn]] void fail_compressed(const ByteStream& stream, std::string_view format,
                                  CompressionFault fault);

}  // namespace psidex::io
