#include "core/structures/documents/field_values.hpp"

#include <array>
#include <charconv>
#include <utility>

#include "io/utf8.hpp"

namespace psidex::core {
namespace {

/// Whether a byte stands between the values of an object or an array.
bool is_json_punctuation(char byte) {
  return byte == ',' || byte == ':' || byte == ']' || byte == '}' || byte == ' ';
}

/// The offset after the string whose opening quote is at `at`.
std::size_t end_of_json_string(std::string_view json, std::size_t at) {
  while ((at = json.find('"', at + 1)) != std::string_view::npos) {
    const std::size_t backslashes = at - 1 - json.find_last_not_of('\\', at - 1);
    if (backslashes % 2 == 0) return at + 1;
  }
  return json.size();
}

/// Removes the next value from `rest`, and returns it. Empty if there is none. With `into_arrays`,
/// an array's bracket is passed over, so that its first element comes next.
std::string_view take_json_value(std::string_view& rest, bool into_arrays = false) {
  while (!rest.empty() && (is_json_punctuation(rest[0]) || (into_arrays && rest[0] == '['))) {
    rest.remove_prefix(1);
  }
  std::size_t end = 0;
  for (std::size_t depth = 0;
       end < rest.size() && (depth > 0 || !is_json_punctuation(rest[end]));) {
    const char byte = rest[end];
    end = byte == '"' ? end_of_json_string(rest, end) : end + 1;
    if (byte == '[' || byte == '{') ++depth;
    if (byte == ']' || byte == '}') --depth;
  }
  return std::exchange(rest, rest.substr(end)).substr(0, end);
}

/// The UTF-16 unit of the escape \uXXXX that starts `text`, or else U+FFFD.
std::uint32_t escaped_unit(std::string_view text) {
  std::uint32_t unit = io::kReplacementCharacter;
  if (text.size() >= 6 && text.starts_with("\\u")) {
    std::from_chars(text.data() + 2, text.data() + 6, unit, 16);
  }
  return unit;
}

/// The content of a JSON string. It lies in `buffer` if the string has escapes.
std::string_view unquote_json(std::string_view json, std::string& buffer) {
  if (json.size() < 2) return {};
  std::string_view rest = json.substr(1, json.size() - 2);
  if (rest.find('\\') == std::string_view::npos) return rest;
  buffer.clear();
  while (!rest.empty()) {
    std::size_t length = 1;
    if (rest.starts_with("\\u")) {
      std::uint32_t point = escaped_unit(rest);
      length = std::min<std::size_t>(6, rest.size());
      const std::uint32_t low = escaped_unit(rest.substr(length));
      if (io::is_high_surrogate(point) && io::is_low_surrogate(low)) {
        point = io::join_surrogates(point, low);
        length = 12;
      }
      std::array<std::uint8_t, 4> bytes{};
      if (io::is_surrogate(point)) point = io::kReplacementCharacter;
      buffer.append(bytes.data(), bytes.data() + io::encode_utf8(point, bytes.data()));
    } else if (rest.size() > 1 && rest[0] == '\\') {
      const std::size_t control = std::string_view("bfnrt").find(rest[1]);
      buffer += control == std::string_view::npos ? rest[1] : "\b\f\n\r\t"[control];
      length = 2;
    } else {
      buffer += rest[0];
    }
    rest.remove_prefix(length);
  }
  return buffer;
}

}  // namespace

bool MemberReader::next() {
  key_ = unquote_json(take_json_value(rest_), unescaped_);
  value_ = take_json_value(rest_);
  return !value_.empty();
}

std::string_view member_of(std::string_view object, std::string_view key) {
  std::string_view found;
  for (MemberReader members(object); members.next();) {
    if (members.key() == key) found = members.value();
  }
  return found;
}

bool ElementReader::next(FieldElement& out) {
  using enum FieldElement::Kind;
  const bool is_first = std::exchange(is_first_, false);
  if (!value_.is_json) {
    out = {kText, value_.bytes};
    return is_first;
  }
  const std::string_view json = take_json_value(value_.bytes, /*into_arrays=*/true);
  if (json.empty() || json == "null") {
    out = {kAbsent, {}};
  } else if (json[0] == '"') {
    out = {kText, unquote_json(json, unescaped_)};
  } else {
    out = {json[0] == '-' || (json[0] >= '0' && json[0] <= '9') ? kNumber : kText, json};
  }
  return is_first || !json.empty();
}

}  // namespace psidex::core
