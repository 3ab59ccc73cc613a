#include "io/remote/wire_text.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <cstdio>
#include <ctime>

#include "io/file_system.hpp"
#include "io/text.hpp"
#include "io/utf8.hpp"

namespace psidex::io {
namespace {

/// Appends the character with this number, as UTF-8.
void append_numbered(std::string& out, std::string_view digits, int base) {
  std::uint32_t code = 0;
  std::from_chars(digits.data(), digits.data() + digits.size(), code, base);
  std::array<std::uint8_t, 4> bytes{};
  out += as_text(Bytes(bytes).first(encode_utf8(code, bytes.data())));
}

/// Removes the text up to the end of its next JSON string, and returns that string.
std::string take_json_string(std::string_view& json) {
  std::string text;
  std::size_t at = std::min(json.find('"'), json.size()) + 1;
  for (; at < json.size() && json[at] != '"'; ++at) {
    if (json[at] != '\\' || at + 1 == json.size()) {
      text += json[at];
    } else if (json[++at] == 'u') {
      append_numbered(text, json.substr(at + 1, 4), 16);
      at += 4;
    } else {
      const std::size_t control = std::string_view("bfnrt").find(json[at]);
      text += control == std::string_view::npos ? json[at] : "\b\f\n\r\t"[control];
    }
  }
  json.remove_prefix(std::min(at + 1, json.size()));
  return text;
}

}  // namespace

std::string percent_encoded(std::string_view text, std::string_view kept) {
  std::string encoded;
  for (const char c : text) {
    const bool is_plain = (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') ||
                          (c >= '0' && c <= '9') || c == '-' || c == '.' || c == '_' || c == '~';
    if (is_plain || kept.find(c) != std::string_view::npos) {
      encoded += c;
    } else {
      encoded += fmt::format("%{:02X}", static_cast<std::uint8_t>(c));
    }
  }
  return encoded;
}

std::vector<std::string_view> xml_elements(std::string_view xml, std::string_view name) {
  const std::string start = fmt::format("<{}>", name);
  const std::string stop = fmt::format("</{}>", name);
  std::vector<std::string_view> contents;
  for (std::size_t at = xml.find(start); at != std::string_view::npos; at = xml.find(start)) {
    xml.remove_prefix(at + start.size());
    contents.push_back(xml.substr(0, xml.find(stop)));
  }
  return contents;
}

std::string xml_text(std::string_view xml, std::string_view name) {
  static constexpr std::pair<std::string_view, char> kEntities[] = {
      {"amp", '&'}, {"lt", '<'}, {"gt", '>'}, {"quot", '"'}, {"apos", '\''}};
  const std::vector<std::string_view> contents = xml_elements(xml, name);
  std::string text;
  for (std::string_view rest = contents.empty() ? "" : contents.front(); !rest.empty();) {
    const std::size_t end = rest.front() == '&' ? rest.find(';') : std::string_view::npos;
    if (end == std::string_view::npos) {
      text += rest.front();
      rest.remove_prefix(1);
      continue;
    }
    const std::string_view entity = rest.substr(1, end - 1);
    if (entity.starts_with("#x")) {
      append_numbered(text, entity.substr(2), 16);
    } else if (entity.starts_with('#')) {
      append_numbered(text, entity.substr(1), 10);
    }
    for (const auto& [known, character] : kEntities)
      text.append(entity == known ? 1 : 0, character);
    rest.remove_prefix(end + 1);
  }
  return text;
}

std::string json_string_member(std::string_view json, std::string_view name) {
  while (!json.empty()) {
    const bool is_named = take_json_string(json) == name;
    json = without_blanks(json);
    if (is_named && json.starts_with(':') && without_blanks(json.substr(1)).starts_with('"')) {
      return take_json_string(json);
    }
  }
  return {};
}

std::optional<std::chrono::system_clock::time_point> parse_iso_time(const std::string& text) {
  std::tm time{};
  if (std::sscanf(text.c_str(), "%4d-%2d-%2d%*c%2d:%2d:%2d", &time.tm_year, &time.tm_mon,
                  &time.tm_mday, &time.tm_hour, &time.tm_min, &time.tm_sec) != 6) {
    return std::nullopt;
  }
  --time.tm_mon;
  int east = 0;
  int hours = 0;
  int minutes = 0;
  if (const std::size_t sign = text.find_first_of("+-", std::size("2013-05-24"));
      sign != std::string::npos &&
      std::sscanf(text.c_str() + sign + 1, "%2d:%2d", &hours, &minutes) > 0) {
    east = (text[sign] == '+' ? 60 : -60) * (60 * hours + minutes);
  }
  // The clock's nanoseconds overflow in 2262.
  time.tm_year = std::clamp(time.tm_year, 1970, 2200) - 1900;
  return std::chrono::system_clock::from_time_t(::timegm(&time) - east);
}

}  // namespace psidex::io
