#pragma once

#include <vector>

#include "core/structures/locate/locator.hpp"
#include "core/structures/trie/layout.hpp"

namespace psidex::core {

/// A shard's blind tries: binary Patricia tries that each cover consecutive rows and lie in one
/// page. They hold where suffixes split, but none of their bytes. Thread-safe. Making one reads
/// nothing. Every row and position that it returns lies within the shard, whatever the pages hold.
class Tries {
 public:
  /// Where a blind search ends. If the trie has rows that start with the pattern, they are `rows`,
  /// or if `is_long` those of them that narrow_long() gives.
  struct Found {
    RowRange rows;
    bool is_long = false;
  };

  /// The part and the locator must outlive this.
  Tries(const io::PartFile& part, const ShardShape& shape, const Locator& locator);

  [[nodiscard]] std::uint64_t size() const { return heads_.size() / sizeof(TrieHead); }
  [[nodiscard]] TrieHead head(io::PageReader& reader, std::uint64_t trie) const;

  /// Reads one page.
  [[nodiscard]] Found descend(io::PageReader& reader, std::uint64_t trie, io::Bytes pattern) const;
  void request(io::PageReader& reader, std::uint64_t trie) const;
  /// Reads at most two locate pages.
  [[nodiscard]] RowRange narrow_long(io::PageReader& reader, RowRange rows,
                                     io::Bytes pattern) const;

  /// The splits between a trie's rows. It checks what descend() takes on trust.
  [[nodiscard]] std::vector<Split> splits(io::PageReader& reader, std::uint64_t trie) const;

 private:
  class Decoder;

  /// Of each row but the first with the one before, for rows that share a long prefix.
  void long_splits(io::PageReader& reader, RowRange rows, std::span<Split> out) const;

  const io::PartFile& part_;
  ShardShape shape_;
  const Locator& locator_;
  TrieSlots slots_;
  io::Section heads_;
  io::Section codes_;
  io::Section long_matches_;
  std::uint64_t long_length_;
  std::uint64_t long_match_count_;
};

}  // namespace psidex::core
