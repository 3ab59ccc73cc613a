#include "core/query/report_matches.hpp"

#include <algorithm>
#include <array>
#include <cstdlib>

#include "core/query/search_batch.hpp"
#include "io/number_sorter.hpp"

namespace psidex::core {
namespace {

constexpr std::size_t kMatchesAtOnce = 256;
constexpr std::size_t kMatchSortingMemory = std::size_t{48} << 20;

io::Path temporary_directory() {
  const char* const directory = std::getenv("TMPDIR");
  return directory != nullptr && *directory != '\0' ? directory : "/tmp";
}

/// Streams at most `limit` of the hits' positions, and locates no more.
void stream_hits(const Shard& shard, io::PageReader& reader, const Hits& hits, std::uint64_t limit,
                 const PositionSink& sink) {
  const std::size_t known = std::min<std::uint64_t>(hits.positions.size(), limit);
  if (known > 0 && !sink(std::span(hits.positions).first(known))) return;
  limit -= known;
  for (const RowRange& rows : hits.ranges) {
    const std::uint64_t count = std::min(rows.size(), limit);
    if (count == 0 || !shard.locator()->locate(reader, {rows.begin, rows.begin + count}, sink)) {
      return;
    }
    limit -= count;
  }
}

/// Streams the first `limit` of the hits' positions, ascending.
void stream_sorted_hits(io::FileSystem& files, const Shard& shard, io::PageReader& reader,
                        const Hits& hits, std::uint64_t limit, const PositionSink& sink) {
  io::Scratch scratch(files, temporary_directory());
  io::NumberSorter sorter(scratch, kMatchSortingMemory);
  stream_hits(shard, reader, hits, kAll, [&](std::span<const Position> positions) {
    for (const Position position : positions) sorter.push(position);
    return true;
  });
  sorter.drain([&](std::span<const Position> positions) {
    positions = positions.first(std::min<std::uint64_t>(positions.size(), limit));
    limit -= positions.size();
    return sink(positions) && limit > 0;
  });
}

}  // namespace

bool report_positions(const Shard& shard, io::PageReader& reader,
                      std::span<const Position> positions, const MatchSink& sink) {
  std::array<Match, kMatchesAtOnce> matches;
  while (!positions.empty()) {
    const std::size_t count = std::min(positions.size(), matches.size());
    shard.documents().matches_at(reader, positions.first(count), shard.first_document(),
                                 matches.data());
    if (!sink({matches.data(), count})) return false;
    positions = positions.subspan(count);
  }
  return true;
}

std::uint64_t report_matches(const Collection& collection,
                             std::span<const std::string_view> patterns, const BatchMatchSink& sink,
                             const QueryOptions& options) {
  collection.require_locate();
  std::uint64_t reported = 0;
  const Goal goal =
      options.limit == kAll || options.sorted ? Goal::kAllPositions : Goal::kSomePositions;
  search_batch(collection, patterns, options, goal, [&](const ShardResult& result) {
    if (result.hits.count == 0) return true;
    const Shard& shard = collection.shards()[result.shard];
    QueryReader reader(collection, options.reads);
    bool go_on = true;
    const MatchSink report = [&](std::span<const Match> matches) {
      reported += matches.size();
      return go_on = sink(result.pattern, matches);
    };
    const PositionSink convert = [&](std::span<const Position> positions) {
      return report_positions(shard, reader, positions, report);
    };
    const std::uint64_t limit = options.limit - result.earlier;
    if (options.sorted) {
      stream_sorted_hits(collection.files(), shard, reader, result.hits, limit, convert);
    } else {
      stream_hits(shard, reader, result.hits, limit, convert);
    }
    return go_on;
  });
  return reported;
}

}  // namespace psidex::core
