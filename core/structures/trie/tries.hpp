#pragma once

#include <vector>

#include "core/structures/locate/locator.hpp"
#include "core/structures/trie/layout.hpp"

namespace psidex::core {

/// A shard's blind tries are binary Patricia tries that each cover consecutive rows and lie in one
/// page. They store where suffixes differ, but no text. Thread-safe. The constructor reads nothing.
/// Even if pages are damaged, every returned row and position lies within the shard.
class Tries {
 public:
  /// The result of a blind search. If any rows of the trie start with the pattern, those rows are
  /// `rows`, or narrow_long(rows) if `is_long` is set.
  struct Found {
    RowRange rows;
    bool is_long = false;
  };

  /// The part and the locator must outlive this object.
  Tries(const io::PartFile& part, const ShardShape& shape, const Locator& locator);

  [[nodiscard]] std::uint64_t size() const { return entries_.size() / sizeof(TrieEntry); }
  [[nodiscard]] TrieEntry entry(io::PageReader& reader, std::uint64_t trie) const;

  /// Reads one page.
  [[nodiscard]] Found descend(io::PageReader& reader, std::uint64_t trie, io::Bytes pattern) const;
  void request(io::PageReader& reader, std::uint64_t trie) const;
  /// Reads at most two locate pages.
  [[nodiscard]] RowRange narrow_long(io::PageReader& reader, RowRange rows,
                                     io::Bytes pattern) const;

  /// Returns the splits between a trie's rows, and checks the jumps that descend() trusts.
  [[nodiscard]] std::vector<Split> splits(io::PageReader& reader, std::uint64_t trie) const;

 private:
  class Decoder;

  /// Writes each later row's split with the previous row to `out`. The rows share a long prefix.
  void long_splits(io::PageReader& reader, RowRange rows, std::span<Split> out) const;

  const io::PartFile& part_;
  ShardShape shape_;
  const Locator& locator_;
  TrieSlots slots_;
  io::Section entries_;
  io::Section codes_;
  io::Section long_matches_;
  std::uint64_t long_length_;
  std::uint64_t long_match_count_;
};

}  // namespace psidex::core
