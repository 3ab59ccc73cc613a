#pragma once

#include "core/execute/plan.hpp"
#include "core/search/string_search.hpp"

namespace psidex::core {

/// Corrects what the index found of a pattern in a shard with dead text. A count loses the matches
/// in the dead text, and a long string gains the matches that run on into a later fragment.
class LiveCorrection {
 public:
  /// Makes the pattern's matcher, with Goal::kCount, for an index of dead text.
  using MakeCounter = std::function<std::unique_ptr<Matcher>(const Shard&)>;

  /// Schedules the searches that the correction needs. `plain` is the pattern if that is a fixed
  /// string without Unicode's variants, and is empty otherwise.
  LiveCorrection(const Collection& collection, const SearchSite& site, SearchPlan& plan, Goal goal,
                 std::string_view plain, bool ignore_case, const MakeCounter& make_counter);

  /// Changes the plan's candidates, once the scheduler has run.
  void apply();

 private:
  void add_matches_across(const Region& fragment);

  const Collection& collection_;
  const LiveShard& shard_;
  QueryReader& reader_;
  Candidates& candidates_;
  Goal goal_;
  std::string_view plain_;
  bool ignore_case_;
  std::vector<std::unique_ptr<Matcher>> dead_counts_;
  std::optional<StringSearch> seed_search_;
};

}  // namespace psidex::core
