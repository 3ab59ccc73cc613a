#include "core/execute/follow.hpp"

#include <algorithm>

#include "core/match/literal/fixed_judges.hpp"
#include "core/match/regex/tokens.hpp"
#include "core/search/pattern.hpp"

namespace psidex::core {
namespace {

constexpr std::uint64_t kScanPieceBytes = std::uint64_t{128} << 10;
constexpr Match kPastAllText{kAll, 0};

void require_lines(std::span<const std::string> patterns) {
  for (const std::string& pattern : patterns) {
    if (pattern.find('\n') != std::string::npos) {
      throw UsageError("a pattern holds a newline, which no line does");
    }
  }
}

void add_to(HitSorter& sorter, const Lead& lead) {
  lead.stream(kAll, [&](std::span<const Position> positions, const Hit& like) {
    sorter.add(lead.shard, positions, like);
    return true;
  });
}

}  // namespace

void Follower::count(std::span<const std::string> patterns, std::span<std::uint64_t> counts) {
  if (!job_.rows_suffice()) {
    stream(patterns, [&](std::size_t pattern, std::span<const Hit> hits) {
      counts[pattern] += hits.size();
      return true;
    });
    return;
  }
  finder_.find(patterns, Goal::kCount, [&](const Lead& lead) {
    counts[lead.pattern] = std::min(counts[lead.pattern] + lead.count, options_.limit);
    return counts[lead.pattern] < options_.limit ? Next::kShard : Next::kPattern;
  });
}

bool Follower::stream(std::span<const std::string> patterns, const HitSink& sink) {
  job_.collection->require_locate();
  if (options_.sorted && job_.collection->has_seams()) return stream_across_seams(patterns, sink);
  std::optional<std::size_t> pattern;
  std::uint64_t room = 0;
  bool go_on = true;
  const Outlet outlet{[&](std::span<const Hit> hits) {
    hits = hits.first(std::min<std::uint64_t>(hits.size(), room));
    room -= hits.size();
    return (go_on = sink(*pattern, hits)) && room > 0;
  }};
  const Goal goal =
      options_.limit == kAll || options_.sorted ? Goal::kAllPositions : Goal::kSomePositions;
  return finder_.find(patterns, goal, [&](const Lead& lead) {
    if (std::exchange(pattern, lead.pattern) != lead.pattern) room = options_.limit;
    // A judge reads the text, which is quicker in its order. But sequences are not counted first,
    // and may stand nearly everywhere.
    if (options_.sorted || (lead.judge && !job_.has_sequences())) {
      follow_sorted(lead, outlet);
    } else if (lead.count > 0) {
      Stretches stretches(job_.collection, options_, lead.judge, outlet);
      const bool all_hits = !lead.judge && job_.filter.keeps_all();
      const auto add = [&](std::span<const Hit> hits) { return stretches.add(hits); };
      if (follow_unsorted(lead, all_hits ? room : kAll, add)) stretches.finish();
    }
    return !go_on ? Next::kNothing : room > 0 ? Next::kShard : Next::kPattern;
  });
}

bool Follower::stream_across_seams(std::span<const std::string> patterns, const HitSink& sink) {
  std::optional<HitSorter> sorter;
  std::size_t current = 0;
  bool go_on = true;
  const auto flush = [&] {
    std::uint64_t room = options_.limit;
    if (!sorter) return;
    sorter->drain([&](std::span<const Hit> hits) {
      hits = hits.first(std::min<std::uint64_t>(hits.size(), room));
      room -= hits.size();
      return (go_on = sink(current, hits)) && room > 0;
    });
    sorter.reset();
  };
  QueryOptions all = options_;
  all.sorted = false;
  if (all.limit > 0) all.limit = kAll;
  Follower(job_, all).stream(patterns, [&](std::size_t pattern, std::span<const Hit> hits) {
    if (pattern != current) flush();
    if (!sorter) sorter.emplace(*job_.collection, finder_.reader(), /*alike=*/false);
    current = pattern;
    sorter->add(hits);
    return go_on;
  });
  if (go_on) flush();
  return go_on;
}

bool Follower::follow_in_order(const std::function<bool(const LeadSink&)>& find,
                               const Outlet& outlet) {
  const auto follow_to = [&](const Outlet& into) {
    return find([&](const Lead& lead) {
      return follow_sorted(lead, into) ? Next::kShard : Next::kNothing;
    });
  };
  if (!job_.collection->has_seams()) return follow_to(outlet);
  HitSorter sorter(*job_.collection, finder_.reader(), /*alike=*/false);
  follow_to({[&](std::span<const Hit> hits) {
    sorter.add(hits);
    return true;
  }});
  return judge_sorted(sorter, {}, 0, outlet);
}

bool Follower::merge(const PatternSource& more, const Outlet& outlet) {
  job_.collection->require_locate();
  std::vector<std::string> patterns = job_.query.patterns;
  if (job_.query.regex && options_.limit == kAll) {
    std::size_t bytes = 0;
    for (std::vector<std::string> next; bytes <= kMaxExpressionBytes && more && more(next);) {
      for (const std::string& expression : next) bytes += patterns.emplace_back(expression).size();
    }
    for (const std::string& pattern : patterns) check_pattern(pattern);
    const auto find = [&](const LeadSink& follow) {
      return finder_.find_regex(patterns, 0, Goal::kAllPositions, follow);
    };
    return patterns.empty() || follow_in_order(find, outlet);
  }
  if (patterns.size() == 1 && !more && options_.limit == kAll) {
    require_lines(patterns);
    return follow_in_order(
        [&](const LeadSink& follow) { return finder_.find(patterns, Goal::kAllPositions, follow); },
        outlet);
  }

  // A limit counts hits, so with one the candidates are judged before they are merged.
  const bool limited = options_.limit != kAll;
  finder_.may_scan = limited;
  HitSorter sorter(*job_.collection, finder_.reader(), /*alike=*/false);
  const auto add_candidates = [&](const Lead& lead) {
    add_to(sorter, lead);
    return Next::kShard;
  };
  const auto add_hits = [&](std::size_t, std::span<const Hit> hits) {
    sorter.add(hits);
    return true;
  };
  do {
    if (!job_.query.regex) require_lines(patterns);
    limited ? stream(patterns, add_hits)
            : finder_.find(patterns, Goal::kAllPositions, add_candidates);
  } while (more && more(patterns));
  return judge_sorted(sorter, !limited && job_.has_conditions() ? condition_judge(job_) : Judge{},
                      0, outlet);
}

bool Follower::follow_unsorted(const Lead& lead, std::uint64_t limit, const HitsSink& sink) {
  QueryReader& reader = finder_.reader();
  std::vector<Hit> hits;
  return lead.stream(limit, [&](std::span<const Position> positions, const Hit& like) {
    return report_places(job_.collection->shards()[lead.shard], reader, positions,
                         [&](std::span<const Match> places) {
                           hits.assign(places.size(), like);
                           for (std::size_t i = 0; i < hits.size(); ++i) hits[i].place = places[i];
                           job_.filter.sift(reader, hits);
                           return sink(hits);
                         });
  });
}

bool Follower::follow_sorted(const Lead& lead, const Outlet& outlet) {
  if (lead.count == 0) return true;
  if (!lead.stream) return scan(lead.shard, lead.judge, kAll, outlet).has_value();
  const std::optional<Match> rest =
      lead.head > 0 ? scan(lead.shard, lead.head_judge, lead.head, outlet) : Match{};
  if (!rest || *rest == kPastAllText) return rest.has_value();
  HitSorter sorter(*job_.collection, finder_.reader(), lead.alike);
  add_to(sorter, lead);
  return judge_sorted(sorter, lead.judge, lead.reach, outlet, *rest);
}

bool Follower::judge_sorted(HitSorter& sorter, const Judge& judge, std::uint64_t reach,
                            const Outlet& outlet, const Match& from) {
  Stretches stretches(job_.collection, options_, judge, outlet);
  // Windows that touch are joined, so the last one waits for the next candidate.
  std::vector<Hit> windows;
  const auto add = [&](std::vector<Hit>& candidates) {
    candidates.erase(candidates.begin(),
                     std::ranges::lower_bound(candidates, from, {}, &Hit::place));
    job_.filter.sift(finder_.reader(), candidates);
    if (reach == 0) return stretches.add(candidates);
    for (const Hit& candidate : candidates) {
      const auto [document, offset] = candidate.place;
      const Match start{document, offset - std::min(offset, reach)};
      if (windows.empty() || start > Match{windows.back().place.document,
                                           windows.back().place.offset + windows.back().length}) {
        windows.push_back({start});
      }
      windows.back().length = offset + reach - windows.back().place.offset;
    }
    if (windows.size() < 2) return true;
    const bool go_on = stretches.add(std::span(windows).first(windows.size() - 1));
    windows.erase(windows.begin(), windows.end() - 1);
    return go_on;
  };
  return sorter.drain(add) && stretches.add(windows) && stretches.finish();
}

std::optional<Match> Follower::scan(std::size_t shard, const Judge& judge, std::uint64_t bytes,
                                    const Outlet& outlet) {
  Stretches stretches(job_.collection, options_, judge, outlet);
  Match rest = kPastAllText;
  const auto add = [&](std::uint64_t document, std::uint64_t begin, std::uint64_t end) {
    for (Hit piece{{document, begin}}; piece.place.offset < end;
         piece.place.offset += piece.length) {
      if (bytes == 0) {
        rest = piece.place;
        return false;
      }
      piece.length = std::min({kScanPieceBytes, end - piece.place.offset, bytes});
      bytes -= piece.length;
      if (!stretches.add({&piece, 1})) return false;
    }
    return true;
  };
  const bool go_on = job_.filter.for_each(finder_.reader(), shard, add) || rest != kPastAllText;
  return go_on && stretches.finish() ? std::optional(rest) : std::nullopt;
}

}  // namespace psidex::core
