#include "core/query/find_hits.hpp"

#include <algorithm>

#include "core/query/search_batch.hpp"

namespace psidex::core {

std::uint64_t find_matches(const Collection& collection, std::span<const std::string_view> patterns,
                           const QueryOptions& options, const BatchMatchSink& sink) {
  collection.require_locate();
  std::uint64_t reported = 0;
  const Goal goal =
      options.limit == kAll || options.sorted ? Goal::kAllPositions : Goal::kSomePositions;
  search_batch(collection, patterns, options, goal, [&](const ShardResult& result) {
    if (result.found.count == 0) return true;
    const Shard& shard = collection.shards()[result.shard];
    QueryReader reader(collection, options.reads, options.stop);
    std::uint64_t room = options.limit - result.earlier;
    bool go_on = true;
    const MatchSink report = [&](std::span<const Match> matches) {
      matches = matches.first(std::min<std::uint64_t>(matches.size(), room));
      reported += matches.size();
      room -= matches.size();
      return (go_on = sink(result.pattern, matches)) && room > 0;
    };
    if (!options.sorted) {
      result.found.stream(shard, reader, room, [&](std::span<const Position> positions) {
        return report_places(shard, reader, positions, report);
      });
      return go_on;
    }
    HitSorter sorter(collection, reader, /*alike=*/true);
    result.found.stream(shard, reader, kAll, [&](std::span<const Position> positions) {
      sorter.add(result.shard, positions, {});
      return true;
    });
    std::vector<Match> matches;
    sorter.drain([&](std::span<const Hit> hits) {
      matches.resize(hits.size());
      std::ranges::transform(hits, matches.begin(), &Hit::place);
      return report(matches);
    });
    return go_on;
  });
  return reported;
}

bool merge_hits(const Collection& collection, const Query& query, const GrepOptions& grep,
                const QueryOptions& options, const HitsSink& sink) {
  collection.require_locate();
  QueryReader reader(collection, options.reads, options.stop);
  HitSorter sorter(collection, reader, query.patterns.size() == 1 && !grep.more_patterns);
  std::vector<std::string> patterns = query.patterns;
  do {
    const std::vector<std::string_view> views(patterns.begin(), patterns.end());
    const auto add_found = [&](const ShardResult& result) {
      return result.found.stream(
          collection.shards()[result.shard], reader, kAll, [&](std::span<const Position> found) {
            sorter.add(result.shard, found, {.length = views[result.pattern].size()});
            return true;
          });
    };
    const auto add_matches = [&](std::size_t pattern, std::span<const Match> matches) {
      for (const auto [document, offset] : matches) {
        const Position position = collection.passage(reader, document, offset, 0).begin;
        sorter.add(collection.shard_index(document), {&position, 1},
                   {.length = views[pattern].size()});
      }
      return true;
    };
    if (options.limit == kAll) {
      search_batch(collection, views, options, Goal::kAllPositions, add_found);
    } else {
      find_matches(collection, views, options, add_matches);
    }
  } while (grep.more_patterns && grep.more_patterns(patterns));
  return sorter.drain(sink);
}

}  // namespace psidex::core
