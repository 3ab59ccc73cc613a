#pragma once

#include <memory>
#include <span>
#include <vector>

#include "core/match/loose/spellings.hpp"
#include "core/search/candidates.hpp"
#include "core/search/scheduler.hpp"

// A loose match is found from a *seed*: one of its words, the *pivot*, and the words before that.
// The search follows every spelling of the pivot, and then goes left through whatever stands
// between words and through the spellings of the next word, for as long as that beats the text.

namespace psidex::core {

/// Finds candidates for phrases that end in the same word, in one shard. Nearly all steps go into
/// the gaps between words, so the phrases form a trie and share those steps. Each node of the trie
/// is a PhraseSearch, which follows its own word and the gap before that.
class PhraseSearch final : public Search {
 public:
  /// Makes a root. All Spellings must outlive the search.
  PhraseSearch(const SearchSite& site, const Spellings& word) : Search(site), word_(word) {}

  /// Adds the phrase of `words`, whose last one is the root's. Returns the node that will have the
  /// phrase's candidates.
  const PhraseSearch& add(std::span<const Spellings* const> words);

  /// In place of add() and start(): finds the spellings of the word, some of them in longer words.
  void count();
  /// Goes on from what another root has counted. After `limit` steps, all branches end where they
  /// are.
  void start(const PhraseSearch& counted, double limit);

  // These are complete once the scheduler has run.

  /// Every occurrence of the phrase holds one of these rows. A row's suffix starts in a word of the
  /// phrase, or in the gap before that word. Its range's `length` tells how many words follow.
  [[nodiscard]] Candidates candidates() const;
  /// Of a root: the ranges that the whole trie holds.
  [[nodiscard]] std::size_t ranges() const { return ranges_; }

 private:
  /// A byte by which a branch may leave the gap, and where that leads in a child's word.
  struct Edge {
    std::uint8_t byte;
    std::uint32_t state;
    PhraseSearch* child;
  };

  void resume(const SearchStep& step, std::span<const Extension> extensions,
              std::uint64_t length) override;
  /// Starts count() from the rows that sort before the `letter` a, or after the `letter` z.
  void count_beside_small_letters(std::uint8_t letter);
  void enter_state(const SearchStep& branch, std::uint32_t state);
  /// Goes on from a whole spelling of the word.
  void enter_gap(const SearchStep& branch);
  void follow(SearchStep branch, std::uint32_t tag);
  /// Leaves the rest of a branch to the text.
  void cut(const SearchStep& branch);
  void keep(std::vector<RowRange>& ranges, const SearchStep& branch);

  const Spellings& word_;
  PhraseSearch* root_ = this;
  const PhraseSearch* parent_ = nullptr;
  std::vector<std::unique_ptr<PhraseSearch>> children_;
  /// By ascending byte.
  std::vector<Edge> edges_;
  /// The phrases that pass or reach this node, and whether one has its first word here.
  std::uint32_t phrases_ = 0;
  bool starts_phrase_ = false;
  /// The candidates for the phrase that starts with this word, and for all longer ones.
  std::vector<RowRange> for_own_;
  std::vector<RowRange> for_longer_;
  /// Only the root's are used.
  double steps_left_ = 0;
  std::size_t ranges_ = 0;
};

/// What a word costs as a pivot, in steps.
struct PivotCost {
  /// Verifying all its rows.
  double verifying;
  /// Following all that stands before it, up to the previous word.
  double passing;
};

/// For a word with so many rows. Only backward search passes the gaps between words.
[[nodiscard]] PivotCost pivot_cost(std::uint64_t rows, bool passes_gaps);

struct Seed {
  std::size_t pivot;
  double cost;
};

/// A seed is chosen among the first so many words of a phrase.
inline constexpr std::size_t kMaxSeedWords = 32;

/// The cheapest seed that starts with the first of `words`.
[[nodiscard]] Seed choose_seed(std::span<const PivotCost> words);

}  // namespace psidex::core
