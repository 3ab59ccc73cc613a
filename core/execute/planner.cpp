#include "core/execute/planner.hpp"

#include <set>

#include "core/base/unicode.hpp"
#include "core/execute/live_matches.hpp"
#include "core/execute/read_ahead.hpp"
#include "core/match/matchers.hpp"
#include "core/search/cost_model.hpp"
#include "io/read_queue.hpp"

namespace psidex::core {
namespace {

/// The searches of a group run together, and are about this many steps wide. The wider a group is,
/// the more of its steps share a read. But while hardly any step reads, a group whose state fits
/// the processor's cache is quicker. Searches that branch gain from a wide group even then.
constexpr std::size_t kWideGroup = Scheduler::kMaxRoundSteps / 2;
constexpr std::size_t kCachedGroup = 2048;
constexpr std::uint64_t kStepsPerNegligibleRead = 64;
/// Patterns that read as if alone each pin pages, so a group of them only fills the device's queue
/// this many times.
constexpr std::size_t kQueuesOfLonePatterns = 8;
/// The later stages of searches that branch may hold many candidates, so only a few run together.
constexpr std::size_t kCostlySearchesAtOnce = 8;
/// A search gives up before it costs as much as a scan, so it holds fewer candidates in a smaller
/// shard. In a bucket, more searches share their rounds while their shards' text is within this.
constexpr std::uint64_t kTextOfCostlySearches = std::uint64_t{4} << 30;
constexpr std::uint64_t kCandidatesAlwaysVisited = 256;

bool branches(const Matcher& matcher) {
  return matcher.footprint() == Matcher::Footprint::kBranching;
}

}  // namespace

/// The work on one pattern in one shard.
struct Planner::Unit {
  /// Null unless the pattern reads as if it ran alone.
  std::unique_ptr<QueryReader> own_reader;
  SearchPlan plan;
  std::unique_ptr<LiveCorrection> correction = {};
};

/// One call of plan().
class Planner::Run {
 public:
  Run(Planner& planner, std::span<const std::string> patterns, const PlanRequest& request)
      : planner_(planner),
        context_(planner.context_),
        query_(context_.query),
        collection_(*context_.collection),
        patterns_(patterns),
        request_(request),
        queue_(collection_.store()) {
    planner.selected_.clear();
    for (std::size_t pattern = 0; pattern < patterns.size(); ++pattern) check(pattern);
    if (!request.ordered || !collection_.map().has_seams()) return;
    std::set<std::size_t> later;
    for (const std::size_t shard : collection_.share()) {
      for (const Region& region : collection_.shards()[shard].ordered_regions()) {
        if (region.shard != shard) later.insert(region.shard);
      }
    }
    ahead_.assign(later.begin(), later.end());
  }

  bool run(const PlanSink& sink) {
    if (has_no_work()) return true;
    const std::size_t patterns = request_.as_alternation ? 1 : patterns_.size();
    const std::size_t visits = ahead_.size() + collection_.share().size();
    const QueryReader& reader = planner_.reader_;
    // A limit may make the later shards needless, so then the groups start small and double.
    std::size_t most =
        planner_.options_.limit != kAll && visits > 1 && !reader.is_remote() ? 1 : kWideGroup;
    for (bool reads = reader.wants_requests(); pattern_ < patterns;
         most = std::min(2 * most, kWideGroup)) {
      const std::uint64_t steps = reader.steps();
      const std::uint64_t pages = reader.counts().count;
      group_.clear();
      for (std::size_t used = 0, width = 1; used < width && pattern_ < patterns;) {
        const Matcher& matcher = start_unit();
        used += matcher.width();
        width = std::min(most, group_width(matcher, reads));
        if (++visit_ < visits) continue;
        visit_ = 0;
        ++pattern_;
        if (matcher.footprint() == Matcher::Footprint::kCompiled) break;
      }
      planner_.scheduler_.run();
      reads = kStepsPerNegligibleRead * (reader.counts().count - pages) > reader.steps() - steps;
      if (!deliver_group(sink)) return false;
    }
    return true;
  }

 private:
  [[nodiscard]] bool has_no_work() const {
    return collection_.share().empty() || planner_.options_.limit == 0;
  }

  /// `reads` tells whether the last group's steps had to read pages.
  [[nodiscard]] std::size_t group_width(const Matcher& matcher, bool reads) const {
    if (!request_.reads.empty()) return kQueuesOfLonePatterns * planner_.reader_.depth();
    return reads || branches(matcher) ? kWideGroup : kCachedGroup;
  }

  [[nodiscard]] bool has_unicode_variants(std::string_view pattern) const {
    return !query_.bytes && (query_.normalize || ignores_case(query_, pattern)) &&
           is_beyond_ascii(pattern);
  }

  [[nodiscard]] SequenceOptions sequence_options(std::string_view pattern) const {
    return sequence_options_of(query_, pattern, context_.sequence_method);
  }

  /// Throws a UsageError for a pattern that make_matcher() could not take.
  void check(std::size_t number) {
    const std::string_view pattern = patterns_[number];
    check_pattern(pattern);
    if (query_.regex) {
      // An expression is checked when it is compiled, which otherwise waits for its matcher.
      if (has_no_work()) regex_for(request_.as_alternation ? 0 : number, false);
    } else if (query_.loose) {
      check_loose_pattern(pattern);
    } else if (is_approximate(query_)) {
      if (has_unicode_variants(pattern)) {
        throw UsageError(
            "mismatches and edits are in bytes, so they cannot ignore the case of letters beyond "
            "ASCII");
      }
      check_sequence(pattern, sequence_options(pattern));
      collection_.require_within_overlap(pattern.size() + query_.edits);
    } else if (has_unicode_variants(pattern) && pattern.find('\n') != std::string_view::npos) {
      collection_.require_within_overlap(longest_variant(literal_of(pattern)));
    }
  }

  [[nodiscard]] Literal literal_of(std::string_view pattern) const {
    return {pattern, ignores_case(query_, pattern), has_unicode_variants(pattern),
            query_.normalize};
  }

  /// In a folded shard, an expression matches in any case.
  std::shared_ptr<const Regex> regex_for(std::size_t pattern, bool folded) {
    if (std::exchange(compiled_pattern_, pattern) != pattern) compiled_ = {};
    std::shared_ptr<const Regex>& regex = compiled_[folded ? 1 : 0];
    if (regex) return regex;
    std::optional<Query> any_case;
    if (folded) any_case.emplace(query_).ignore_case = true;
    regex =
        std::make_shared<Regex>(request_.as_alternation ? patterns_ : patterns_.subspan(pattern, 1),
                                any_case ? *any_case : query_, planner_.characters_,
                                context_.first_hit_only, planner_.options_.stop);
    return regex;
  }

  std::unique_ptr<Matcher> make_matcher(const SearchSite& site, const SearchPlan& plan, Goal goal,
                                        std::span<const Region> regions = {}) {
    const std::string& text = patterns_[plan.pattern];
    if (query_.regex) {
      return match_regex(site, regex_for(plan.pattern, site.shard.folded()),
                         [this, shard = plan.shard](std::uint64_t candidates) {
                           return selected_bytes(shard, candidates, true, planner_.reader_);
                         });
    }
    if (query_.loose) {
      return match_loosely(site, regions, text, context_.lines != LineUse::kNone, query_.crlf);
    }
    if (query_.edits > 0) {
      return match_with_edits(site, regions, text, sequence_options(text), context_.boundaries);
    }
    if (is_approximate(query_)) {
      return match_approximately(site, text, sequence_options(text), goal, context_.boundaries);
    }
    return match_literal(site, literal_of(text), goal, planner_.characters_, context_.boundaries);
  }

  [[nodiscard]] SearchSite site_of(const Unit& unit, const Shard& shard) const {
    return {planner_.scheduler_, shard, unit.own_reader ? *unit.own_reader : planner_.reader_};
  }

  /// Starts the next pattern and shard.
  const Matcher& start_unit() {
    const bool is_ahead = visit_ < ahead_.size();
    const std::size_t number =
        is_ahead ? ahead_[visit_] : collection_.share()[visit_ - ahead_.size()];
    const LiveShard& shard = collection_.shards()[number];
    Unit& unit = group_.emplace_back(
        Unit{nullptr, {.pattern = pattern_, .shard = number, .is_ahead = is_ahead}});
    if (!request_.reads.empty()) {
      unit.own_reader =
          std::make_unique<QueryReader>(collection_.store(), &request_.reads[pattern_],
                                        planner_.options_.stop, &queue_, kPagesPinnedBySearch);
    }
    // Listed matches let a count tell the live ones from the dead by their positions.
    const bool lists =
        request_.goal == Goal::kCount && shard.has_dead_text() && shard.locator() != nullptr;
    unit.plan.matcher = make_matcher(site_of(unit, shard), unit.plan,
                                     lists ? Goal::kPositions : request_.goal, shard.regions());
    return *unit.plan.matcher;
  }

  /// Takes the searches of some units to their end.
  void finish_searches(std::span<Unit> units) {
    for (bool scheduled = true; scheduled; planner_.scheduler_.run()) {
      scheduled = false;
      for (Unit& unit : units) scheduled |= unit.plan.matcher->schedule_more();
    }
    for (Unit& unit : units) {
      SearchPlan& plan = unit.plan;
      plan.lookup = plan.matcher->take_lookup();
      const LiveShard& shard = collection_.shards()[plan.shard];
      if (!shard.has_dead_text() || request_.goal == Goal::kRows) continue;
      unit.correction = std::make_unique<LiveCorrection>(
          collection_, site_of(unit, shard), plan, request_.goal, plan.lookup.plain,
          ignores_case(query_, plan.lookup.plain),
          [&](const Shard& dead) { return make_matcher(site_of(unit, dead), plan, Goal::kCount); });
    }
    if (collection_.is_compact()) return;
    planner_.scheduler_.run();
    for (Unit& unit : units) {
      if (unit.correction) unit.correction->apply();
    }
  }

  /// How many of the first units may finish their searches together.
  [[nodiscard]] std::size_t units_at_once(std::span<const Unit> units) const {
    if (!branches(*units.front().plan.matcher)) return units.size();
    std::size_t count = 0;
    for (std::uint64_t text = 0; planner_.reader_.is_remote() && count < units.size(); ++count) {
      text += collection_.shards()[units[count].plan.shard].shape().length;
      if (text > kTextOfCostlySearches) break;
    }
    return std::min(std::max(count, kCostlySearchesAtOnce), units.size());
  }

  void rehearse(Rehearsal& rehearsal, SearchPlan& plan) const {
    const bool is_counted =
        plan.lookup.kind == Lookup::Kind::kOccurrences && !context_.boundaries.is_needed();
    if (request_.goal == Goal::kPositions || (request_.goal == Goal::kCount && !is_counted)) {
      rehearse_plan(rehearsal, context_, plan, [&] { choose_method(plan, rehearsal.reader()); });
    }
  }

  bool deliver_group(const PlanSink& sink) {
    const QueryOptions& options = planner_.options_;
    std::optional<std::size_t> satisfied;
    for (std::span<Unit> rest = group_; !rest.empty();) {
      const std::span<Unit> units = rest.first(units_at_once(rest));
      rest = rest.subspan(units.size());
      finish_searches(units);
      auto request_cells = planner_.reader_.requests_ahead(
          request_.goal == Goal::kPositions && !planner_.reader_.is_remote() ? units.size() : 0,
          [&](std::size_t at) {
            const SearchPlan& later = units[at].plan;
            if (later.lookup.candidates.ranges.empty()) return;
            collection_.shards()[later.shard].locator()->request(
                planner_.reader_, later.lookup.candidates.ranges[0].rows);
          });
      ReadAhead ahead(
          planner_.reader_, units.size(),
          [&](Rehearsal& rehearsal, std::size_t at) { rehearse(rehearsal, units[at].plan); },
          options.limit != kAll || options.likely_hits != kAll);
      for (std::size_t at = 0; at < units.size(); ++at) {
        if (request_.runs_plans && units[at].plan.pattern != satisfied) ahead.reach(at);
        SearchPlan plan = std::move(units[at].plan);
        if (plan.pattern == satisfied) continue;
        const std::size_t pattern = plan.pattern;
        choose_method(plan, planner_.reader_);
        if (plan.method == SearchPlan::Method::kScan || plan.prefix_scan > 0)
          plan.matcher->prepare_scan();
        if (query_.explain && request_.runs_plans && !plan.is_ahead) {
          query_.explain(plan.describe(request_.first_number));
        }
        request_cells(at + 1);
        const Next next = sink(plan);
        if (next == Next::kNothing) return false;
        if (next == Next::kPattern) satisfied = pattern;
      }
    }
    if (satisfied == pattern_) {
      visit_ = 0;
      ++pattern_;
    }
    return true;
  }

  /// May be called again, as after an attempt with a rehearsal's reader.
  void choose_method(SearchPlan& plan, QueryReader& reader) const {
    using enum SearchPlan::Method;
    const Lookup& lookup = plan.lookup;
    plan.method = lookup.kind == Lookup::Kind::kNothing ? kScan
                  : lookup.kind == Lookup::Kind::kCandidates || context_.boundaries.is_needed()
                      ? kVerify
                      : kList;
    const LiveShard& shard = collection_.shards()[plan.shard];
    const QueryOptions& options = planner_.options_;
    if (plan.method == kScan && reader.is_remote()) {
      // Only the selected text is read ahead.
      static_cast<void>(selected_bytes(plan.shard, shard.shape().length, true, reader));
    } else if (plan.method != kScan && request_.goal == Goal::kPositions &&
               !request_.avoids_scans && lookup.can_scan && shard.text() != nullptr) {
      const bool stops_early = options.limit != kAll && context_.counts_suffice();
      if (!stops_early && scan_is_cheaper(shard, plan, reader)) {
        plan.method = kScan;
      } else if (request_.ordered && lookup.hits_start_at_candidates) {
        plan.prefix_scan =
            CostModel(shard, reader).prefix_to_scan(lookup.candidates.listed, options.likely_hits);
      }
    }
    if (const auto found = planner_.selected_.find(plan.shard); found != planner_.selected_.end()) {
      plan.selected = &found->second;
    }
  }

  /// The bytes of a shard that the filter selects. Returns the shard's whole length if evaluating
  /// the filter for every document would cost more than visiting the candidates.
  [[nodiscard]] std::uint64_t selected_bytes(std::size_t number, std::uint64_t candidates,
                                             bool reads_text, QueryReader& reader) const {
    const LiveShard& shard = collection_.shards()[number];
    const DocumentFilter& filter = context_.filter;
    const std::uint64_t length = shard.shape().length;
    const CostModel costs(shard, reader);
    if (filter.keeps_all() ||
        (filter.needs_names() && !planner_.selected_.contains(number) &&
         costs.naming() >=
             costs.locating(candidates) + costs.visiting(candidates, reads_text, length))) {
      return length;
    }
    if (&reader != &planner_.reader_ && filter.needs_names() &&
        !planner_.selected_.contains(number)) {
      // An attempt that ends inside the query's own filter could leave that inconsistent.
      static_cast<void>(
          SelectedText(collection_, DocumentFilter(collection_, query_), shard, reader));
    }
    return planner_.selected_.try_emplace(number, collection_, filter, shard, planner_.reader_)
        .first->second.bytes();
  }

  [[nodiscard]] bool scan_is_cheaper(const LiveShard& shard, const SearchPlan& plan,
                                     QueryReader& reader) const {
    const Candidates& candidates = plan.lookup.candidates;
    if (candidates.listed <= kCandidatesAlwaysVisited) return false;
    const bool reads_text =
        plan.method == SearchPlan::Method::kVerify || context_.lines == LineUse::kDecoded;
    const CostModel costs(shard, reader);
    const std::uint64_t selected =
        selected_bytes(plan.shard, candidates.listed, reads_text, reader);
    const double left_for_listing =
        costs.scanning(selected) - costs.visiting(candidates.listed, reads_text, selected);
    // A plain listing keeps to its bound on reads, unless its walks prove too long.
    const bool is_plain = !reads_text && context_.filter.keeps_all();
    // Beside a scan of a small selection, the dictionary's pages can be most of a listing's time.
    const double loading = context_.filter.keeps_all() ? 0 : costs.loading(candidates.listed);
    if (!is_plain && costs.locating(candidates.listed) + loading > left_for_listing) return true;
    const std::optional<double> sampled = costs.sample_listing(candidates, left_for_listing);
    return sampled && *sampled > left_for_listing;
  }

  Planner& planner_;
  const QueryContext& context_;
  const Query& query_;
  const Collection& collection_;
  std::span<const std::string> patterns_;
  const PlanRequest& request_;
  /// The shards whose plans are made ahead. Each pattern visits these, and then those of the share.
  std::vector<std::size_t> ahead_;
  /// The pattern and the visit of the next unit.
  std::size_t pattern_ = 0;
  std::size_t visit_ = 0;
  /// The expression of compiled_pattern_, for shards that are not folded and for those that are.
  std::size_t compiled_pattern_ = 0;
  std::array<std::shared_ptr<const Regex>, 2> compiled_;
  io::ReadQueue queue_;
  std::vector<Unit> group_;
};

bool Planner::plan(std::span<const std::string> patterns, const PlanRequest& request,
                   const PlanSink& sink) {
  if (!patterns.empty()) context_.collection->require_bytes();
  return Run(*this, patterns, request).run(sink);
}

}  // namespace psidex::core
