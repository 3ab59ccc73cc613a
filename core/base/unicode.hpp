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

}  // namespace psidex::core
