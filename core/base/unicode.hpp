#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

// What searching needs to know of Unicode, from utf8proc.

namespace psidex::core {

inline constexpr std::size_t kMaxCharacterBytes = 4;

struct Character {
  std::int32_t point;  ///< Negative for a byte that starts no well-formed character.
  std::size_t length;
};

/// `text` is not empty.
[[nodiscard]] Character first_character(std::string_view text);

/// Whether `text` is UTF-8 and more than ASCII.
[[nodiscard]] bool is_beyond_ascii(std::string_view text);
[[nodiscard]] bool has_capital(std::string_view text);

/// Whether text[at] belongs to a letter, a mark, a digit or a connector such as '_'. False for any
/// `at` outside the text, as 0 − 1 is.
[[nodiscard]] bool is_in_word(std::string_view text, std::size_t at, bool ascii_only = false);

/// The composed and the decomposed form (NFC and NFD), as far as they differ from `text` and from
/// each other. None unless it is UTF-8.
[[nodiscard]] std::vector<std::string> other_normal_forms(std::string_view text);

/// Whether normalisation may join a character to the one before it.
[[nodiscard]] bool joins_previous(std::int32_t point);

}  // namespace psidex::core
