#pragma once

#include <cstdint>
#include <span>
#include <string>

#include "psidex/structures.hpp"

// A token index is an index of bytes. A token's code is its id in three groups of 7 bits, the
// highest first. Only that first byte, the lead, has its high bit set, so no match can straddle
// tokens. A document is stored as its code reversed. Backward search then reads a token sequence
// from left to right, and the BWT of its rows spells the tokens that follow it.
//
// The code depends on nothing but the id, so shards that were built apart can be joined and merged
// as they are. A code of 2 or 3 bytes would make the count and text parts only 5% smaller, and
// offsets could no longer be turned into tokens by a division.

namespace psidex::core {

inline constexpr std::uint64_t kTokenBytes = 3;
inline constexpr unsigned kTokenGroupBits = 7;
inline constexpr std::uint8_t kTokenLeadBit = 1 << kTokenGroupBits;
static_assert(kMaxTokenId + 2 == 1 << kTokenBytes * kTokenGroupBits);

[[nodiscard]] constexpr bool is_token_lead(unsigned byte) { return byte >= kTokenLeadBit; }

/// The stored form of a token sequence. An id beyond kMaxTokenId gets a code that no index holds.
[[nodiscard]] inline std::string stored_code(std::span<const TokenId> ids) {
  std::string code(ids.size() * kTokenBytes, '\0');
  auto out = code.rbegin();
  for (TokenId id : ids) {
    if (id > kMaxTokenId) id = kMaxTokenId + 1;
    *out++ = static_cast<char>(kTokenLeadBit | id >> 2 * kTokenGroupBits);
    *out++ = static_cast<char>((id >> kTokenGroupBits) % kTokenLeadBit);
    *out++ = static_cast<char>(id % kTokenLeadBit);
  }
  return code;
}

/// The id of the token whose stored form starts at `code`.
[[nodiscard]] inline TokenId stored_token(const char* code) {
  const auto group = [&](unsigned at) {
    return TokenId{static_cast<std::uint8_t>(code[at])} % kTokenLeadBit << at * kTokenGroupBits;
  };
  return group(0) | group(1) | group(2);
}

}  // namespace psidex::core
