#include "core/execute/listing.hpp"

#include "core/execute/query_context.hpp"
#include "io/parallel.hpp"

namespace psidex::core {
namespace {

// The rows of one thread's task.
constexpr std::uint64_t kFewestRowsOfTask = 128;
constexpr std::uint64_t kMostRowsOfTask = 32768;
constexpr std::size_t kTasksPerListingThread = 8;
constexpr unsigned kMaxListingThreads = 8;
/// Each attempt repeats the listing so far, so that must take little more time than a round.
constexpr double kMostRehearsedSteps = 1 << 15;
constexpr std::size_t kMostRehearsedRanges = 4096;

/// Streams the positions of the first `rows` candidates of a range.
bool list_range(const Shard& shard, QueryReader& reader, const CandidateRange& range,
                std::uint64_t rows, const CandidateSink& sink) {
  const Hit like{{}, range.length, range.reverse, range.mismatches};
  std::vector<Position> starts;
  const auto pass_on = [&](std::span<const Position> cells) {
    if (range.offset == 0) return sink(cells, like);
    starts.clear();
    for (const Position cell : cells) {
      if (cell >= range.offset) starts.push_back(cell - range.offset);
    }
    return sink(starts, like);
  };
  return shard.locator()->list(reader, {range.rows.begin, range.rows.begin + rows},
                               std::cref(pass_on));
}

/// Streams up to `limit` of the positions that the search has located, and takes them off `limit`.
bool list_known(const Candidates& candidates, std::uint64_t& limit, const CandidateSink& sink) {
  const std::size_t known = std::min<std::uint64_t>(candidates.positions.size(), limit);
  limit -= known;
  return known == 0 || sink(std::span(candidates.positions).first(known), {{}, candidates.length});
}

std::uint64_t rows_to_rehearse(const Shard& shard, std::uint64_t rows) {
  while (rows > 1 && shard.locator()->cost(rows) > kMostRehearsedSteps) rows /= 2;
  return rows;
}

}  // namespace

bool list_candidates(const Shard& shard, QueryReader& reader, const Candidates& candidates,
                     std::uint64_t limit, const CandidateSink& sink) {
  const std::vector<CandidateRange>& ranges = candidates.ranges;
  const std::size_t certain = limit >= candidates.listed && ranges.size() > 1 ? ranges.size() : 0;
  if (!list_known(candidates, limit, sink)) return false;
  auto request_cells = reader.requests_ahead(
      certain, [&](std::size_t at) { shard.locator()->request(reader, ranges[at].rows); });
  // Where a range takes a walk, requesting its first page would not spare it rounds of its own.
  const bool shares_walks = certain > 0 && reader.is_remote() && shard.lcsa_pages() == nullptr;
  const auto rehearse_walk = [&](Rehearsal& rehearsal, std::size_t at) {
    list_range(shard, rehearsal.reader(), ranges[at],
               rows_to_rehearse(shard, ranges[at].rows.size()),
               [](std::span<const Position>, const Hit&) { return true; });
  };
  ReadAhead walks(reader, certain, std::cref(rehearse_walk));
  for (std::size_t next = 0; next < ranges.size() && limit > 0; ++next) {
    if (shares_walks) {
      walks.reach(next);
    } else {
      request_cells(next);
    }
    const std::uint64_t taken = std::min(ranges[next].rows.size(), limit);
    if (!list_range(shard, reader, ranges[next], taken, sink)) return false;
    limit -= taken;
  }
  return true;
}

void rehearse_listing(Rehearsal& rehearsal, const Shard& shard, const Candidates& candidates,
                      std::uint64_t limit, const CandidateSink& sink) {
  list_known(candidates, limit, sink);
  limit = rows_to_rehearse(shard, limit);
  const std::size_t ranges = std::min(candidates.ranges.size(), kMostRehearsedRanges);
  for (std::size_t at = 0; at < ranges && limit > 0 && !rehearsal.is_full(); ++at) {
    const CandidateRange& range = candidates.ranges[at];
    const std::uint64_t taken = std::min(range.rows.size(), limit);
    rehearsal.attempt([&] { list_range(shard, rehearsal.reader(), range, taken, sink); });
    limit -= taken;
  }
}

void list_in_parallel(const Collection& collection, const Shard& shard, QueryReader& reader,
                      const Candidates& candidates, const QueryOptions& options,
                      const CandidateSink& sink) {
  const unsigned threads =
      candidates.listed < 2 * kFewestRowsOfTask ? 1 : threads_for(options, kMaxListingThreads);
  if (threads == 1) {
    list_candidates(shard, reader, candidates, kAll, sink);
    return;
  }
  const std::uint64_t size = std::clamp(candidates.listed / threads / kTasksPerListingThread + 1,
                                        kFewestRowsOfTask, kMostRowsOfTask);
  std::vector<Candidates> tasks = {
      {.positions = candidates.positions, .length = candidates.length}};
  for (CandidateRange range : candidates.ranges) {
    for (const Row end = range.rows.end; range.rows.begin < end;
         range.rows.begin = range.rows.end) {
      if (tasks.back().listed == size) tasks.emplace_back();
      range.rows.end = std::min(end, range.rows.begin + size - tasks.back().listed);
      tasks.back().add(range, Goal::kPositions);
    }
  }
  // The calling thread works too, and no thread waits for another within a wave of tasks.
  std::deque<QueryReader> readers;
  while (readers.size() < threads)
    readers.emplace_back(collection.store(), options.reads, options.stop);
  for (std::size_t first = 0; first < tasks.size(); first += kTasksPerListingThread * threads) {
    std::vector<std::vector<std::pair<Hit, std::vector<Position>>>> found(
        std::min(kTasksPerListingThread * threads, tasks.size() - first));
    std::atomic<std::size_t> next = 0;
    io::parallel_for(threads, threads, [&](std::size_t worker) {
      for (std::size_t task = next++; task < found.size(); task = next++) {
        list_candidates(shard, readers[worker], tasks[first + task], kAll,
                        [&](std::span<const Position> positions, const Hit& like) {
                          readers[worker].check_stop();
                          found[task].push_back({like, {positions.begin(), positions.end()}});
                          return true;
                        });
      }
    });
    for (const auto& task : found) {
      for (const auto& [like, positions] : task) sink(positions, like);
    }
  }
}

}  // namespace psidex::core
