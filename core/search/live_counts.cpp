#include "core/search/live_counts.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cstring>

#include "core/search/search.hpp"

namespace psidex::core {
namespace {

void fold_letters(std::string& text) {
  for (char& byte : text) byte = static_cast<char>(is_letter(byte) ? byte | kCaseBit : byte);
}

/// Adds the matches that start in the live part of a piece, and end after all that it stores.
void search_seam(const Collection& collection, QueryReader& reader, std::uint64_t document,
                 std::uint64_t offset, std::string pattern, bool ignore_case, Goal goal,
                 Occurrences& found) {
  const Extent piece = collection.extent(reader, document, offset);
  const std::uint64_t stored =
      piece.shard->documents().span(reader, piece.number).end - piece.begin;
  const std::uint64_t live = piece.end - piece.begin;
  const std::uint64_t first = stored + 1 - std::min<std::uint64_t>(stored + 1, pattern.size());
  if (first >= live) return;
  const std::uint64_t end = std::min(live - 1 + pattern.size(), piece.length - offset);
  std::string text = collection.extract(reader, document, offset + first, end - first);
  if (ignore_case) {
    fold_letters(text);
    fold_letters(pattern);
  }
  for (std::size_t at = 0; at < text.size(); ++at) {
    reader.check_stop();
    const void* next = ::memmem(&text[at], text.size() - at, pattern.data(), pattern.size());
    if (next == nullptr) break;
    at = static_cast<const char*>(next) - text.data();
    found.add_position(piece.begin + first + at, goal);
  }
}

}  // namespace

void settle_count(const Collection& collection, std::size_t shard, QueryReader& reader,
                  std::string_view pattern, const QueryOptions& options, Goal goal,
                  Occurrences& found) {
  const Shard& own = collection.shards()[shard];
  if (goal == Goal::kRows || own.removed().empty()) return;
  const bool ignore_case = options.ignore_case;
  const auto count_dead = [&](const Shard& removed) {
    Search search(removed, reader, pattern, ignore_case, Goal::kCount);
    while (!search.done()) {
      reader.check_stop();
      search.advance();
    }
    return search.found().count;
  };
  if (goal == Goal::kCount || options.limit != kAll)
    found.count = less_dead(own, found.count, count_dead);
  if (found.count == 0) found = {};
  // A piece starts after a newline.
  if (pattern.size() <= kOverlapBytes || pattern.find('\n') == std::string_view::npos) return;
  for (const DocumentMap::Chain& chain : collection.map().chains()) {
    for (std::size_t link = 0; link + 1 < chain.links.size(); ++link) {
      const std::uint64_t offset = chain.links[link].offset;
      if (chain.links[link].shard != shard || offset == chain.links[link + 1].offset) continue;
      search_seam(collection, reader, chain.document, offset, std::string(pattern), ignore_case,
                  goal, found);
    }
  }
}

void require_within_overlap(const Collection& collection, std::uint64_t longest) {
  if (longest <= kOverlapBytes || !collection.has_seams()) return;
  throw UsageError(fmt::format(
      "{0} holds a grown file in pieces, across which only a plain string can match more than {1} "
      "bytes; 'psidex merge {0}' joins them",
      collection.directory().string(), kOverlapBytes));
}

}  // namespace psidex::core
