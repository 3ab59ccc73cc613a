#pragma once

#include <array>
#include <vector>

#include "core/match/approximate/search_scheme.hpp"
#include "core/search/candidates.hpp"
#include "core/search/scheduler.hpp"

namespace psidex::core::sequences {

/// Runs the searches of a scheme with K edits through the index. Each branch carries the states of
/// a Levenshtein automaton, so a search visits a string once, however many ways it aligns.
///
/// Every alignment holds a candidate, at most 2K bytes after its start.
class EditSearch final : public Search {
 public:
  /// Schedules the first steps. The search is abandoned once its cost, with that of its candidates,
  /// passes `limit`, or if every row would be a candidate.
  EditSearch(const SearchSite& site, const SearchScheme& scheme, unsigned edits, double limit);

  [[nodiscard]] bool abandoned() const { return abandoned_; }
  [[nodiscard]] const Candidates& found() const { return found_; }

 private:
  /// A word for each number of edits. Bit j is about the state that has passed j places.
  using Levels = std::array<std::uint64_t, kMaxEdits + 1>;

  /// What one search of the scheme allows.
  struct Bounds {
    /// The state that ends the search. A longer pattern is left to the text from there on.
    std::uint64_t last;
    /// The states that may reach each level by an error at their next place, and by a byte that the
    /// text has before that place.
    Levels errs;
    Levels skips;
  };

  /// A pending step's tag is an index into branches_.
  struct Branch {
    unsigned search;
    /// The states that the string reaches with at most so many edits.
    Levels states;
  };

  void resume(const SearchStep& step, std::span<const Extension> extensions,
              std::uint64_t length) override;
  void start(unsigned search);
  /// Adds the states that leave out places, and goes on with the branch.
  void follow(SearchStep step, Branch branch);
  void add_candidates(const SearchStep& step, unsigned search);
  /// The strand's index of the place that follows a state.
  [[nodiscard]] std::size_t index_after(unsigned search, unsigned passed) const {
    return scheme_.index_of(scheme_.places(search) - 1 - passed);
  }

  SearchScheme scheme_;
  unsigned edits_;
  double limit_;
  double cost_ = 0;
  std::array<Bounds, kMaxEdits + 1> bounds_{};
  std::vector<Branch> branches_;
  std::vector<std::uint32_t> free_branches_;
  Candidates found_;
};

}  // namespace psidex::core::sequences
