#include "core/execute/live_matches.hpp"

#include <cstring>
#include <set>

#include "core/execute/listing.hpp"
#include "core/search/cost_model.hpp"

namespace psidex::core {
namespace {

/// A match that crosses a seam has its first bytes in the earlier fragment, where the index finds
/// them.
constexpr std::size_t kSeamSeedBytes = 64;
/// Counting a string this long in the dead text may take longer than locating its matches.
constexpr std::size_t kLongStringBytes = 256;

bool has_seam(const Region& region) { return region.seam != kAll && region.seam > region.offset; }

}  // namespace

LiveCorrection::LiveCorrection(const Collection& collection, const SearchSite& site,
                               SearchPlan& plan, Goal goal, std::string_view plain,
                               bool ignore_case, const MakeCounter& make_counter)
    : collection_(collection),
      shard_(collection.shards()[plan.shard]),
      reader_(site.reader),
      candidates_(plan.lookup.candidates),
      goal_(goal),
      plain_(plain),
      ignore_case_(ignore_case) {
  // A shorter match lies whole in the fragment where it starts, and a fragment starts after a
  // newline.
  if (plain.size() > kOverlapBytes && plain.find('\n') != std::string_view::npos &&
      std::ranges::any_of(shard_.regions(), has_seam)) {
    seed_search_.emplace(site, plain.substr(0, kSeamSeedBytes), ignore_case, Goal::kPositions);
  }
  // A listing drops the dead matches as it goes.
  if (goal != Goal::kCount || plan.lookup.kind != Lookup::Kind::kOccurrences ||
      candidates_.size() == 0) {
    return;
  }
  const double locating = CostModel(shard_, reader_).locating(candidates_.listed);
  if (candidates_.counted == 0 &&
      (candidates_.ranges.empty() ||
       (plain.size() >= kLongStringBytes && locating < static_cast<double>(plain.size())))) {
    std::uint64_t live = 0;
    const MatchSink count = [&](std::span<const Match> places) {
      live += places.size();
      return true;
    };
    list_candidates(shard_, reader_, candidates_, kAll, [&](auto positions, const Hit&) {
      return shard_.stream_places(reader_, positions, count);
    });
    candidates_ = {.counted = live};
    return;
  }
  candidates_ = {.counted = candidates_.size()};
  for (const Shard& dead : shard_.dead_indexes()) dead_counts_.push_back(make_counter(dead));
}

void LiveCorrection::apply() {
  auto index = shard_.dead_indexes().begin();
  for (const std::unique_ptr<Matcher>& counter : dead_counts_) {
    // An index that only counts has one way to search, so this only concludes its one stage.
    static_cast<void>(counter->schedule_more());
    const std::uint64_t dead = counter->take_lookup().candidates.counted;
    (index++)
        ->part(Role::kCount)
        .require(dead <= candidates_.counted, "it holds text that its shard does not");
    candidates_.counted -= dead;
  }
  if (!seed_search_ || seed_search_->found().listed == 0) return;

  // The seed's positions tell which seams a match may cross, unless trying all seams is cheaper.
  const CostModel costs(shard_, reader_);
  std::set<const Region*> fragments;
  if (costs.locating(seed_search_->found().listed) <
      costs.scanning(shard_.regions().size() * plain_.size())) {
    list_candidates(shard_, reader_, seed_search_->found(), kAll, [&](auto positions, const Hit&) {
      for (const Position start : positions) {
        const Region& region = shard_.region_at(start);
        if (start + plain_.size() >= region.end) fragments.insert(&region);
      }
      return true;
    });
  } else {
    for (const Region& region : shard_.regions()) fragments.insert(&region);
  }
  for (const Region* fragment : fragments) {
    if (has_seam(*fragment)) add_matches_across(*fragment);
  }
}

/// Adds the matches that start in the live part of a fragment, and end past all that the fragment
/// stores.
void LiveCorrection::add_matches_across(const Region& fragment) {
  const std::uint64_t stored = fragment.end - fragment.begin;  // With the separator.
  const std::uint64_t live = fragment.seam - fragment.offset;
  const std::uint64_t first = stored - std::min<std::uint64_t>(stored, plain_.size());
  if (first >= live) return;
  const std::uint64_t rest =
      collection_.extent(reader_, fragment.first_document).length - fragment.offset;
  std::string text = collection_.extract(reader_, fragment.first_document, fragment.offset + first,
                                         std::min(live - 1 + plain_.size(), rest) - first);
  if (ignore_case_) text = in_upper_case(std::move(text));
  const std::string pattern =
      ignore_case_ ? in_upper_case(std::string(plain_)) : std::string(plain_);
  for (std::size_t at = 0; at < text.size(); ++at) {
    reader_.check_stop();
    const void* next = ::memmem(&text[at], text.size() - at, pattern.data(), pattern.size());
    if (next == nullptr) break;
    at = static_cast<const char*>(next) - text.data();
    candidates_.add(fragment.begin + first + at, goal_);
  }
}

}  // namespace psidex::core
