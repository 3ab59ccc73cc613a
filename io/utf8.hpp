#pragma once

#include <cstdint>
#include <string>
#include <string_view>

namespace psidex::io {

inline constexpr std::string_view kUtf8Mark = "\xef\xbb\xbf";
inline constexpr std::uint32_t kReplacementCharacter = 0xfffd;

[[nodiscard]] constexpr bool is_surrogate(std::uint32_t unit) { return unit >> 11 == 0x1b; }
[[nodiscard]] constexpr bool is_high_surrogate(std::uint32_t unit) { return unit >> 10 == 0x36; }
[[nodiscard]] constexpr bool is_low_surrogate(std::uint32_t unit) { return unit >> 10 == 0x37; }
[[nodiscard]] constexpr std::uint32_t join_surrogates(std::uint32_t high, std::uint32_t low) {
  return 0x10000 + ((high & 0x3ff) << 10 | (low & 0x3ff));
}

/// Writes a code point as 1 to 4 bytes, and returns how many.
inline std::size_t encode_utf8(std::uint32_t point, std::uint8_t* out) {
  if (point < 0x80) {
    *out = static_cast<std::uint8_t>(point);
    return 1;
  }
  const std::size_t length = point < 0x800 ? 2 : point < 0x10000 ? 3 : 4;
  for (std::size_t index = length - 1; index > 0; --index, point >>= 6) {
    out[index] = static_cast<std::uint8_t>(0x80 | (point & 0x3f));
  }
  *out = static_cast<std::uint8_t>(0xf00 >> length | point);
  return length;
}

[[nodiscard]] constexpr bool is_utf8_continuation(char byte) { return (byte & 0xC0) == 0x80; }
/// The length of the first character of `bytes`, or 0 if it is ill-formed. `bytes` is not empty.
[[nodiscard]] std::size_t utf8_length(std::string_view bytes);
[[nodiscard]] bool is_utf8(std::string_view bytes);

/// Validates UTF-8 incrementally.
class Utf8Check {
 public:
  void feed(std::string_view bytes);

  /// Whether nothing is wrong so far. The last character may be incomplete.
  [[nodiscard]] bool valid_so_far() const { return valid_; }
  [[nodiscard]] bool valid() const { return valid_ && unfinished_.empty(); }

 private:
  bool valid_ = true;
  std::string unfinished_;
};

}  // namespace psidex::io
