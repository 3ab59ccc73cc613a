#pragma once

#include <string>
#include <string_view>

namespace psidex::cli {

struct Escaping {
  /// Tab, newline and backslash become \t, \n and \\, for a field of tab-separated output.
  bool field = false;
  /// Control characters other than tab, and bytes that are not UTF-8, become \n, \r or \xNN, so
  /// that indexed text cannot drive a terminal.
  bool controls = false;
};

void append_escaped(std::string& out, std::string_view bytes, Escaping escaping);

[[nodiscard]] inline std::string escaped(std::string_view bytes, Escaping escaping) {
  std::string out;
  append_escaped(out, bytes, escaping);
  return out;
}

/// Undoes Escaping::field.
[[nodiscard]] std::string unescape_field(std::string_view field);

/// Appends the inside of a JSON string. `text` is UTF-8, or a chunk of such a text.
void append_json_escaped(std::string& out, std::string_view text);

/// Pads its output, so only the last chunk of a text may have a length that 3 does not divide.
void append_base64(std::string& out, std::string_view bytes);

}  // namespace psidex::cli
