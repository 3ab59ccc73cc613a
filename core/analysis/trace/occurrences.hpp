#pragma once

#include <map>
#include <vector>

#include "core/match/loose/words.hpp"
#include "psidex/trace.hpp"

namespace psidex::core {

/// The matches that have been found of one query's words, each extended as far as it goes. A
/// *window* is as many consecutive words of the query as a match must have, and is numbered as its
/// first word is.
class Occurrences {
 public:
  Occurrences(std::string_view query, std::uint64_t min_words);

  [[nodiscard]] const std::vector<Word>& words() const { return words_; }
  [[nodiscard]] std::size_t window_size() const { return window_size_; }
  [[nodiscard]] std::size_t windows() const { return estimates_.size(); }

  /// Whether a known match has the query's word number `word` at `place`, or next after it.
  [[nodiscard]] bool knows(const Match& place, std::size_t word) const;
  /// Adds the match that has the word there, if it is new and long enough. It stands for `weight`
  /// matches, of which the others were not sampled.
  void extend(WordReader& reader, const Match& place, std::size_t word, double weight = 1);

  /// Whether the matches so far stand for more than `limit` occurrences of a window. If so, its
  /// later matches stand only for themselves, so that no occurrence is counted by two samples.
  [[nodiscard]] bool settle_as_common(std::size_t window, std::uint64_t limit) {
    return common_[window] = estimates_[window] > static_cast<double>(limit);
  }
  /// Notes that all occurrences of the windows [first, last) are known.
  void set_exhausted(std::size_t first, std::size_t last);

  /// A sample misses most documents. So this reads the best few that hold a rare passage, and adds
  /// their matches of the sampled windows.
  void complete_best_sources(Cursor& cursor, WordReader& reader, std::uint64_t sources);

  /// Fills in all that `trace` has beyond the query.
  void conclude(std::uint64_t sources, Trace& trace) const;

 private:
  /// The query's words [first, last), which start at `place`.
  struct Occurrence {
    Match place;
    std::size_t first;
    std::size_t last;
    double weight;
    /// The offset at which each of the words ends.
    std::vector<std::uint64_t> ends;
  };

  /// The longest matches in one document.
  struct Source {
    std::uint64_t document;
    std::vector<const Occurrence*> matches;
    std::uint64_t covered = 0;
    /// The words in matches that hold an exhausted window.
    std::uint64_t covered_rarely = 0;
  };

  [[nodiscard]] std::vector<Source> by_document() const;
  [[nodiscard]] bool holds_exhausted(const Occurrence& match) const;
  [[nodiscard]] TraceMatch describe(const Occurrence& match) const;
  /// Keeps the first in collection order of each match that lies in no longer one, and sorts them
  /// by their starts. Returns the words that they cover.
  static std::uint64_t keep_longest(std::vector<const Occurrence*>& matches);

  std::vector<Word> words_;
  std::size_t window_size_;
  /// For each window.
  std::vector<double> estimates_;
  std::vector<bool> common_;
  std::vector<bool> exhausted_;
  /// By where they end.
  std::multimap<Match, Occurrence> found_;
  std::uint64_t longest_bytes_ = 0;
};

}  // namespace psidex::core
