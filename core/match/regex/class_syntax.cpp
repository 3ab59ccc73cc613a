#include <fmt/format.h>

#include "core/base/unicode.hpp"
#include "core/match/regex/characters.hpp"

namespace psidex::core {
namespace {

/// `text` with a backslash before each byte of `special`, and unprintable bytes in hexadecimal.
std::string escaped(std::string_view text, std::string_view special) {
  std::string result;
  for (Character next{}; !text.empty(); text.remove_prefix(next.length)) {
    next = first_character(text);
    if (next.point < ' ' || (next.point >= 0x7F && next.point < 0xA0)) {
      result += fmt::format("\\x{:02x}", next.point < 0 ? text.front() & 0xFF : next.point);
      continue;
    }
    if (special.find(text.front()) != std::string_view::npos) result += '\\';
    result += text.substr(0, next.length);
  }
  return result;
}

std::string class_of(const CharClass& members) {
  constexpr std::string_view kSpecial = "\\]^-";
  constexpr std::size_t kMaxClassBytes = 24;
  const auto point = [&](std::size_t index) { return first_character(members[index]).point; };
  std::string listed;
  for (std::size_t first = 0, last = 0; first < members.size(); first = ++last) {
    if (listed.size() > kMaxClassBytes) return "[" + listed + "…]";
    while (last + 1 < members.size() && point(last + 1) == point(last) + 1) ++last;
    listed += escaped(members[first], kSpecial);
    if (last > first) listed += "-" + escaped(members[last], kSpecial);
  }
  return "[" + listed + "]";
}

}  // namespace

std::string in_regex_syntax(std::span<const CharClass* const> classes) {
  constexpr std::string_view kSpecial = "\\.+*?()|[]{}^$";
  std::string text;
  std::string literal;
  for (const CharClass* members : classes) {
    if (members == line_end_class()) return text + escaped(literal, kSpecial) + '$';
    if (members->size() == 1) {
      literal += members->front();
    } else {
      text += escaped(std::exchange(literal, {}), kSpecial) + class_of(*members);
    }
  }
  return text + escaped(literal, kSpecial);
}

}  // namespace psidex::core
