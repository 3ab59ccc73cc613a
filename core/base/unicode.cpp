#include "core/base/unicode.hpp"

#include <utf8proc.h>

#include <algorithm>
#include <array>
#include <utility>

#include "io/utf8.hpp"

namespace psidex::core {
namespace {

const utf8proc_uint8_t* units_of(std::string_view text) {
  return reinterpret_cast<const utf8proc_uint8_t*>(text.data());
}

bool is_mark(utf8proc_category_t category) {
  return category >= UTF8PROC_CATEGORY_MN && category <= UTF8PROC_CATEGORY_ME;
}

/// Decomposes one character. `options` is UTF8PROC_DECOMPOSE, perhaps with UTF8PROC_CASEFOLD.
std::u32string decomposed(std::int32_t point, int options) {
  std::array<utf8proc_int32_t, kMaxFoldedPoints> points{};
  int unused = 0;
  const auto count = utf8proc_decompose_char(point, points.data(), points.size(),
                                             static_cast<utf8proc_option_t>(options), &unused);
  if (count <= 0 || count > std::ssize(points)) return {static_cast<char32_t>(point)};
  return {points.begin(), points.begin() + count};
}

/// Returns valid UTF-8 in NFD. utf8proc_map() would take quadratic time to order a run of marks.
std::vector<utf8proc_int32_t> points_in_nfd(std::string_view text) {
  std::vector<utf8proc_int32_t> points;
  for (Character next{}; !text.empty(); text.remove_prefix(next.length)) {
    next = first_character(text);
    const std::u32string parts = decomposed(next.point, UTF8PROC_DECOMPOSE);
    points.insert(points.end(), parts.begin(), parts.end());
  }
  for (auto marks = points.begin(); marks != points.end();) {
    const auto starter = std::ranges::find(marks, points.end(), 0, combining_class);
    if (starter - marks > 1) std::ranges::stable_sort(marks, starter, {}, combining_class);
    marks = starter == points.end() ? starter : starter + 1;
  }
  return points;
}

}  // namespace

Character first_character(std::string_view text) {
  std::int32_t point = -1;
  const auto length = utf8proc_iterate(units_of(text), std::ssize(text), &point);
  return length > 0 ? Character{point, static_cast<std::size_t>(length)} : Character{-1, 1};
}

bool is_beyond_ascii(std::string_view text) {
  if (std::ranges::none_of(text, [](char byte) { return (byte & 0x80) != 0; })) return false;
  for (Character next{}; !text.empty(); text.remove_prefix(next.length)) {
    next = first_character(text);
    if (next.point < 0) return false;
  }
  return true;
}

bool has_capital(std::string_view text) {
  for (Character next{}; !text.empty(); text.remove_prefix(next.length)) {
    next = first_character(text);
    const utf8proc_category_t category = utf8proc_category(next.point);
    if (category == UTF8PROC_CATEGORY_LU || category == UTF8PROC_CATEGORY_LT) return true;
  }
  return false;
}

bool is_in_word(std::string_view text, std::size_t at, bool ascii_only) {
  if (at >= text.size()) return false;
  if (const char byte = text[at]; (byte & 0x80) == 0) {
    return ((byte | 0x20) >= 'a' && (byte | 0x20) <= 'z') || (byte >= '0' && byte <= '9') ||
           byte == '_';
  }
  std::size_t start = at;
  while (start > 0 && at - start + 1 < kMaxCharacterBytes && io::is_utf8_continuation(text[start]))
    --start;
  const Character character = first_character(text.substr(start));
  if (ascii_only || character.point < 0 || start + character.length <= at) return false;
  const utf8proc_category_t category = utf8proc_category(character.point);
  return (category >= UTF8PROC_CATEGORY_LU && category <= UTF8PROC_CATEGORY_NL) ||
         category == UTF8PROC_CATEGORY_PC;
}

std::vector<std::string> other_normal_forms(std::string_view text) {
  std::vector<std::string> forms;
  if (!is_beyond_ascii(text)) return forms;
  const std::vector<utf8proc_int32_t> nfd = points_in_nfd(text);
  for (const int options : {UTF8PROC_COMPOSE | UTF8PROC_STABLE, 0}) {
    // The points are encoded in place, composed or not, and a zero byte is put after them.
    std::vector<utf8proc_int32_t> buffer(nfd.size() + 1);
    std::ranges::copy(nfd, buffer.begin());
    const auto length =
        utf8proc_reencode(buffer.data(), std::ssize(nfd), static_cast<utf8proc_option_t>(options));
    std::string form(reinterpret_cast<const char*>(buffer.data()),
                     static_cast<std::size_t>(length));
    if (form != text && (forms.empty() || form != forms[0])) forms.push_back(std::move(form));
  }
  return forms;
}

bool joins_previous(std::int32_t point) {
  // The range is Hangul's vowels and final consonants.
  return is_mark(utf8proc_category(point)) || (point >= 0x1160 && point <= 0x11FF);
}

WordRole word_role(std::int32_t point) {
  constexpr std::pair<std::int32_t, std::int32_t> kIdeographsAndKana[] = {
      {0x3005, 0x3007}, {0x3021, 0x30FF}, {0x31F0, 0x31FF},   {0x3400, 0x9FFF},
      {0xF900, 0xFAFF}, {0xFF66, 0xFF9F}, {0x1AFF0, 0x1B16F}, {0x20000, 0x3FFFF}};
  if (point < 0) return WordRole::kNone;
  const utf8proc_category_t category = utf8proc_category(point);
  if (is_mark(category)) return WordRole::kMark;
  if (category < UTF8PROC_CATEGORY_LU || category > UTF8PROC_CATEGORY_NL) return WordRole::kNone;
  for (const auto& [first, last] : kIdeographsAndKana) {
    if (point <= last) return point >= first ? WordRole::kAlone : WordRole::kLetter;
  }
  return WordRole::kLetter;
}

int combining_class(std::int32_t point) { return utf8proc_get_property(point)->combining_class; }

std::u32string folded_points(std::int32_t point) {
  return decomposed(point, UTF8PROC_CASEFOLD | UTF8PROC_DECOMPOSE);
}

void append_folded(std::int32_t point, std::string& key) {
  // As in Unicode's stream-safe format, a mark moves past no more than 30 others.
  constexpr int kMaxMarksPassed = 30;
  for (const char32_t part : folded_points(point)) {
    const int own = combining_class(static_cast<std::int32_t>(part));
    std::size_t at = key.size();
    for (int passed = 0; own != 0 && at > 0 && passed < kMaxMarksPassed; ++passed) {
      std::size_t start = at - 1;
      while (io::is_utf8_continuation(key[start])) --start;
      if (combining_class(first_character(std::string_view(key).substr(start)).point) <= own) break;
      at = start;
    }
    std::uint8_t bytes[kMaxCharacterBytes];
    key.insert(key.begin() + static_cast<std::ptrdiff_t>(at), bytes,
               bytes + io::encode_utf8(part, bytes));
  }
}

}  // namespace psidex::core
