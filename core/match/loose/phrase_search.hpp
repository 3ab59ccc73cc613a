#pragma once

#include <span>
#include <vector>

#include "core/match/loose/spellings.hpp"
#include "core/search/candidates.hpp"
#include "core/search/scheduler.hpp"

// A loose match is found from a *seed*: one of its words, the *pivot*, and the words before that.
// The search follows every spelling of the pivot, and then goes left through whatever stands
// between words and through the spellings of the next word, for as long as that beats the text.

namespace psidex::core {

/// Finds candidates for a phrase in one shard. Every occurrence of the phrase holds one.
class PhraseSearch final : public Search {
 public:
  /// Rows whose suffixes start in a word of the phrase, or between it and the word before.
  struct Found {
    Interval interval;
    /// Counted leftward from the pivot, which is 0.
    std::uint8_t word;
  };

  /// Finds the spellings of one word, also within longer words. `word` must outlive the search.
  PhraseSearch(const SearchSite& site, const Spellings& word);

  /// Goes on from what that search has `found` for the pivot. `words` are the pivot and those
  /// before it, from right to left. After `limit` steps, all branches end where they are.
  PhraseSearch(const SearchSite& site, std::vector<const Spellings*> words,
               std::span<const Found> found, double limit);

  /// These are complete once the scheduler has run.
  [[nodiscard]] std::vector<Found>& found() { return found_; }
  [[nodiscard]] std::uint64_t rows() const { return rows_; }

 private:
  void resume(const SearchStep& step, std::span<const Extension> extensions,
              std::uint64_t length) override;
  void follow(SearchStep branch);
  void end(const SearchStep& branch);

  std::vector<const Spellings*> words_;
  double steps_left_;
  std::vector<Found> found_;
  std::uint64_t rows_ = 0;
};

/// What a word costs as a pivot, in steps.
struct PivotCost {
  /// For a word with so many rows. Only backward search passes the gaps between words.
  PivotCost(std::uint64_t rows, bool passes_gaps);

  /// Verifying all its rows.
  double verifying;
  /// Following all that stands before it, up to the previous word.
  double passing;
};

struct Seed {
  std::size_t pivot;
  double cost;
};

/// A seed is chosen among the first so many words of a phrase.
inline constexpr std::size_t kMaxSeedWords = 32;

/// The cheapest seed that starts with the first of `words`.
[[nodiscard]] Seed choose_seed(std::span<const PivotCost> words);

}  // namespace psidex::core
