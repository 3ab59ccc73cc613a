#pragma once

#include <cstdint>
#include <string_view>

#include "io/input/byte_stream.hpp"
#include "io/input/decoder_budget.hpp"
#include "io/input/diagnostics.hpp"

namespace psidex::io {

/// Whether a stream holds gzip, bzip2, xz, lzma, zstd or lz4 data. Skips nothing.
[[nodiscard]] bool is_compressed(ByteStream& stream);
/// False if the first four or more bytes of a stream rule out compression.
[[nodiscard]] bool may_be_compressed(std::string_view start);

/// The name of FileDiagnostics::compression, such as "gzip". Empty for none.
[[nodiscard]] std::string_view compression_name(std::uint8_t compression);

/// `name` without an ending such as ".gz".
[[nodiscard]] std::string_view without_compression_suffix(std::string_view name);

/// The stream with every layer of compression removed. Reading throws a BadInput if the data is
/// truncated or corrupt. `budget` and `diagnostics` must outlive the result.
[[nodiscard]] ByteStream decompress(ByteStream stream, DecoderBudget& budget,
                                    FileDiagnostics& diagnostics);

}  // namespace psidex::io
