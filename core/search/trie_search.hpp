#pragma once

#include <optional>

#include "core/search/pattern.hpp"
#include "core/search/scheduler.hpp"
#include "core/structures/trie/tries.hpp"

namespace psidex::core {

/// Finds the rows of a pattern with one variant, by a shard's blind tries.
///
/// The resident separator keys tell which trie to descend. The descent gives the only rows that can
/// match, one cell gives the position of such a row, and the text there tells whether the rows do
/// match: three reads, as a rule. If some separator keys start with the pattern, the pattern
/// occurs, and its rows end in the tries on either side of those keys.
///
/// On any input the search reads at most two trie pages and four locate pages, and compares the
/// pattern with the text at most twice.
class TrieSearch {
 public:
  /// All three must outlive the search.
  TrieSearch(const Shard& shard, io::PageReader& reader, const Pattern& pattern)
      : shard_(shard), tries_(*shard.tries()), reader_(reader), pattern_(pattern) {}

  /// Goes on until a page must be read, and returns the step of `owner` that requests the page.
  /// Returns nothing once the search is done.
  [[nodiscard]] std::optional<SearchStep> advance(Search* owner);

  /// Reads with another reader what advance() will read, and leaves this search as it is.
  void rehearse(io::PageReader& reader) const;

  [[nodiscard]] RowRange rows() const { return found_.rows; }
  /// The pattern's position, if it has only one and the search has read it.
  [[nodiscard]] std::optional<Position> only_position() const {
    return keys_.empty() && rows().size() == 1 ? std::optional(position_) : std::nullopt;
  }

 private:
  enum class Next : std::uint8_t { kKeys, kTries, kCell, kText };

  [[nodiscard]] RowRange matching_keys() const;
  [[nodiscard]] RowRange matching_by_text(RowRange keys) const;
  [[nodiscard]] Split split_from_text(Position position) const;
  [[nodiscard]] RowRange narrowed(const Tries::Found& found) const;
  /// Requests what narrowed() reads.
  void request_rows(const Tries::Found& found) const;
  void descend();

  const Shard& shard_;
  const Tries& tries_;
  io::PageReader& reader_;
  const Pattern& pattern_;
  Next next_ = Next::kKeys;
  /// The tries whose keys start with the pattern, or the place where they would be. Never trie 0.
  RowRange keys_;
  Tries::Found found_;
  Position position_ = 0;
};

}  // namespace psidex::core
