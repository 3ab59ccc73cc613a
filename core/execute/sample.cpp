#include "core/execute/sample.hpp"

#include <array>
#include <random>
#include <tuple>

#include "core/execute/executor.hpp"
#include "core/execute/listing.hpp"
#include "core/execute/read_ahead.hpp"
#include "io/checksum.hpp"

namespace psidex::core {
namespace {

// In the unit of Locator::cost(): the page that a drawn row reads for itself alone, and turning a
// listed row into a hit. The choice must not depend on timings, or a seed's sample would too.
constexpr double kDrawnRowCost = 10;
constexpr double kListedRowCost = 0.05;
/// A drawn row takes up to 150 bytes while it is located.
constexpr std::uint64_t kMostRowsDrawnAtOnce = std::uint64_t{1} << 18;
constexpr std::uint64_t kMostRowsDrawn = std::uint64_t{1} << 22;
/// The longest pattern whose sample is drawn from its SA intervals. Finding those takes a step of
/// backward search for each byte, and they lack a long match that crosses a seam.
constexpr std::size_t kLongestDrawnPattern = 256;
static_assert(kLongestDrawnPattern <= kOverlapBytes);

/// Draws a pattern's occurrences, without replacement, from those of all shards.
class OccurrenceDraw {
 public:
  OccurrenceDraw(const QueryContext& context, Executor& executor, std::uint64_t seed)
      : context_(context), collection_(*context.collection), executor_(executor), random_(seed) {}

  /// Passes hits of the query's pattern with this `number` to the sink, until it has had the
  /// sample's size. Returns false once it is clear that finding all hits is quicker.
  bool run(std::size_t number, const HitsSink& sink) {
    const std::uint64_t wanted = context_.options.sample;
    const std::uint64_t most = look_up(number);
    std::uint64_t found = 0;
    const HitDestination destination{[&](std::span<const Hit> hits) {
      found += hits.size();
      return sink(hits);
    }};
    while (found < wanted) {
      // Each further round draws a little more than the share of hits so far suggests.
      const double needed = drawn_.empty() ? static_cast<double>(wanted)
                                           : 1.25 * static_cast<double>(wanted - found + 2) *
                                                 static_cast<double>(drawn_.size()) /
                                                 static_cast<double>(found + 1);
      if (needed + static_cast<double>(drawn_.size()) > static_cast<double>(most)) return false;
      visit(draw(std::min(static_cast<std::uint64_t>(needed), kMostRowsDrawnAtOnce)), destination);
    }
    for (const Plan& plan : plans_) context_.query.explain(plan);
    return true;
  }

 private:
  /// Finds the occurrences in the index, and returns how many of them are worth drawing. It asks
  /// for rows alone: whether a search goes on in the text depends on what is cached, which would
  /// change the occurrences' ranks and so a seed's sample.
  std::uint64_t look_up(std::size_t number) {
    double listing = 0;
    double drawing = kDrawnRowCost;
    const bool are_occurrences = executor_.planner().plan(
        {&context_.query.patterns[number], 1}, {.goal = Goal::kRows, .runs_plans = false},
        [&](SearchPlan& plan) {
          if (plan.lookup.kind != Lookup::Kind::kOccurrences) return Next::kNothing;
          if (context_.query.explain) plans_.push_back(plan.describe(number));
          Candidates& candidates = plan.lookup.candidates;
          if (candidates.listed == 0) return Next::kShard;
          const Locator& locator = *collection_.shards()[plan.shard].locator();
          listing += locator.cost(candidates.listed);
          drawing = kDrawnRowCost + locator.cost(1);
          total_ += candidates.listed;
          std::ranges::stable_sort(candidates.ranges, {}, [](const CandidateRange& range) {
            return std::tuple(range.rows.begin, range.length, range.reverse);
          });
          shards_.emplace_back(plan.shard, std::move(candidates));
          return Next::kShard;
        });
    listing += kListedRowCost * static_cast<double>(total_);
    return are_occurrences ? std::min({static_cast<std::uint64_t>(listing / drawing), total_ / 4,
                                       kMostRowsDrawn})
                           : 0;
  }

  /// The ranks of `count` occurrences that have not been drawn yet, ascending.
  std::vector<std::uint64_t> draw(std::uint64_t count) {
    std::vector<std::uint64_t> ranks;
    while (ranks.size() < count) {
      while (ranks.size() < count) {
        const std::uint64_t rank = random_() % total_;
        if (!std::ranges::binary_search(drawn_, rank)) ranks.push_back(rank);
      }
      std::ranges::sort(ranks);
      ranks.erase(std::unique(ranks.begin(), ranks.end()), ranks.end());
    }
    std::ranges::inplace_merge(drawn_, drawn_.insert(drawn_.end(), ranks.begin(), ranks.end()));
    return ranks;
  }

  /// Passes on those of the occurrences that are live, selected and within their boundaries.
  void visit(std::span<const std::uint64_t> ranks, const HitDestination& destination) {
    QueryReader& reader = executor_.planner().reader();
    HitSorter sorter(collection_, reader, /*alike=*/false);
    auto rank = ranks.begin();
    std::uint64_t first = 0;
    std::vector<Candidates> drawn(shards_.size());
    for (std::size_t at = 0; at < shards_.size(); ++at) {
      for (const CandidateRange& range : shards_[at].second.ranges) {
        for (; rank != ranks.end() && *rank < first + range.rows.size(); ++rank) {
          CandidateRange one = range;
          one.rows.begin += *rank - first;
          one.rows.end = one.rows.begin + 1;
          drawn[at].add(one, Goal::kRows);
        }
        first += range.rows.size();
      }
    }
    ReadAhead ahead(reader, drawn.size(), [&](Rehearsal& rehearsal, std::size_t at) {
      rehearse_candidates(rehearsal, context_, collection_.shards()[shards_[at].first], drawn[at],
                          context_.boundaries.is_needed(), nullptr);
    });
    for (std::size_t at = 0; at < drawn.size(); ++at) {
      ahead.reach(at);
      const std::size_t shard = shards_[at].first;
      list_in_parallel(collection_, collection_.shards()[shard], reader, drawn[at],
                       context_.options, [&](std::span<const Position> positions, const Hit& like) {
                         sorter.add(shard, positions, like);
                         return true;
                       });
    }
    executor_.drain(sorter, /*checks_boundaries=*/true, destination);
  }

  const QueryContext& context_;
  const Collection& collection_;
  Executor& executor_;
  std::mt19937_64 random_;
  /// The occurrences of each shard that has any. Their ranks count through all of these.
  std::vector<std::pair<std::size_t, Candidates>> shards_;
  /// For Query::explain, which is told them only if the draw succeeds.
  std::vector<Plan> plans_;
  std::uint64_t total_ = 0;
  std::vector<std::uint64_t> drawn_;  ///< Ascending.
};

}  // namespace

std::uint64_t seed_of(const QueryOptions& options) {
  if (options.seed) return *options.seed;
  std::random_device device;
  return std::uint64_t{device()} << 32 | device();
}

std::vector<Hit> sample_hits(const QueryContext& context, std::size_t number, std::uint64_t seed) {
  context.collection->require_locate();
  const std::string& pattern = context.query.patterns[number];
  seed = io::checksum(io::as_bytes(pattern), seed);
  Sample<Hit> sample(context.options.sample);
  const auto add = [&](std::span<const Hit> hits) {
    for (const Hit& hit : hits) {
      const std::array identity = {hit.place.document, hit.place.offset,
                                   2 * hit.length + (hit.reverse ? 1 : 0)};
      sample.add(io::checksum(io::bytes_of(identity), seed), hit);
    }
    return true;
  };
  Executor executor(context, context.options);
  if (context.always_verifies() || pattern.size() > kLongestDrawnPattern ||
      !OccurrenceDraw(context, executor, seed).run(number, add)) {
    sample = Sample<Hit>(context.options.sample);
    executor.stream_one(pattern, number, add);
  }
  return sample.take();
}

bool give_sample(const QueryContext& context, std::size_t count,
                 const std::function<std::uint64_t(std::size_t)>& document_at,
                 const std::function<bool(std::size_t first, std::size_t end)>& give) {
  const Collection& collection = *context.collection;
  QueryReader reader(collection.store(), context.options.reads, context.options.stop);
  DocumentRecord record;
  ReadAhead ahead(reader, count, [&](Rehearsal& rehearsal, std::size_t at) {
    QueryReader& trying = rehearsal.reader();
    const StoredDocument stored = collection.stored(document_at(at));
    rehearsal.attempt([&] { stored.shard.documents().record(trying, stored.number, record); });
    rehearsal.attempt([&] { static_cast<void>(collection.extent(trying, document_at(at))); });
    static_cast<void>(stored.shard.provenance(trying, stored.number));
  });
  for (std::size_t first = 0, end = 0; first < count; first = end) {
    end = ahead.reach(first);
    if (!give(first, end)) return false;
  }
  return true;
}

}  // namespace psidex::core
