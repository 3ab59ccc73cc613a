#pragma once

#include <algorithm>
#include <cstdint>
#include <string>
#include <string_view>

#include "core/index/shard.hpp"

namespace psidex::core {

/// Throws a UsageError for a pattern that is empty or too long.
void check_pattern(std::string_view pattern);

inline constexpr std::uint8_t kCaseBit = 0x20;
[[nodiscard]] inline bool is_letter(std::uint8_t byte) {
  return (byte | kCaseBit) >= 'a' && (byte | kCaseBit) <= 'z';
}

/// The sign of T[position…] against `bytes`, which it equals if it starts with them.
[[nodiscard]] int compare_text(const Shard& shard, io::PageReader& reader, Position position,
                               io::Bytes bytes);

/// A pattern as one shard must see it. It does not own the caller's bytes.
class Pattern {
 public:
  Pattern(std::string_view text, bool ignore_case, const Shard& shard);
  Pattern(const Pattern&) = delete;
  Pattern& operator=(const Pattern&) = delete;

  [[nodiscard]] io::Bytes bytes() const { return bytes_; }
  [[nodiscard]] std::size_t size() const { return bytes_.size(); }
  /// The other byte that matches at `index`, or the same one.
  [[nodiscard]] std::uint8_t other_case(std::size_t index) const {
    const std::uint8_t byte = bytes_[index];
    return either_case_ && is_letter(byte) ? byte ^ kCaseBit : byte;
  }
  [[nodiscard]] bool has_two_cases(std::size_t index) const {
    return other_case(index) != bytes_[index];
  }
  /// Whether only the bytes themselves match.
  [[nodiscard]] bool has_one_spelling() const {
    return !either_case_ || std::ranges::none_of(bytes_, is_letter);
  }

  /// Whether bytes [first, last) stand in the text at `position`, within one document.
  [[nodiscard]] bool stands_at(io::PageReader& reader, Position position, std::size_t first,
                               std::size_t last) const;

 private:
  const Shard& shard_;
  std::string folded_;
  io::Bytes bytes_;
  bool either_case_;
};

}  // namespace psidex::core
