#include "io/input/utf8.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <cstring>

namespace psidex::io {
namespace {

/// 0 for ASCII, 1 inside a character, and otherwise the length of the character that it starts.
std::size_t utf8_rank(char byte) { return std::countl_one(static_cast<std::uint8_t>(byte)); }

// An automaton whose states are bit offsets into a byte's row, so that a step is one shift.
// simdjson has a validator, but the query program reads patterns and must not have to load it.
enum Utf8State : std::uint8_t {
  kUtf8Broken = 0,
  kUtf8Whole = 6,
  kUtf8NeedsOne = 12,
  kUtf8NeedsTwo = 18,
  kUtf8NeedsThree = 24,
  kUtf8AfterE0 = 30,
  kUtf8AfterED = 36,
  kUtf8AfterF0 = 42,
  kUtf8AfterF4 = 48,
};

constexpr std::array<std::uint64_t, 256> kUtf8Steps = [] {
  std::array<std::uint64_t, 256> steps{};
  const auto allow = [&](Utf8State from, std::size_t first, std::size_t last, Utf8State to) {
    for (std::size_t byte = first; byte <= last; ++byte) steps[byte] |= std::uint64_t{to} << from;
  };
  allow(kUtf8Whole, 0x00, 0x7f, kUtf8Whole);
  allow(kUtf8Whole, 0xc2, 0xdf, kUtf8NeedsOne);
  allow(kUtf8Whole, 0xe0, 0xe0, kUtf8AfterE0);
  allow(kUtf8Whole, 0xe1, 0xec, kUtf8NeedsTwo);
  allow(kUtf8Whole, 0xed, 0xed, kUtf8AfterED);
  allow(kUtf8Whole, 0xee, 0xef, kUtf8NeedsTwo);
  allow(kUtf8Whole, 0xf0, 0xf0, kUtf8AfterF0);
  allow(kUtf8Whole, 0xf1, 0xf3, kUtf8NeedsThree);
  allow(kUtf8Whole, 0xf4, 0xf4, kUtf8AfterF4);
  allow(kUtf8NeedsOne, 0x80, 0xbf, kUtf8Whole);
  allow(kUtf8NeedsTwo, 0x80, 0xbf, kUtf8NeedsOne);
  allow(kUtf8NeedsThree, 0x80, 0xbf, kUtf8NeedsTwo);
  allow(kUtf8AfterE0, 0xa0, 0xbf, kUtf8NeedsOne);
  allow(kUtf8AfterED, 0x80, 0x9f, kUtf8NeedsOne);
  allow(kUtf8AfterF0, 0x90, 0xbf, kUtf8NeedsTwo);
  allow(kUtf8AfterF4, 0x80, 0x8f, kUtf8NeedsTwo);
  return steps;
}();

}  // namespace

bool is_utf8(std::string_view bytes) {
  std::uint64_t state = kUtf8Whole;
  std::uint64_t words[4];
  while (!bytes.empty()) {
    const std::string_view block = bytes.substr(0, sizeof(words));
    bytes.remove_prefix(block.size());
    if (state == kUtf8Whole && block.size() == sizeof(words)) {
      std::memcpy(words, block.data(), sizeof(words));
      if (((words[0] | words[1] | words[2] | words[3]) & 0x8080808080808080) == 0) continue;
    }
    for (const char byte : block)
      state = kUtf8Steps[static_cast<std::uint8_t>(byte)] >> (state & 63);
    state &= 63;
  }
  return state == kUtf8Whole;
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
