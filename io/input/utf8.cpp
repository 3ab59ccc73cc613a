#include "io/input/utf8.hpp"

#include <algorithm>
#include <bit>

#include "io/input/simd_json.hpp"

namespace psidex::io {
namespace {

/// 0 for ASCII, 1 inside a character, and otherwise the length of the character that it starts.
std::size_t utf8_rank(char byte) { return std::countl_one(static_cast<std::uint8_t>(byte)); }

}  // namespace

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
