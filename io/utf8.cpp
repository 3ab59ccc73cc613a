#include "io/utf8.hpp"

#include <algorithm>
#include <bit>
#include <cstring>

namespace psidex::io {
namespace {

/// 0 for ASCII, 1 inside a character, and otherwise the length of the character that it starts.
std::size_t utf8_rank(char byte) { return std::countl_one(static_cast<std::uint8_t>(byte)); }

}  // namespace

std::size_t utf8_length(std::string_view bytes) {
  const auto first = static_cast<std::uint8_t>(bytes.front());
  if (first < 0x80) return 1;
  const std::size_t length = utf8_rank(bytes.front());
  if (first < 0xC2 || first > 0xF4 || bytes.size() < length) return 0;
  // The second byte rules out overlong forms, surrogates, and what lies above U+10FFFF.
  const auto second = static_cast<std::uint8_t>(bytes[1]);
  const std::uint8_t low = first == 0xE0 ? 0xA0 : first == 0xF0 ? 0x90 : 0x80;
  const std::uint8_t high = first == 0xED ? 0x9F : first == 0xF4 ? 0x8F : 0xBF;
  if (second < low || second > high) return 0;
  return std::ranges::all_of(bytes.substr(2, length - 2), is_utf8_continuation) ? length : 0;
}

bool is_utf8(std::string_view bytes) {
  for (std::size_t length = 0; !bytes.empty(); bytes.remove_prefix(length)) {
    std::uint64_t word = 0x80;
    if (bytes.size() >= sizeof(word)) std::memcpy(&word, bytes.data(), sizeof(word));
    length = (word & 0x8080808080808080) == 0 ? sizeof(word) : utf8_length(bytes);
    if (length == 0) return false;
  }
  return true;
}

void Utf8Check::feed(std::string_view bytes) {
  if (!valid_) return;
  if (!unfinished_.empty()) {
    const std::size_t missing = utf8_rank(unfinished_.front()) - unfinished_.size();
    unfinished_.append(bytes.substr(0, missing));
    if (bytes.size() < missing) return;
    bytes.remove_prefix(missing);
    valid_ = is_utf8(unfinished_);
    unfinished_.clear();
  }
  for (std::size_t back = 1; back <= std::min<std::size_t>(3, bytes.size()); ++back) {
    const std::size_t rank = utf8_rank(bytes[bytes.size() - back]);
    if (rank == 1) continue;
    if (rank > back) unfinished_ = bytes.substr(bytes.size() - back);
    break;
  }
  valid_ = valid_ && is_utf8(bytes.substr(0, bytes.size() - unfinished_.size()));
}

}  // namespace psidex::io
