#pragma once

#include <deque>
#include <map>
#include <vector>

#include "core/match/loose/words.hpp"
#include "psidex/trace.hpp"

namespace psidex::core {

/// The matches that have been found of one query's words, each extended as far as it goes. A
/// *window* is as many consecutive words of the query as a match must have, and is numbered as its
/// first word is.
///
/// Unless TraceOptions::max_occurrences is kAll, the matches have a budget of memory. Once that is
/// spent, only a window's first match is kept, and no further window is exhausted.
class Occurrences {
 public:
  /// The options must outlive the object.
  Occurrences(std::string_view query, const TraceOptions& options);

  [[nodiscard]] const std::vector<Word>& words() const { return words_; }
  [[nodiscard]] std::size_t window_size() const { return window_size_; }
  [[nodiscard]] std::size_t windows() const { return estimates_.size(); }
  [[nodiscard]] std::uint64_t max_occurrences() const { return options_.max_occurrences; }
  [[nodiscard]] bool is_full() const { return room_ == 0; }
  /// Whether each of the windows [first, last) has the same words as some earlier one.
  [[nodiscard]] bool are_copies(std::size_t first, std::size_t last) const;

  /// Whether a known match has the query's word number `word` at `place`, or next after it.
  [[nodiscard]] bool knows(const Match& place, std::size_t word) const;
  /// Adds the match that has the word there, if it is new and long enough. It stands for `weight`
  /// matches, of which the others were not sampled.
  void extend(WordReader& reader, const Match& place, std::size_t word, double weight = 1);

  /// What is known of the earlier window that one is a copy of.
  struct Original {
    /// Each is at the window's first word, or in the gap before that.
    std::vector<Match> places;
    /// How many occurrences each place stands for.
    double weight;
    bool exhausted;
  };
  [[nodiscard]] Original original_of(std::size_t window) const;

  /// Whether the matches so far stand for too many occurrences of a window. If so, its later
  /// matches stand only for themselves, so that no occurrence is counted by two samples.
  [[nodiscard]] bool note_if_common(std::size_t window);
  [[nodiscard]] bool is_exhausted(std::size_t window) const { return exhausted_[window]; }
  /// Notes that all occurrences of the windows [first, last) are known.
  void set_exhausted(std::size_t first, std::size_t last);

  /// A sample misses most documents. So this reads the best few that hold a rare passage, and adds
  /// their matches of the sampled windows.
  void complete_best_sources(Cursor& cursor, WordReader& reader);

  /// Fills in all that `trace` has beyond the query.
  void conclude(Trace& trace) const;

 private:
  /// The query's words [first, last), which start at `place`.
  struct Occurrence {
    Match place;
    std::size_t first;
    std::size_t last;
    double weight;
    /// The offset at which each of the words ends.
    std::vector<std::uint64_t> ends;

    /// The offset of the gap before one of its words, or of its first word.
    [[nodiscard]] std::uint64_t offset_before(std::size_t word) const {
      return word == first ? place.offset : ends[word - first - 1];
    }
  };

  /// The longest matches in one document.
  struct Source {
    std::uint64_t document;
    std::vector<const Occurrence*> matches;
    std::uint64_t covered = 0;
    /// The words in matches that hold an exhausted window.
    std::uint64_t covered_rarely = 0;
  };

  void keep(Occurrence added);
  /// One past the last window that a match holds. The first is `match.first`.
  [[nodiscard]] std::size_t end_window(const Occurrence& match) const {
    return match.last - window_size_ + 1;
  }
  [[nodiscard]] std::vector<Source> by_document() const;
  [[nodiscard]] bool holds_exhausted(const Occurrence& match) const;
  [[nodiscard]] TraceMatch describe(const Occurrence& match) const;
  /// Keeps the first in collection order of each match that lies in no longer one, and sorts them
  /// by their starts. Returns the words that they cover.
  static std::uint64_t keep_longest(std::vector<const Occurrence*>& matches);

  const TraceOptions& options_;
  std::vector<Word> words_;
  std::size_t window_size_;
  /// For each window.
  std::vector<double> estimates_;
  /// An earlier window with the same words, or else the window itself.
  std::vector<std::uint32_t> originals_;
  std::vector<bool> common_;
  std::vector<bool> exhausted_;
  std::deque<Occurrence> found_;
  /// The query's words are cut into blocks. This has each match once for each block that it
  /// reaches, by the block's number and by where the match's words in that block end.
  std::multimap<std::pair<std::size_t, Match>, const Occurrence*> by_block_;
  /// The most text that one entry of by_block_ stands for.
  std::uint64_t longest_bytes_ = 0;
  /// What is left of the budget, in bytes.
  std::uint64_t room_;
};

}  // namespace psidex::core
