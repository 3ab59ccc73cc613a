#pragma once

#include <optional>

#include "core/search/pattern.hpp"
#include "core/structures/trie/tries.hpp"

namespace psidex::core {

/// Finds the rows of a pattern that has one spelling, by a shard's blind tries. Like a Search, it
/// is cut into steps: call request() and advance() until done().
///
/// The resident heads tell which trie to descend. That gives the only rows that can match, one cell
/// gives a position of theirs, and the text there tells whether they do: three reads, as a rule. If
/// heads start with the pattern, it occurs, and its rows end in the tries on either side of them.
///
/// On any input it reads at most two trie pages and four locate pages, and compares the pattern
/// with the text at most twice.
class TrieSearch {
 public:
  /// All three must outlive this.
  TrieSearch(const Shard& shard, io::PageReader& reader, const Pattern& pattern)
      : shard_(shard), tries_(*shard.tries()), reader_(reader), pattern_(pattern) {}

  [[nodiscard]] bool done() const { return next_ == Next::kNothing; }
  void request() const;
  void advance();

  /// Once done.
  [[nodiscard]] RowRange rows() const { return found_.rows; }
  /// Once done: where the pattern stands, if that is one place and the search has read it.
  [[nodiscard]] std::optional<Position> only_position() const {
    return heads_.empty() && rows().size() == 1 ? std::optional(position_) : std::nullopt;
  }

 private:
  enum class Next : std::uint8_t { kHeads, kTries, kCell, kText, kNothing };

  [[nodiscard]] RowRange matching_heads() const;
  [[nodiscard]] RowRange matching_by_text(RowRange heads) const;
  [[nodiscard]] Split split_from_text(Position position) const;
  [[nodiscard]] RowRange narrowed(const Tries::Found& found) const;
  void descend();

  const Shard& shard_;
  const Tries& tries_;
  io::PageReader& reader_;
  const Pattern& pattern_;
  Next next_ = Next::kHeads;
  /// The heads that start with the pattern, or the place where they would be. Never the first.
  RowRange heads_;
  Tries::Found found_;
  Position position_ = 0;
};

}  // namespace psidex::core
