#pragma once

#include <string>
#include <string_view>

#include "io/input/byte_stream.hpp"
#include "io/input/diagnostics.hpp"

namespace psidex::io {

/// Converts a stream to UTF-8 from the encoding that its byte-order mark names, or else from
/// `encoding` if that is not empty. Binary data stays unchanged. `sample` is the stream's start,
/// and `diagnostics` must outlive the result.
[[nodiscard]] ByteStream decode_text(ByteStream stream, std::string_view sample,
                                     const std::string& encoding, FileDiagnostics& diagnostics);

/// Throws a UsageError unless iconv knows the encoding.
void require_known_encoding(const std::string& encoding);

/// Whether over 2% of a sample is control bytes that do not occur in text.
[[nodiscard]] bool has_many_controls(std::string_view sample);

/// Whether text holds an ANSI escape sequence that sets a colour or style, such as ESC [ 3 1 m.
[[nodiscard]] bool has_colour_code(std::string_view text);

/// Whether a sample without a byte-order mark looks like UTF-16. `need_newline` also requires a
/// line end in UTF-16.
[[nodiscard]] bool looks_like_utf16(std::string_view sample, bool need_newline);

}  // namespace psidex::io
