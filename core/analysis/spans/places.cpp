#include "core/analysis/spans/places.hpp"

#include <algorithm>

namespace psidex::core::spans {
namespace {

/// For a longer span, this many bytes are looked up, and the rest is compared with the text.
constexpr std::uint64_t kMaxSeedBytes = std::uint64_t{1} << 20;

/// Whether bytes [begin, end) of the strand stand at `place`.
bool goes_on_at(const Collection& collection, Reader& reader, Match place, QueryStrand& strand,
                std::uint64_t begin, std::uint64_t end) {
  if (reader.document(place.document).length - place.offset < end - begin) return false;
  const bool folded =
      collection.shards()[collection.map().first_link(place.document).shard].folded();
  reader.extract(place.document, place.offset, end - begin, [&](std::string_view text) {
    while (!text.empty()) {
      const std::string_view chunk = text.substr(0, QueryStrand::kWindowBytes);
      if (chunk != io::as_text(strand.view(begin, begin + chunk.size(), folded))) return false;
      begin += chunk.size();
      text.remove_prefix(chunk.size());
    }
    return true;
  });
  return begin == end;
}

}  // namespace

void find_places(const std::shared_ptr<const Collection>& collection, QueryStrand& strand,
                 std::uint64_t begin, std::uint64_t end, const QueryOptions& options,
                 const std::function<void(const Match&)>& sink) {
  const Index index(collection);
  std::string seed;
  strand.copy(begin, std::min(end, begin + kMaxSeedBytes), seed);
  QueryOptions seeking = options;
  std::optional<Reader> reader;
  if (seed.size() < end - begin) {
    seeking.limit = kAll;
    reader.emplace(index, options.stop);
  }
  std::uint64_t room = options.limit;
  const auto check = [&](std::span<const Match> places) {
    for (const Match& place : places) {
      const Match after{place.document, place.offset + seed.size()};
      if (reader && !goes_on_at(*collection, *reader, after, strand, begin + seed.size(), end)) {
        continue;
      }
      sink(place);
      if (--room == 0) return false;
    }
    return true;
  };
  index.locate(seed, check, seeking);
  if (reader && options.reads != nullptr) *options.reads += reader->reads();
}

}  // namespace psidex::core::spans
