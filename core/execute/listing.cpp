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

}  // namespace

bool list_candidates(const Shard& shard, QueryReader& reader, const Candidates& candidates,
                     std::uint64_t limit, const CandidateSink& sink) {
  const std::size_t known = std::min<std::uint64_t>(candidates.positions.size(), limit);
  if (known > 0 && !sink(std::span(candidates.positions).first(known), {{}, candidates.length})) {
    return false;
  }
  limit -= known;
  const std::vector<CandidateRange>& ranges = candidates.ranges;
  auto request_cells = reader.requests_ahead(
      limit >= candidates.listed ? ranges.size() : 0,
      [&](std::size_t at) { shard.locator()->request(reader, ranges[at].rows); });
  const CandidateRange* range = nullptr;
  std::vector<Position> starts;
  const auto pass_on = [&](std::span<const Position> cells) {
    const Hit like{{}, range->length, range->reverse, range->mismatches};
    if (range->offset == 0) return sink(cells, like);
    starts.clear();
    for (const Position cell : cells) {
      if (cell >= range->offset) starts.push_back(cell - range->offset);
    }
    return sink(starts, like);
  };
  for (std::size_t next = 0; next < ranges.size() && limit > 0; ++next) {
    request_cells(next);
    range = &ranges[next];
    const std::uint64_t taken = std::min(range->rows.size(), limit);
    const RowRange rows{range->rows.begin, range->rows.begin + taken};
    if (!shard.locator()->list(reader, rows, std::cref(pass_on))) return false;
    limit -= taken;
  }
  return true;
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
