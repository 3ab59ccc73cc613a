#include "core/search/trie_search.hpp"

namespace psidex::core {

void TrieSearch::request() const {
  if (next_ == Next::kTries) {
    tries_.request(reader_, heads_.begin - 1);
    if (!heads_.empty()) tries_.request(reader_, heads_.end - 1);
  } else if (next_ == Next::kCell) {
    shard_.locator()->request(reader_, found_.rows);
  } else if (next_ == Next::kText) {
    shard_.text()->request(reader_, position_);
  }
}

void TrieSearch::advance() {
  if (next_ == Next::kHeads) {
    heads_ = matching_heads();
    next_ = Next::kTries;
  } else if (next_ == Next::kTries) {
    descend();
  } else if (next_ == Next::kCell) {
    found_.rows = narrowed(found_);
    position_ = shard_.cell(reader_, found_.rows.begin);
    next_ = Next::kText;
  } else {
    if (!pattern_.stands_at(reader_, position_, 0, pattern_.size())) found_ = {};
    next_ = Next::kNothing;
  }
}

RowRange TrieSearch::matching_heads() const {
  const io::Bytes key = pattern_.bytes().first(std::min(pattern_.size(), TrieHead::kKeyBytes));
  const auto order_of = [&](std::uint64_t trie) {
    const TrieHead head = tries_.head(reader_, trie);
    const std::size_t shared = std::min(head.key().size(), key.size());
    const int order = std::memcmp(head.key().data(), key.data(), shared);
    return order == 0 && shared < key.size() ? -1 : order;
  };
  // The first head is a separator, which is below every pattern.
  const auto end_of = [&](int order) {
    return 1 + last_up_to(0, tries_.size(),
                          [&](std::uint64_t trie) { return order_of(trie) > order ? 1U : 0U; });
  };
  const RowRange heads{end_of(-1), end_of(0)};
  return heads.empty() || key.size() == pattern_.size() ? heads : matching_by_text(heads);
}

// As in a node of the String B-tree, one comparison places the pattern among all these heads.
RowRange TrieSearch::matching_by_text(RowRange heads) const {
  const auto between = [&](std::uint64_t trie) { return tries_.head(reader_, trie - 1).split; };
  const std::uint64_t closest = closest_string(pattern_.bytes(), heads, between);
  const Split split = split_from_text(tries_.head(reader_, closest).position);
  const RowRange alike = strings_sharing(split, closest, heads, between);
  if (split_length(split) == pattern_.size()) return alike;
  const std::uint64_t place = goes_right(pattern_.bytes(), split) ? alike.end : alike.begin;
  return {place, place};
}

/// The pattern's end, if the suffix starts with it.
Split TrieSearch::split_from_text(Position position) const {
  const io::Bytes bytes = pattern_.bytes();
  const Position end =
      std::min(position + bytes.size(), shard_.documents().span_at(reader_, position).end);
  std::size_t length = 0;
  Symbol found = kSeparator;
  shard_.text()->extract(reader_, position, std::max(position, end), [&](io::Bytes text) {
    const auto differing = std::ranges::mismatch(text, bytes.subspan(length)).in1;
    length += static_cast<std::size_t>(differing - text.begin());
    if (differing != text.end()) found = symbol_of(*differing);
    return found == kSeparator;
  });
  return length == bytes.size() ? split_at(length)
                                : split_of(length, found, symbol_of(bytes[length]));
}

RowRange TrieSearch::narrowed(const Tries::Found& found) const {
  return found.is_long ? tries_.narrow_long(reader_, found.rows, pattern_.bytes()) : found.rows;
}

void TrieSearch::descend() {
  found_ = tries_.descend(reader_, heads_.begin - 1, pattern_.bytes());
  next_ = heads_.empty() ? Next::kCell : Next::kNothing;
  if (heads_.empty()) return;
  const Row begin = narrowed(found_).begin;
  const Row end = narrowed(tries_.descend(reader_, heads_.end - 1, pattern_.bytes())).end;
  shard_.part(Role::kTrie).require(begin < end, "its tries are out of order");
  found_ = {{begin, end}};
}

}  // namespace psidex::core
