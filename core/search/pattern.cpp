#include "core/search/pattern.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "core/base/unicode.hpp"
#include "psidex/index.hpp"

namespace psidex::core {
namespace {

/// Compares in growing chunks, so that an early difference reads few pages.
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
  for (std::size_t chunk = 64; done < bytes.size() && order == 0; chunk *= 8) {
    const std::size_t end = std::min(done + chunk, bytes.size());
    shard.text()->extract(reader, position + done, position + end, compare_next);
  }
  return order;
}

}  // namespace

std::uint64_t room_at(const Shard& shard, io::PageReader& reader, Position position) {
  if (position >= shard.shape().length) return 0;
  return shard.documents().span_at(reader, position).end - position;
}

void check_pattern(std::string_view pattern) {
  if (pattern.empty()) throw UsageError("the pattern is empty");
  if (pattern.size() > kMaxPatternBytes) {
    throw UsageError(fmt::format("a pattern of {} bytes is over the limit of {} MiB",
                                 pattern.size(), kMaxPatternBytes >> 20));
  }
}

bool ignores_case(const Query& query, std::string_view pattern) {
  if (query.ignore_case || !query.smart_case) return query.ignore_case;
  return query.bytes ? std::ranges::none_of(pattern, [](char c) { return c >= 'A' && c <= 'Z'; })
                     : !has_capital(pattern);
}

Pattern::Pattern(std::string_view text, bool ignore_case, const Shard& shard)
    : shard_(shard),
      bytes_(io::as_bytes(text)),
      leftward_(shard.counter() != nullptr),
      either_case_(ignore_case && !shard.folded() && std::ranges::any_of(bytes_, is_letter)) {
  if (!shard.folded()) return;
  folded_ = in_upper_case(std::string(text));
  bytes_ = io::as_bytes(folded_);
}

Pattern::NextBytes Pattern::next_bytes_of_either_case(std::size_t matched) const {
  static constexpr std::string_view kCases = "AaBbCcDdEeFfGgHhIiJjKkLlMmNnOoPpQqRrSsTtUuVvWwXxYyZz";
  const io::Bytes rest = leftward_ ? bytes_.first(size() - matched) : bytes_.subspan(matched);
  const std::uint8_t next = leftward_ ? rest.back() : rest.front();
  if (is_letter(next))
    return {io::as_bytes(kCases).subspan(2 * ((next | kCaseBit) - 'a'), 2), true};
  if (!leftward_) return {{rest.begin(), std::ranges::find_if(rest, is_letter)}, false};
  const io::Bytes gram = rest.last(std::min(rest.size(), kMaxGramLength));
  return {{std::find_if(gram.rbegin(), gram.rend(), is_letter).base(), gram.end()}, false};
}

bool Pattern::stands_at(io::PageReader& reader, Position position, std::size_t first,
                        std::size_t last) const {
  const io::Bytes part = bytes_.subspan(first, last - first);
  if (position + part.size() >= shard_.shape().length) return false;
  if (compare_bytes(shard_, reader, position, part, either_case_) != 0) return false;
  // In the text a separator looks like kSeparatorByte, so only that byte can have matched one.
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
