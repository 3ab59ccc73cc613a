#pragma once

#include "core/match/approximate/search_scheme.hpp"
#include "core/search/candidates.hpp"
#include "core/search/scheduler.hpp"

namespace psidex::core::sequences {

/// In a candidate that the text must still verify, `mismatches` is this plus its search's number.
inline constexpr unsigned kUnverified = kMaxMismatches + 1;

/// Runs all searches of a scheme through the index, and adds up what they and their candidates
/// cost. The cost is thus known before any match is reported, when another way can still be taken.
class SchemeSearch final : public Search {
 public:
  /// Schedules the first steps. The search is abandoned once its cost passes `limit`.
  SchemeSearch(const SearchSite& site, const SearchScheme& scheme, Goal goal, double limit);

  [[nodiscard]] const SearchScheme& scheme() const { return scheme_; }
  [[nodiscard]] bool abandoned() const { return abandoned_; }
  [[nodiscard]] double cost() const { return cost_; }
  [[nodiscard]] Candidates& found() { return found_; }

 private:
  void resume(const SearchStep& step, std::span<const Extension> extensions,
              std::uint64_t length) override;
  void start(unsigned search);
  void follow(SearchStep branch);
  /// Ends a branch that has `left` places to go.
  void add_candidates(const SearchStep& branch, std::size_t left);
  void abandon();

  SearchScheme scheme_;
  Goal goal_;
  double limit_;
  double cost_ = 0;
  Candidates found_;
};

}  // namespace psidex::core::sequences
