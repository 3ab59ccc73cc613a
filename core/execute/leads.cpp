#include "core/execute/leads.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "core/base/unicode.hpp"
#include "core/match/approximate/sequence_search.hpp"
#include "core/match/literal/fixed_judges.hpp"
#include "core/match/regex/planner.hpp"
#include "core/match/regex/regex.hpp"
#include "core/search/live_counts.hpp"
#include "core/search/pattern.hpp"
#include "core/search/search_batch.hpp"

namespace psidex::core {
namespace {

// Costs, in the time that a scan takes for one byte.
constexpr double kCostOfSorting = 8;
/// A visit decodes a piece or two, among those of its neighbours. Without a text store it recovers
/// whole blocks.
constexpr double kCostOfVisiting = 80;
constexpr double kCostOfRecovering = 400;
/// Visits to all of the text, which decode it block by block, against a scan.
constexpr double kMostCostOfVisits = 1.5;
constexpr double kCostOfName = 50;
/// Hits are spread unevenly, so a head is scanned only if it should hold this many times enough.
constexpr double kHeadMargin = 4;

constexpr std::uint64_t kCandidatesAlwaysVisited = 256;
/// A scan for a fixed string compares all of it at each place where it may start.
constexpr std::size_t kMaxScannedPatternBytes = 64;
/// Expressions with matches up to this long are judged in windows, whatever the lines' lengths.
constexpr std::uint64_t kMaxShortMatch = 128;

bool same_motif(const Motif& left, const Motif& right) {
  return std::ranges::equal(left, right, [](const Choice* a, const Choice* b) { return *a == *b; });
}

/// For a shard that has its text and can locate.
double cost_of_locating(const Shard& shard, std::uint64_t candidates) {
  const std::uint64_t length = shard.shape().length;
  const double byte_cost = shard.text()->cost(length) / static_cast<double>(length);
  return static_cast<double>(candidates) * kCostOfSorting +
         shard.locator()->cost(candidates) / byte_cost;
}

/// Whether reading `longest` bytes either way is less than reading a typical line.
bool windows_are_shorter(const Shard& shard, QueryReader& reader, std::uint64_t longest) {
  if (longest <= kMaxShortMatch || longest == kAll) return longest != kAll;
  TextBlock last;
  shard.text()->read_block(reader, shard.shape().length - 1, last);
  return 2 * longest < shard.shape().length / (last.newlines_before + shard.shape().documents + 1);
}

/// Gives the matcher's hits to `sink`, those that are alike together.
bool pass_sequence_hits(std::span<const SequenceHit> hits, std::uint64_t length,
                        const CandidateSink& sink) {
  std::array<Position, 256> positions;
  while (!hits.empty()) {
    const SequenceHit first = hits.front();
    std::size_t count = 0;
    for (; count < std::min(hits.size(), positions.size()) &&
           hits[count].reverse == first.reverse && hits[count].mismatches == first.mismatches;
         ++count) {
      positions[count] = hits[count].position;
    }
    if (!sink({positions.data(), count}, {{}, length, first.reverse, first.mismatches}))
      return false;
    hits = hits.subspan(count);
  }
  return true;
}

}  // namespace

bool LeadFinder::find(std::span<const std::string> patterns, Goal goal, const LeadSink& sink) {
  for (const std::string& pattern : patterns) check_pattern(pattern);
  for (std::size_t first = 0, end = 1; first < patterns.size(); first = end++) {
    const std::string& text = patterns[first];
    bool go_on = true;
    if (job_.query.regex) {
      go_on = find_regex({&text, 1}, first, goal, sink);
    } else if (job_.has_sequences()) {
      const std::size_t most =
          kSequencesAtOnce / std::max<std::size_t>(job_.collection->shards().size(), 1);
      while (end < patterns.size() && end - first < most &&
             ignores_case(patterns[end]) == ignores_case(text)) {
        ++end;
      }
      go_on = find_sequences(patterns.subspan(first, end - first), first, goal, sink);
    } else if (!is_plain(text)) {
      go_on = find_spellings(text, first, goal, sink);
    } else {
      while (end < patterns.size() && is_plain(patterns[end]) &&
             ignores_case(patterns[end]) == ignores_case(text)) {
        ++end;
      }
      go_on = find_plain(patterns.first(end), first, goal, sink);
    }
    if (!go_on) return false;
  }
  return true;
}

bool LeadFinder::ignores_case(const std::string& pattern) const {
  const Query& query = job_.query;
  if (query.ignore_case || !query.smart_case) return query.ignore_case;
  return query.bytes ? std::ranges::none_of(pattern, [](char c) { return c >= 'A' && c <= 'Z'; })
                     : !has_capital(pattern);
}

bool LeadFinder::is_plain(const std::string& pattern) const {
  return job_.query.bytes || !(job_.query.normalize || ignores_case(pattern)) ||
         !is_beyond_ascii(pattern);
}

std::vector<Motif> LeadFinder::motifs_of(const std::string& pattern, const Shard& shard) {
  std::vector<std::string> forms;
  if (job_.query.normalize) forms = other_normal_forms(pattern);
  forms.push_back(pattern);
  const bool any_case = ignores_case(pattern);
  std::vector<Motif> motifs;
  for (const std::string& form : forms) {
    Motif motif;
    if (any_case && !is_plain(pattern)) {
      motif = characters_.in_any_case(form);
    } else {
      for (const std::uint8_t byte : io::as_bytes(form)) {
        motif.push_back(byte_choice(byte, any_case || shard.folded()));
      }
    }
    if (std::ranges::none_of(motifs,
                             [&](const Motif& other) { return same_motif(motif, other); })) {
      motifs.push_back(std::move(motif));
    }
  }
  return motifs;
}

bool LeadFinder::for_each_shard(const std::function<Next(std::size_t, const Shard&)>& visit) const {
  const auto& shards = job_.collection->shards();
  Next next = options_.limit == 0 ? Next::kPattern : Next::kShard;
  for (std::size_t shard = 0; shard < shards.size() && next == Next::kShard; ++shard) {
    next = visit(shard, shards[shard]);
  }
  return next != Next::kNothing;
}

bool LeadFinder::find_plain(std::span<const std::string> patterns, std::size_t first, Goal goal,
                            const LeadSink& sink) {
  QueryOptions options = options_;
  options.ignore_case = ignores_case(patterns[first]);
  if (!job_.rows_suffice() && options.limit > 0) options.limit = kAll;
  const std::vector<std::string_view> views(patterns.begin() + static_cast<std::ptrdiff_t>(first),
                                            patterns.end());
  std::optional<std::size_t> done;
  Next next = Next::kShard;
  search_batch(*job_.collection, views, options, goal, [&](const ShardResult& result) {
    if (result.pattern == done) return true;
    const auto stream = [&](std::uint64_t limit, const CandidateSink& take) {
      return result.found.stream(job_.collection->shards()[result.shard], reader_, limit,
                                 [&](std::span<const Position> positions) {
                                   return take(positions, {.length = views[result.pattern].size()});
                                 });
    };
    const std::size_t pattern = first + result.pattern;
    next = pass_fixed({pattern, result.shard, result.found.count, std::cref(stream)},
                      patterns[pattern], goal, sink);
    if (next == Next::kPattern) done = result.pattern;
    return next != Next::kNothing;
  });
  return next != Next::kNothing;
}

bool LeadFinder::find_spellings(const std::string& text, std::size_t pattern, Goal goal,
                                const LeadSink& sink) {
  const auto search = [&](const Shard& shard, std::vector<Spellings::Spelling>* found) {
    std::uint64_t count = 0;
    for (Motif& motif : motifs_of(text, shard)) {
      if (text.find('\n') != std::string::npos) {
        require_within_overlap(*job_.collection, motif.size() * kMaxCharacterBytes);
      }
      if (Spellings::grow_leftward(shard)) std::ranges::reverse(motif);
      Spellings spellings(shard, reader_);
      for (const Choice* choice : motif) spellings.grow(*choice);
      if (found) found->insert(found->end(), spellings.found().begin(), spellings.found().end());
      count += spellings.rows();
    }
    return count;
  };
  return for_each_shard([&](std::size_t number, const Shard& shard) {
    std::vector<Spellings::Spelling> found;
    const std::uint64_t count = less_dead(shard, search(shard, &found), [&](const Shard& removed) {
      return search(removed, nullptr);
    });
    const auto stream = [&](std::uint64_t limit, const CandidateSink& take) {
      if (!shard.removed().empty()) limit = kAll;
      return std::ranges::all_of(found, [&](const Spellings::Spelling& spelling) {
        const std::uint64_t taken = std::min(spelling.rows.size(), limit);
        limit -= taken;
        return Occurrences{taken, {spelling.rows}}.stream(
            shard, reader_, taken, [&](std::span<const Position> positions) {
              return take(positions, {.length = spelling.length});
            });
      });
    };
    return pass_fixed({pattern, number, count, stream, {}, 0, false}, text, goal, sink);
  });
}

Next LeadFinder::pass_fixed(Lead lead, const std::string& text, Goal goal, const LeadSink& sink) {
  const Shard& shard = job_.collection->shards()[lead.shard];
  const std::uint64_t count = lead.count;
  const bool stops_early = options_.limit != kAll && job_.rows_suffice();
  const bool scannable = goal != Goal::kCount && may_scan && text.size() <= kMaxScannedPatternBytes;
  if (scannable && !stops_early &&
      scan_is_cheaper(lead.shard, count, job_.has_conditions() || job_.reads_lines)) {
    lead = {lead.pattern, lead.shard, kAll, {}, motif_judge(job_, motifs_of(text, shard))};
  } else {
    if (job_.has_conditions()) lead.judge = condition_judge(job_);
    if (scannable) lead.head = head_to_scan(shard, count);
    if (lead.head > 0) lead.head_judge = motif_judge(job_, motifs_of(text, shard));
  }
  explain(lead, [&] {
    return lead.stream
               ? "looked up the string"
               : fmt::format("the string occurs {} times, and a scan is quicker than visiting each",
                             count);
  });
  return sink(lead);
}

bool LeadFinder::find_sequences(std::span<const std::string> patterns, std::size_t first, Goal goal,
                                const LeadSink& sink) {
  const Query& query = job_.query;
  const SequenceOptions options{query.mismatches, query.both_strands, query.iupac,
                                ignores_case(patterns.front())};
  for (const std::string& text : patterns) {
    if (!is_plain(text)) {
      throw UsageError(
          "mismatches are in bytes, so they cannot ignore the case of letters beyond ASCII");
    }
    check_sequence(text, options);
    require_within_overlap(*job_.collection, text.size());
  }
  const std::function<void()> poll = [this] { reader_.check_stop(); };
  // A shard that no pattern comes to is not searched.
  std::vector<SequenceBatch> batches;
  std::size_t index = 0;
  const std::function<Next(std::size_t, const Shard&)> visit = [&](std::size_t number,
                                                                   const Shard& shard) {
    if (number == batches.size()) batches.emplace_back(shard, reader_, patterns, options, poll);
    const auto stream = [&](std::uint64_t, const CandidateSink& take) {
      return batches[number].find(index, [&](std::span<const SequenceHit> hits) {
        return pass_sequence_hits(hits, patterns[index].size(), take);
      });
    };
    const auto count_dead = [&](const Shard& removed) {
      return SequenceBatch(removed, reader_, patterns.subspan(index, 1), options, poll).count(0);
    };
    const Lead lead{
        first + index,
        number,
        goal == Goal::kCount ? less_dead(shard, batches[number].count(index), count_dead) : kAll,
        std::cref(stream),
        job_.has_conditions() ? condition_judge(job_) : Judge{},
        0,
        false};
    explain(lead, [] { return "left it to the search for sequences"; });
    return sink(lead);
  };
  while (index < patterns.size() && for_each_shard(visit)) ++index;
  return index == patterns.size();
}

bool LeadFinder::find_regex(std::span<const std::string> expressions, std::size_t pattern,
                            Goal goal, const LeadSink& sink) {
  const Regex as_asked(expressions, job_.query, characters_, job_.first_only, options_.stop);
  std::optional<Regex> in_any_case;
  return for_each_shard([&](std::size_t number, const Shard& shard) {
    if (shard.folded() && !in_any_case) {
      const Query& query = job_.query;
      in_any_case.emplace(expressions,
                          Query{.ignore_case = true,
                                .whole_words = query.whole_words,
                                .whole_lines = query.whole_lines,
                                .normalize = query.normalize,
                                .crlf = query.crlf},
                          characters_, job_.first_only, options_.stop);
    }
    const Regex& regex = shard.folded() ? *in_any_case : as_asked;
    const std::optional<Lookups> lookups =
        plan_lookups(shard, reader_, regex.literals().requirement);
    Lead lead{pattern, number, kAll, {}, std::bind_front(&Regex::in_pieces, &regex)};
    if (lookups && (goal == Goal::kCount || !scan_is_cheaper(number, lookups->rows, true))) {
      lead.count = lookups->rows;
      lead.stream = [&](std::uint64_t, const CandidateSink& take) {
        return lookups->locate(
            *job_.collection, shard, options_,
            [&](std::span<const Position> positions) { return take(positions, {}); });
      };
      // A window might reach into the next piece, whose own lead finds the same match.
      if (!job_.collection->has_seams() &&
          windows_are_shorter(shard, reader_, regex.literals().longest))
        lead.reach = regex.literals().longest;
      lead.judge = std::bind_front(lead.reach > 0 ? &Regex::in_windows : &Regex::in_lines, &regex);
    }
    explain(lead, [&]() -> std::string {
      if (!lookups)
        return "no string must be in every match, or its spellings are too many to count";
      if (lead.stream) return "looked up " + lookups->describe();
      return "a scan is quicker than visiting the rarest part, " + lookups->describe();
    });
    return sink(lead);
  });
}

bool LeadFinder::scan_is_cheaper(std::size_t number, std::uint64_t candidates, bool reads_text) {
  const Shard& shard = job_.collection->shards()[number];
  if (candidates <= kCandidatesAlwaysVisited || shard.text() == nullptr ||
      shard.locator() == nullptr || (!reads_text && job_.filter.keeps_all())) {
    return false;
  }
  const auto count = static_cast<double>(candidates);
  const auto length = static_cast<double>(shard.shape().length);
  const double locating = cost_of_locating(shard, candidates);
  const double visit =
      job_.collection->structures().text == TextKind::kNone ? kCostOfRecovering : kCostOfVisiting;
  const double visiting = reads_text ? std::min(count * visit, length * kMostCostOfVisits) : 0;
  double kept = length;
  const double naming =
      job_.filter.needs_names() ? kCostOfName * static_cast<double>(shard.shape().documents) : 0;
  if (!job_.filter.keeps_all() && locating + visiting > naming) {
    kept = 0;
    job_.filter.for_each(reader_, number,
                         [&](std::uint64_t, std::uint64_t begin, std::uint64_t end) {
                           kept += static_cast<double>(end - begin);
                           return true;
                         });
  }
  return kept < locating + visiting * kept / length;
}

std::uint64_t LeadFinder::head_to_scan(const Shard& shard, std::uint64_t candidates) const {
  // Across seams, hits are put in order only once all are known.
  if (options_.likely_hits >= candidates || job_.collection->has_seams() ||
      shard.text() == nullptr || shard.locator() == nullptr) {
    return 0;
  }
  // A scan that finds too few then adds at most half to the time.
  const double head = cost_of_locating(shard, candidates) / 2;
  const std::uint64_t gap = shard.shape().length / candidates;
  return kHeadMargin * static_cast<double>(options_.likely_hits * gap) < head
             ? static_cast<std::uint64_t>(head)
             : 0;
}

void LeadFinder::explain(const Lead& lead, const std::function<std::string()>& how) const {
  if (!job_.query.explain) return;
  job_.query.explain({lead.pattern, lead.shard, !lead.stream,
                      lead.count == kAll ? std::nullopt : std::optional(lead.count), how()});
}

}  // namespace psidex::core
