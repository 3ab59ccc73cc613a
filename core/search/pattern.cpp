#include "core/search/pattern.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "psidex/index.hpp"

namespace psidex::core {
namespace {

/// Compares in growing pieces, so that an early difference reads few pages.
int compare_bytes(const Shard& shard, io::PageReader& reader, Position position, io::Bytes bytes,
                  bool either_case) {
  int order = 0;
  std::size_t done = 0;
  const BytesSink compare_next = [&](io::Bytes text) {
    for (const std::uint8_t found : text) {
      const std::uint8_t wanted = bytes[done++];
      if (found == wanted || (either_case && is_letter(found) && (found ^ kCaseBit) == wanted)) {
        continue;
      }
      order = found < wanted ? -1 : 1;
      return false;
    }
    return true;
  };
  for (std::size_t piece = 64; done < bytes.size() && order == 0; piece *= 8) {
    const std::size_t end = std::min(done + piece, bytes.size());
    shard.text()->extract(reader, position + done, position + end, compare_next);
  }
  return order;
}

/// The bytes from `position` to the end of its document.
std::uint64_t room_at(const Shard& shard, io::PageReader& reader, Position position) {
  if (position >= shard.shape().length) return 0;
  return shard.documents().span_at(reader, position).end - position;
}

}  // namespace

void check_pattern(std::string_view pattern) {
  if (pattern.empty()) throw UsageError("the pattern is empty");
  if (pattern.size() > kMaxPatternBytes) {
    throw UsageError(fmt::format("a pattern of {} bytes is over the limit of {} MiB",
                                 pattern.size(), kMaxPatternBytes >> 20));
  }
}

Pattern::Pattern(std::string_view text, bool ignore_case, const Shard& shard)
    : shard_(shard), bytes_(io::as_bytes(text)), either_case_(ignore_case && !shard.folded()) {
  if (!shard.folded()) return;
  folded_.reserve(text.size());
  for (const std::uint8_t byte : bytes_) {
    folded_ += static_cast<char>(is_letter(byte) ? byte & ~kCaseBit : byte);
  }
  bytes_ = io::as_bytes(folded_);
}

bool Pattern::stands_at(io::PageReader& reader, Position position, std::size_t first,
                        std::size_t last) const {
  const io::Bytes part = bytes_.subspan(first, last - first);
  if (position + part.size() >= shard_.shape().length) return false;
  if (compare_bytes(shard_, reader, position, part, either_case_) != 0) return false;
  // Only this byte can have matched a separator.
  return std::ranges::find(part, kSeparatorByte) == part.end() ||
         room_at(shard_, reader, position) >= part.size();
}

int compare_text(const Shard& shard, io::PageReader& reader, Position position, io::Bytes bytes) {
  const std::uint64_t room =
      std::min<std::uint64_t>(room_at(shard, reader, position), bytes.size());
  const int order = compare_bytes(shard, reader, position, bytes.first(room), false);
  return order == 0 && room < bytes.size() ? -1 : order;
}

}  // namespace psidex::core
