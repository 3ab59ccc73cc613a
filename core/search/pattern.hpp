#pragma once

#include <algorithm>
#include <cstdint>
#include <string>
#include <string_view>

#include "core/index/shard.hpp"

namespace psidex::core {

/// Throws a UsageError for a pattern that is empty or too long.
void check_pattern(std::string_view pattern);

/// Whether a fixed string of the query matches in any case.
[[nodiscard]] bool ignores_case(const Query& query, std::string_view pattern);

inline constexpr std::uint8_t kCaseBit = 0x20;
[[nodiscard]] inline bool is_letter(std::uint8_t byte) {
  return (byte | kCaseBit) >= 'a' && (byte | kCaseBit) <= 'z';
}

/// Folds ASCII letters, as a folded shard does.
[[nodiscard]] inline char in_upper_case(char byte) {
  return static_cast<char>(is_letter(byte) ? byte & ~kCaseBit : byte);
}
[[nodiscard]] inline std::string in_upper_case(std::string text) {
  for (char& byte : text) byte = in_upper_case(byte);
  return text;
}

/// The number of bytes from `position` to the end of its document.
[[nodiscard]] std::uint64_t room_at(const Shard& shard, io::PageReader& reader, Position position);

/// Compares the suffix at `position` with `bytes`, as memcmp does. A suffix that starts with
/// `bytes` is equal to them.
[[nodiscard]] int compare_text(const Shard& shard, io::PageReader& reader, Position position,
                               io::Bytes bytes);

/// A fixed string as one shard must see it: in upper case if the shard's text is folded. The
/// caller's bytes must outlive the pattern.
class Pattern {
 public:
  Pattern(std::string_view text, bool ignore_case, const Shard& shard);
  Pattern(const Pattern&) = delete;
  Pattern& operator=(const Pattern&) = delete;

  [[nodiscard]] io::Bytes bytes() const { return bytes_; }
  [[nodiscard]] std::size_t size() const { return bytes_.size(); }

  struct NextBytes {
    io::Bytes bytes;
    /// Whether `bytes` are the two cases of one letter, and not a part of the pattern.
    bool are_alternatives;
  };
  /// What a search extends by once it has matched `matched` bytes of the pattern.
  [[nodiscard]] NextBytes next_bytes(std::size_t matched) const {
    if (either_case_) return next_bytes_of_either_case(matched);
    return {leftward_ ? bytes_.first(size() - matched) : bytes_.subspan(matched), false};
  }

  /// Whether no other case of the pattern matches.
  [[nodiscard]] bool has_one_variant() const { return !either_case_; }

  /// Whether bytes [first, last) stand in the text at `position`, within one document.
  [[nodiscard]] bool stands_at(io::PageReader& reader, Position position, std::size_t first,
                               std::size_t last) const;

 private:
  [[nodiscard]] NextBytes next_bytes_of_either_case(std::size_t matched) const;

  const Shard& shard_;
  std::string folded_;
  io::Bytes bytes_;
  bool leftward_;
  bool either_case_;
};

}  // namespace psidex::core
