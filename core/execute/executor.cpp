#include "core/execute/executor.hpp"

#include <set>

#include "core/execute/listing.hpp"
#include "core/match/regex/tokens.hpp"
#include "core/search/pattern.hpp"

namespace psidex::core {
namespace {

using PlanMethod = SearchPlan::Method;

void require_lines(std::span<const std::string> patterns) {
  for (const std::string& pattern : patterns) {
    if (pattern.find('\n') != std::string::npos) {
      throw UsageError("a pattern holds a newline, which no line does");
    }
  }
}

bool has_alike_candidates(const SearchPlan* plan) {
  const Candidates& candidates = plan->lookup.candidates;
  return std::ranges::all_of(candidates.ranges, [&](const CandidateRange& range) {
    return range.length == candidates.length && !range.reverse && range.mismatches == 0;
  });
}

}  // namespace

void Executor::count(std::span<const std::string> patterns, std::span<std::uint64_t> counts,
                     std::span<ReadCounts> reads) {
  if (!context_.counts_suffice()) {
    stream(patterns, [&](std::size_t pattern, std::span<const Hit> hits) {
      counts[pattern] += hits.size();
      return true;
    });
    return;
  }
  planner_.plan(patterns, {.goal = Goal::kCount, .reads = reads}, [&](SearchPlan& plan) {
    std::uint64_t& count = counts[plan.pattern];
    count += plan.lookup.candidates.counted;
    if (plan.method != PlanMethod::kList) {
      run(plan, false,
          {[&](std::span<const Hit> hits) { return (count += hits.size()) < options_.limit; }});
    }
    count = std::min(count, options_.limit);
    return count < options_.limit ? Next::kShard : Next::kPattern;
  });
}

bool Executor::stream(std::span<const std::string> patterns, const HitSink& sink,
                      const BatchMatchSink& places, std::size_t first_number) {
  context_.collection->require_locate();
  std::optional<std::size_t> pattern;
  std::uint64_t room = 0;
  bool go_on = true;
  const auto pass_to = [&](const auto& into, auto results) {
    results = results.first(std::min<std::uint64_t>(results.size(), room));
    room -= results.size();
    return (go_on = into(*pattern, results)) && room > 0;
  };
  const auto pass_hits = [&](std::span<const Hit> hits) { return pass_to(sink, hits); };
  const auto pass_places = [&](std::span<const Match> found) { return pass_to(places, found); };
  const HitDestination destination{std::cref(pass_hits)};
  const auto run_plan = [&](SearchPlan& plan) {
    if (std::exchange(pattern, plan.pattern) != plan.pattern) room = options_.limit;
    if (options_.sorted || plan.method != PlanMethod::kList) {
      run(plan, options_.sorted, destination);
    } else {
      list(plan, room, destination.sink, places ? MatchSink(std::cref(pass_places)) : nullptr);
    }
    return !go_on ? Next::kNothing : room > 0 ? Next::kShard : Next::kPattern;
  };
  return planner_.plan(patterns, {.ordered = options_.sorted, .first_number = first_number},
                       std::cref(run_plan));
}

bool Executor::stream_in_order(std::span<const std::string> patterns, bool as_alternation,
                               const HitDestination& destination) {
  return planner_.plan(patterns, {.ordered = true, .as_alternation = as_alternation},
                       [&](SearchPlan& plan) {
                         return run(plan, true, destination) ? Next::kShard : Next::kNothing;
                       });
}

bool Executor::merge(const PatternSource& more, const HitDestination& destination) {
  context_.collection->require_locate();
  std::vector<std::string> patterns = context_.query.patterns;
  const bool limited = options_.limit != kAll;
  if (context_.query.regex && !limited) {
    std::size_t bytes = 0;
    for (std::vector<std::string> next; bytes <= kMaxExpressionBytes && more && more(next);) {
      for (const std::string& expression : next) bytes += patterns.emplace_back(expression).size();
    }
    return patterns.empty() || stream_in_order(patterns, true, destination);
  }
  if (patterns.size() == 1 && !more && !limited) {
    require_lines(patterns);
    return stream_in_order(patterns, false, destination);
  }

  // The occurrences of all patterns are sorted together, and their boundaries are verified last. A
  // limit counts hits, so with a limit each pattern's hits are found first.
  HitSorter sorter(*context_.collection, planner_.reader(), /*alike=*/false);
  const auto add_hits = [&](std::span<const Hit> hits) {
    sorter.add(hits);
    return true;
  };
  do {
    if (!context_.query.regex) require_lines(patterns);
    if (limited) {
      stream(patterns, [&](std::size_t, std::span<const Hit> hits) { return add_hits(hits); });
      continue;
    }
    planner_.plan(patterns, {.avoids_scans = true}, [&](SearchPlan& plan) {
      if (plan.lookup.kind == Lookup::Kind::kOccurrences) {
        add_candidates(plan, context_.collection->regions(), sorter);
      } else {
        run(plan, false, {add_hits});
      }
      return Next::kShard;
    });
  } while (more && more(patterns));
  return drain(sorter, /*checks_boundaries=*/!limited, destination);
}

bool Executor::drain(HitSorter& sorter, bool checks_boundaries, const HitDestination& destination) {
  const Verifier* const verifier =
      checks_boundaries && context_.boundaries.is_needed() ? &context_.boundaries : nullptr;
  verification_.start(destination);
  return sorter.drain([&](const Region&, std::vector<Hit>& hits) {
    context_.filter.sift(planner_.reader(), hits);
    return verification_.add(verifier, hits);
  }) && verification_.finish();
}

bool Executor::list(const SearchPlan& plan, std::uint64_t limit, const HitsSink& sink,
                    const MatchSink& places) {
  const LiveShard& shard = context_.collection->shards()[plan.shard];
  QueryReader& reader = planner_.reader();
  const bool keeps_all = context_.filter.keeps_all();
  std::vector<Hit> hits;
  std::vector<Position> selected;
  const auto take = [&](std::span<const Position> positions, const Hit& like) {
    if (plan.selected != nullptr) positions = plan.selected->sift(positions, selected);
    if (places && keeps_all) return shard.stream_places(reader, positions, places);
    return shard.stream_places(reader, positions, [&](std::span<const Match> found) {
      hits.assign(found.size(), like);
      for (std::size_t i = 0; i < hits.size(); ++i) hits[i].place = found[i];
      context_.filter.sift(reader, hits);
      return hits.empty() || sink(hits);
    });
  };
  return list_candidates(shard, reader, plan.lookup.candidates,
                         keeps_all && !shard.has_dead_text() ? limit : kAll, std::cref(take));
}

void Executor::add_candidates(const SearchPlan& plan, std::span<const Region> regions,
                              HitSorter& sorter) {
  const Collection& collection = *context_.collection;
  const LiveShard& shard = collection.shards()[plan.shard];
  const auto is_wanted = [&](const Region& region) {
    return region.key >= regions.front().key && region.key <= regions.back().key;
  };
  const bool wants_all = std::ranges::all_of(shard.regions(), is_wanted);
  std::vector<Position> wanted;
  std::vector<Position> selected;
  const auto add = [&](std::span<const Position> positions, const Hit& like) {
    if (plan.selected != nullptr) positions = plan.selected->sift(positions, selected);
    if (!wants_all) {
      wanted.clear();
      std::ranges::copy_if(positions, std::back_inserter(wanted),
                           [&](Position position) { return is_wanted(shard.region_at(position)); });
    }
    sorter.add(plan.shard, wants_all ? positions : wanted, like);
    return true;
  };
  // A plain listing keeps to its bound on reads, which threads would exceed.
  if (plan.method == PlanMethod::kList && plan.selected == nullptr) {
    list_candidates(shard, planner_.reader(), plan.lookup.candidates, kAll, std::cref(add));
  } else {
    list_in_parallel(collection, shard, planner_.reader(), plan.lookup.candidates, options_,
                     std::cref(add));
  }
}

std::optional<Match> Executor::scan_prefix(const SearchPlan& plan,
                                           std::span<const Region> regions) {
  Match end{};
  std::uint64_t left = plan.prefix_scan;
  bool go_on = true;
  for (const Region& region : regions) {
    if (left == 0 || !go_on || region.shard != plan.shard) break;
    context_.filter.for_each(planner_.reader(), region, [&](Hit range) {
      range.length = std::min(range.length, left);
      left -= range.length;
      end = {range.place.document, range.place.offset + range.length};
      return (go_on = verification_.add_scan(*plan.matcher, range)) && left > 0;
    });
  }
  return go_on && verification_.finish() ? std::optional(end) : std::nullopt;
}

bool Executor::run(SearchPlan& plan, bool ordered, const HitDestination& destination) {
  if (plan.is_ahead) {
    ahead_.insert_or_assign(plan.shard, std::move(plan));
    return true;
  }
  const Collection& collection = *context_.collection;
  const LiveShard& shard = collection.shards()[plan.shard];
  const std::span<const Region> regions = ordered ? shard.ordered_regions() : shard.regions();
  const auto plan_of = [&](std::size_t number) -> const SearchPlan& {
    return number == plan.shard ? plan : ahead_.at(number);
  };
  verification_.start(destination);
  const std::optional<Match> scanned = scan_prefix(plan, regions);
  if (!scanned) return false;

  // The regions of plans that scan take their turns between the sorted candidates of the others.
  bool go_on = true;
  auto next = regions.begin();
  const auto scan_before = [&](std::uint64_t key) {
    for (; go_on && next != regions.end() && next->key < key; ++next) {
      const SearchPlan& own = plan_of(next->shard);
      if (own.method != PlanMethod::kScan) continue;
      context_.filter.for_each(planner_.reader(), *next, [&](const Hit& range) {
        return go_on = verification_.add_scan(*own.matcher, range);
      });
    }
    return go_on;
  };
  std::set<const SearchPlan*> listing;
  for (const Region& region : regions) {
    const SearchPlan& own = plan_of(region.shard);
    if (own.method != PlanMethod::kScan && own.lookup.candidates.listed > 0) listing.insert(&own);
  }
  if (!listing.empty()) {
    HitSorter sorter(collection, planner_.reader(),
                     std::ranges::all_of(listing, has_alike_candidates));
    for (const SearchPlan* own : listing)
      add_candidates(*own, ordered ? regions : collection.regions(), sorter);
    go_on = sorter.drain([&](const Region& region, std::vector<Hit>& hits) {
      if (ordered && !scan_before(region.key)) return false;
      hits.erase(hits.begin(), std::ranges::lower_bound(hits, *scanned, {}, &Hit::place));
      context_.filter.sift(planner_.reader(), hits);
      const SearchPlan& own = plan_of(region.shard);
      if (own.lookup.window > 0) {
        return verification_.add_windows(*own.matcher, hits, own.lookup.window, region);
      }
      return verification_.add(own.method == PlanMethod::kList ? nullptr : own.matcher.get(), hits);
    });
  }
  return scan_before(kAll) && verification_.finish();
}

}  // namespace psidex::core
