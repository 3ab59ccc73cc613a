#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

// The Unicode properties that searches need, taken from utf8proc.

namespace psidex::core {

inline constexpr std::size_t kMaxCharacterBytes = 4;

struct Character {
  std::int32_t point;  ///< The code point. Negative for a byte that starts no valid character.
  std::size_t length;
};

/// `text` must not be empty.
[[nodiscard]] Character first_character(std::string_view text);

/// Whether `text` is valid UTF-8 with at least one character outside ASCII.
[[nodiscard]] bool is_beyond_ascii(std::string_view text);
[[nodiscard]] bool has_capital(std::string_view text);

/// Whether text[at] belongs to a letter, a mark, a digit or a connector such as '_'. False if `at`
/// lies outside the text, so a caller may pass `begin - 1` even when `begin` is 0.
[[nodiscard]] bool is_in_word(std::string_view text, std::size_t at, bool ascii_only = false);

/// Returns the distinct normal forms NFC and NFD of `text`, leaving out a form that equals `text`.
/// Returns nothing if `text` is not valid UTF-8.
[[nodiscard]] std::vector<std::string> other_normal_forms(std::string_view text);

/// Whether normalisation may compose this character with the preceding one.
[[nodiscard]] bool joins_previous(std::int32_t point);

/// What a character is to the words of a loose search.
enum class WordRole : std::uint8_t {
  kNone,    ///< It stands between words.
  kLetter,  ///< A letter or a digit, which joins its neighbours.
  kAlone,   ///< An ideograph or a kana, which is a word of its own.
  kMark,    ///< It belongs to the character before it.
};

/// `point` may be negative, as for a byte that is not UTF-8.
[[nodiscard]] WordRole word_role(std::int32_t point);

/// Adjacent marks whose classes differ, and are not 0, mean the same in either order.
[[nodiscard]] int combining_class(std::int32_t point);

inline constexpr std::size_t kMaxFoldedPoints = 4;
/// A character with its case folded, and in NFD.
[[nodiscard]] std::u32string folded_points(std::int32_t point);
/// Appends those to `key`, which is UTF-8, and keeps its marks in canonical order.
void append_folded(std::int32_t point, std::string& key);

}  // namespace psidex::core
