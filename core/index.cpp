#include "psidex/index.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <tuple>

#include "core/query/hit_sorter.hpp"
#include "core/query/search_batch.hpp"
#include "core/verify/verify.hpp"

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
std::uint64_t find_matches(const core::Collection& collection,
                           std::span<const std::string_view> patterns, const QueryOptions& options,
                           const BatchMatchSink& sink) {
  collection.require_locate();
  std::uint64_t reported = 0;
  const core::Goal goal = options.limit == kAll || options.sorted ? core::Goal::kAllPositions
                                                                  : core::Goal::kSomePositions;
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
    if (!options.sorted) {
      result.found.stream(shard, reader, room, [&](std::span<const core::Position> positions) {
        return report_places(shard, reader, positions, report);
      });
      return go_on;
    }
    core::HitSorter sorter(collection, reader, /*alike=*/true);
    result.found.stream(shard, reader, kAll, [&](std::span<const core::Position> positions) {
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

std::uint64_t Index::count(std::string_view pattern, const QueryOptions& options) const {
  return count_each(*collection_, {&pattern, 1}, options).front().count;
}

std::vector<BatchCount> Index::count_batch(std::span<const std::string> patterns,
                                           const QueryOptions& options) const {
  return count_each(*collection_, views_of(patterns), options);
}

std::uint64_t Index::locate(std::string_view pattern, const MatchSink& sink,
                            const QueryOptions& options) const {
  return find_matches(*collection_, {&pattern, 1}, options,
                      [&](std::size_t, std::span<const Match> matches) { return sink(matches); });
}

std::uint64_t Index::locate_batch(std::span<const std::string> patterns, const BatchMatchSink& sink,
                                  const QueryOptions& options) const {
  return find_matches(*collection_, views_of(patterns), options, sink);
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
  core::QueryReader reader(*collection_, reads);
  const core::Passage passage = collection_->passage(reader, document, offset, length);
  std::string text;
  passage.shard.text()->extract(reader, passage.begin, passage.end, [&](io::Bytes bytes) {
    stop.check();
    text += io::as_text(bytes);
    return true;
  });
  return text;
}

std::uint64_t Index::document_count() const { return collection_->documents(); }

Document Index::document(std::uint64_t number, ReadCounts* reads) const {
  core::QueryReader reader(*collection_, reads);
  const core::Passage whole = collection_->passage(reader, number, 0, kAll);
  core::DocumentRecord record;
  whole.shard.documents().record(reader, number - whole.shard.first_document(), record);
  return {std::move(record.name), whole.end - whole.begin};
}

std::filesystem::path Index::path_of(std::uint64_t document, ReadCounts* reads) const {
  const io::Path name = this->document(document, reads).name;
  const auto joined = [&](io::Path directory) {
    for (const io::Path& part : name) {
      if (part != ".") directory /= part;
    }
    return directory;
  };
  const std::vector<core::Origin>& origins = collection_->manifest().origins;
  const auto after = std::ranges::upper_bound(origins, document, {}, &core::Origin::first_document);
  if (after != origins.begin() && !after[-1].directory.empty()) return joined(after[-1].directory);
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
  std::vector<std::uint64_t> numbers;
  for (const core::Shard& shard : collection_->shards()) {
    for (const std::uint64_t number : shard.documents().find(reader, name)) {
      numbers.push_back(shard.first_document() + number);
    }
  }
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
  const core::Passage rest = collection_->passage(reader, place.document, place.offset, kAll);
  const core::Row row = rest.shard.sampled()->row_of(reader, rest.begin);
  return {collection_->shard_index(place.document), row, row + 1};
}

IndexInfo Index::info() const { return collection_->info(); }

ReadCounts Index::total_reads() const { return collection_->store().totals(); }

VerifyReport Index::verify(const VerifyOptions& options) const {
  return core::verify(*collection_, options);
}

}  // namespace psidex
