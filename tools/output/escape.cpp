#include "tools/output/escape.hpp"

#include <algorithm>
#include <cstdint>

#include "core/base/unicode.hpp"

namespace psidex::cli {
namespace {

/// The length of the UTF-8 character at the start of `bytes`; 0 if that is malformed, or a C0 or C1
/// control other than tab.
std::size_t printable_length(std::string_view bytes) {
  const auto [point, length] = core::first_character(bytes);
  return (point < 0x20 && point != '\t') || (point >= 0x7F && point < 0xA0) ? 0 : length;
}

/// Appends a backslash and a letter where the byte has one, and else `prefix` and two hex digits.
void append_escape(std::string& out, char byte, std::string_view prefix) {
  constexpr std::string_view kNamed = "\t\n\r\\\"";
  constexpr std::string_view kLetters = "tnr\\\"";
  constexpr std::string_view kHexadecimal = "0123456789abcdef";
  if (const std::size_t named = kNamed.find(byte); named != std::string_view::npos) {
    out += {'\\', kLetters[named]};
  } else {
    out += prefix;
    out += {kHexadecimal[(byte >> 4) & 15], kHexadecimal[byte & 15]};
  }
}

/// Copies `bytes`, escaping each byte at which `plain_length` gives 0.
template <class PlainLength>
void append_with_escapes(std::string& out, std::string_view bytes, std::string_view prefix,
                         PlainLength plain_length) {
  std::size_t copied = 0;
  for (std::size_t at = 0; at < bytes.size();) {
    const std::size_t length = plain_length(bytes.substr(at));
    at += length;
    if (length > 0) continue;
    out += bytes.substr(copied, at - copied);
    append_escape(out, bytes[at], prefix);
    copied = ++at;
  }
  out += bytes.substr(copied);
}

}  // namespace

void append_escaped(std::string& out, std::string_view bytes, Escaping escaping) {
  append_with_escapes(out, bytes, "\\x", [escaping](std::string_view rest) -> std::size_t {
    const char c = rest.front();
    if (escaping.field && (c == '\t' || c == '\n' || c == '\\')) return 0;
    return escaping.controls ? printable_length(rest) : 1;
  });
}

std::string unescape_field(std::string_view field) {
  std::string bytes;
  for (std::size_t i = 0; i < field.size(); ++i) {
    const char next = field[i] == '\\' && i + 1 < field.size() ? field[i + 1] : '\0';
    const char meant = next == 't' ? '\t' : next == 'n' ? '\n' : next == '\\' ? '\\' : '\0';
    bytes += meant != '\0' ? meant : field[i];
    if (meant != '\0') ++i;
  }
  return bytes;
}

void append_json_escaped(std::string& out, std::string_view text) {
  append_with_escapes(out, text, "\\u00", [](std::string_view rest) -> std::size_t {
    const auto c = static_cast<std::uint8_t>(rest.front());
    return c < 0x20 || c == 0x7F || c == '"' || c == '\\' ? 0 : 1;
  });
}

void append_base64(std::string& out, std::string_view bytes) {
  constexpr std::string_view kBase64 =
      "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
  for (std::size_t at = 0; at < bytes.size(); at += 3) {
    const std::size_t count = std::min<std::size_t>(3, bytes.size() - at);
    std::uint32_t group = 0;
    for (std::size_t i = 0; i < count; ++i) {
      group |= std::uint32_t{static_cast<std::uint8_t>(bytes[at + i])} << (16 - 8 * i);
    }
    for (std::size_t i = 0; i < 4; ++i)
      out += i <= count ? kBase64[group >> (18 - 6 * i) & 63] : '=';
  }
}

}  // namespace psidex::cli
