#pragma once

#include <string>
#include <string_view>

#include "io/input/byte_stream.hpp"
#include "io/input/findings.hpp"

namespace psidex::io {

/// The stream as UTF-8. A byte-order mark decides, unless binary data follows it. Otherwise
/// `encoding` does, unless it is empty or the data is binary. `sample` is the stream's start, from
/// which all this is judged, and `findings` must outlive the result.
[[nodiscard]] ByteStream decode_text(ByteStream stream, std::string_view sample,
                                     const std::string& encoding, Findings& findings);

/// Whether a sample has more of the control bytes that text lacks than any text has.
[[nodiscard]] bool has_many_controls(std::string_view sample);

/// Whether text holds an ANSI escape sequence that sets a colour or style, such as ESC [ 3 1 m.
[[nodiscard]] bool has_colour_code(std::string_view text);

/// Whether the start of a stream without a mark reads well as UTF-16. With `need_newline`, only a
/// UTF-16 line end is evidence enough.
[[nodiscard]] bool looks_like_utf16(std::string_view sample, bool need_newline);

}  // namespace psidex::io
