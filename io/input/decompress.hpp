#pragma once

#include <cstdint>
#include <string_view>

#include "io/input/byte_stream.hpp"

namespace psidex::io {

/// Whether a stream holds gzip, bzip2, xz or zstd data. Skips nothing.
[[nodiscard]] bool is_compressed(ByteStream& stream);

/// `name` without an ending such as ".gz".
[[nodiscard]] std::string_view without_compression_suffix(std::string_view name);

/// The stream decompressed, or as it is if it is not compressed. Reading throws a BadInput if the
/// data is truncated, corrupt or followed by anything else, and a UsageError as soon as it fills a
/// window of more than `window_memory` bytes.
[[nodiscard]] ByteStream decompress(ByteStream stream, std::uint64_t window_memory);

}  // namespace psidex::io
