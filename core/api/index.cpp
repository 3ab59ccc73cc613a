#include "psidex/index.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <tuple>

#include "core/analysis/verify/verify.hpp"
#include "core/execute/follow.hpp"
#include "core/search/search_batch.hpp"

namespace psidex {
namespace {

std::vector<std::string_view> views_of(std::span<const std::string> patterns) {
  return {patterns.begin(), patterns.end()};
}

std::vector<BatchCount> count_each(const core::Collection& collection,
                                   std::span<const std::string_view> patterns,
                                   const QueryOptions& options) {
  std::vector<BatchCount> counts(patterns.size());
  const auto add = [&](const core::ShardResult& result) {
    counts[result.pattern].count = std::min(result.earlier + result.found.count, options.limit);
    counts[result.pattern].reads += result.reads;
    return true;
  };
  core::search_batch(collection, patterns, options, core::Goal::kCount, add);
  return counts;
}

/// Streams each pattern's matches in turn, and returns how many the sink was given.
std::uint64_t find_matches(const std::shared_ptr<const core::Collection>& shared,
                           std::span<const std::string_view> patterns, const QueryOptions& options,
                           const BatchMatchSink& sink) {
  const core::Collection& collection = *shared;
  collection.require_locate();
  std::uint64_t reported = 0;
  std::vector<Match> places;
  const auto places_of = [&](std::span<const Hit> hits) -> std::span<const Match> {
    places.resize(hits.size());
    std::ranges::transform(hits, places.begin(), &Hit::place);
    return places;
  };
  if (options.sorted) {
    const core::Job job(shared, {{patterns.begin(), patterns.end()}, false, /*bytes=*/true},
                        options);
    core::Follower(job, options)
        .stream(job.query.patterns, [&](std::size_t pattern, std::span<const Hit> hits) {
          reported += hits.size();
          return sink(pattern, places_of(hits));
        });
    return reported;
  }
  const core::Goal goal =
      options.limit == kAll ? core::Goal::kAllPositions : core::Goal::kSomePositions;
  core::search_batch(collection, patterns, options, goal, [&](const core::ShardResult& result) {
    if (result.found.count == 0) return true;
    const core::Shard& shard = collection.shards()[result.shard];
    core::QueryReader reader(collection, options.reads, options.stop);
    std::uint64_t room = options.limit - result.earlier;
    bool go_on = true;
    const MatchSink report = [&](std::span<const Match> matches) {
      matches = matches.first(std::min<std::uint64_t>(matches.size(), room));
      reported += matches.size();
      room -= matches.size();
      return (go_on = sink(result.pattern, matches)) && room > 0;
    };
    result.found.stream(shard, reader, room, [&](std::span<const core::Position> positions) {
      return report_places(shard, reader, positions, report);
    });
    return go_on;
  });
  return reported;
}

}  // namespace

void Stop::check() const {
  if (cancel != nullptr && *cancel) throw Cancelled("the query was cancelled");
  using Clock = std::chrono::steady_clock;
  if (deadline != Clock::time_point::max() && Clock::now() >= deadline) {
    throw TimedOut("the query did not end by its deadline");
  }
}

Index::Index(const std::filesystem::path& directory, const OpenOptions& options)
    : Index(std::make_shared<core::Collection>(io::system_files(), directory, options)) {}

Index::Index(std::shared_ptr<const core::Collection> collection)
    : collection_(std::move(collection)) {}

Index Index::refreshed() const {
  Index copy = *this;
  copy.refresh();
  return copy;
}

bool Index::refresh() {
  std::shared_ptr<const core::Collection> newer = collection_->reopen();
  if (newer) collection_.swap(newer);
  return newer != nullptr;
}

std::uint64_t Index::count(std::string_view pattern, const QueryOptions& options) const {
  return count_each(*collection_, {&pattern, 1}, options).front().count;
}

std::vector<BatchCount> Index::count_batch(std::span<const std::string> patterns,
                                           const QueryOptions& options) const {
  return count_each(*collection_, views_of(patterns), options);
}

std::uint64_t Index::locate(std::string_view pattern, const MatchSink& sink,
                            const QueryOptions& options) const {
  return find_matches(collection_, {&pattern, 1}, options,
                      [&](std::size_t, std::span<const Match> matches) { return sink(matches); });
}

std::uint64_t Index::locate_batch(std::span<const std::string> patterns, const BatchMatchSink& sink,
                                  const QueryOptions& options) const {
  return find_matches(collection_, views_of(patterns), options, sink);
}

std::vector<Match> Index::find(std::string_view pattern, const QueryOptions& options) const {
  std::vector<Match> all;
  const auto collect = [&](std::span<const Match> matches) {
    all.insert(all.end(), matches.begin(), matches.end());
    return true;
  };
  locate(pattern, collect, options);
  return all;
}

std::string Index::extract(std::uint64_t document, std::uint64_t offset, std::uint64_t length,
                           ReadCounts* reads, const Stop& stop) const {
  collection_->require_text();
  core::QueryReader reader(*collection_, reads, stop);
  return collection_->extract(reader, document, offset, length);
}

std::uint64_t Index::document_count() const { return collection_->documents(); }

Document Index::document(std::uint64_t number, ReadCounts* reads) const {
  core::QueryReader reader(*collection_, reads);
  const core::Extent piece = collection_->extent(reader, number);
  core::DocumentRecord record;
  collection_->record(reader, number, piece, record);
  return {std::move(record.name), piece.length};
}

Provenance Index::provenance(std::uint64_t document, ReadCounts* reads) const {
  core::QueryReader reader(*collection_, reads);
  return collection_->provenance(reader, document);
}

std::filesystem::path Index::path_of(std::uint64_t document, ReadCounts* reads) const {
  const io::Path name = this->document(document, reads).name;
  const auto joined = [&](const io::Path& directory) {
    return core::Whereabouts{directory}.locate(name);
  };
  const std::vector<core::Origin>& origins = collection_->manifest().origins;
  const auto after = std::ranges::upper_bound(origins, document, {}, &core::Origin::first_document);
  if (after != origins.begin()) return after[-1].whereabouts.locate(name);
  std::error_code unknown;
  const auto exists_in = [&](const io::Path& directory) {
    return std::filesystem::exists(directory / name, unknown);
  };
  const io::Path current = std::filesystem::current_path(unknown);
  io::Path above = std::filesystem::weakly_canonical(collection_->directory(), unknown);
  while (!exists_in(current) && above.has_relative_path()) {
    above = above.parent_path();
    if (exists_in(above)) return joined(above);
  }
  return joined(current);
}

std::vector<std::uint64_t> Index::find_documents(std::string_view name, ReadCounts* reads) const {
  core::QueryReader reader(*collection_, reads);
  const core::DocumentMap& map = collection_->map();
  std::vector<std::uint64_t> numbers;
  for (const core::Shard& shard : collection_->shards()) {
    for (const std::uint64_t number : shard.documents().find(reader, name)) {
      if (const auto own = map.unchanged(shard.first_document() + number)) numbers.push_back(*own);
    }
  }
  for (const core::DocumentMap::Chain& chain : map.chains()) {
    if (chain.name == name) numbers.push_back(chain.document);
  }
  std::ranges::sort(numbers);
  return numbers;
}

std::vector<SuffixRange> Index::suffix_ranges(std::string_view pattern,
                                              const QueryOptions& options) const {
  std::vector<SuffixRange> ranges;
  const auto add = [&](const core::ShardResult& result) {
    for (const auto [begin, end] : result.found.ranges)
      ranges.push_back({result.shard, begin, end});
    return true;
  };
  const QueryOptions unlimited{
      .ignore_case = options.ignore_case, .reads = options.reads, .stop = options.stop};
  core::search_batch(*collection_, {&pattern, 1}, unlimited, core::Goal::kRows, add);
  std::sort(ranges.begin(), ranges.end(), [](const SuffixRange& a, const SuffixRange& b) {
    return std::tie(a.shard, a.begin) < std::tie(b.shard, b.begin);
  });
  return ranges;
}

void Index::suffixes(const SuffixRange& range, const MatchSink& sink, ReadCounts* reads,
                     const Stop& stop) const {
  collection_->require_locate();
  const auto& shards = collection_->shards();
  if (range.shard >= shards.size() || range.begin > range.end ||
      range.end > shards[range.shard].shape().length) {
    throw UsageError(fmt::format("{} has no rows {} to {} in shard {}",
                                 collection_->directory().string(), range.begin, range.end,
                                 range.shard));
  }
  if (range.begin == range.end) return;
  const core::Shard& shard = shards[range.shard];
  core::QueryReader reader(*collection_, reads, stop);
  shard.locator()->locate(reader, {range.begin, range.end},
                          [&](std::span<const core::Position> positions) {
                            return core::report_places(shard, reader, positions, sink);
                          });
}

SuffixRange Index::row_of(const Match& place, ReadCounts* reads) const {
  if (collection_->structures().locate != LocateKind::kSampled) {
    throw UsageError(fmt::format("{} has no inverse suffix array; build it with --locate sampled",
                                 collection_->directory().string()));
  }
  core::QueryReader reader(*collection_, reads);
  const core::Extent piece = collection_->extent(reader, place.document, place.offset, kAll);
  const core::Row row =
      piece.shard->sampled()->row_of(reader, piece.passage(place.offset, 0).begin);
  return {piece.shard_index, row, row + 1};
}

IndexInfo Index::info() const { return collection_->info(); }

ReadCounts Index::total_reads() const { return collection_->store().totals(); }

VerifyReport Index::verify(const VerifyOptions& options) const {
  return core::verify(*collection_, options);
}

}  // namespace psidex
