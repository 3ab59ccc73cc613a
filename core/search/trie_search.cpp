#include "core/search/trie_search.hpp"

namespace psidex::core {
namespace {

/// On either side of the closest key.
constexpr std::uint64_t kMostGuessedTries = 16;

}  // namespace

std::optional<SearchStep> TrieSearch::advance(Search* owner) {
  const auto wait_for = [&](Next next, SearchStep::Kind kind, RowRange rows) {
    next_ = next;
    return SearchStep{owner, {rows}, {}, kind};
  };
  if (next_ == Next::kKeys) {
    keys_ = matching_keys();
    return wait_for(Next::kTries, SearchStep::Kind::kTries, {keys_.begin - 1, keys_.end});
  }
  if (next_ == Next::kTries) {
    descend();
    if (!keys_.empty()) return std::nullopt;
    const RowRange first{found_.rows.begin, found_.rows.begin + 1};
    return wait_for(Next::kCell, SearchStep::Kind::kCells, found_.is_long ? found_.rows : first);
  }
  if (next_ == Next::kCell) {
    found_.rows = narrowed(found_);
    position_ = shard_.cell(reader_, found_.rows.begin);
    return wait_for(Next::kText, SearchStep::Kind::kText, {position_});
  }
  if (!pattern_.stands_at(reader_, position_, 0, pattern_.size())) found_ = {};
  return std::nullopt;
}

void TrieSearch::rehearse(io::PageReader& reader) const {
  TrieSearch copy(shard_, reader, pattern_);
  copy.next_ = next_;
  copy.keys_ = keys_;
  copy.found_ = found_;
  copy.position_ = position_;
  static_cast<void>(copy.advance(nullptr));
}

RowRange TrieSearch::matching_keys() const {
  const io::Bytes key = pattern_.bytes().first(std::min(pattern_.size(), TrieEntry::kKeyBytes));
  const auto order_of = [&](std::uint64_t trie) {
    const TrieEntry entry = tries_.entry(reader_, trie);
    const std::size_t shared = std::min(entry.key().size(), key.size());
    const int order = std::memcmp(entry.key().data(), key.data(), shared);
    return order == 0 && shared < key.size() ? -1 : order;
  };
  // The first trie's key is a document separator, which sorts before every pattern.
  const auto end_of = [&](int order) {
    return 1 + last_up_to(0, tries_.size(),
                          [&](std::uint64_t trie) { return order_of(trie) > order ? 1U : 0U; });
  };
  const RowRange keys{end_of(-1), end_of(0)};
  return keys.empty() || key.size() == pattern_.size() ? keys : matching_by_text(keys);
}

// As in a node of the String B-tree, one comparison places the pattern among all these keys.
RowRange TrieSearch::matching_by_text(RowRange keys) const {
  const auto between = [&](std::uint64_t trie) { return tries_.entry(reader_, trie - 1).split; };
  const std::uint64_t closest = closest_string(pattern_.bytes(), keys, between);
  const Position position = tries_.entry(reader_, closest).position;
  if (reader_.is_remote()) {
    // The text will choose an end of a subtree that holds the closest key. Requesting the tries at
    // the nearest such ends saves their round.
    for (const bool is_right : {false, true}) {
      Split least = split_at(pattern_.size());
      std::uint64_t guesses = 0;
      for (std::uint64_t end = closest + (is_right ? 1 : 0); guesses < kMostGuessedTries;
           is_right ? ++end : --end) {
        const bool is_last = end == keys.begin || end == keys.end;
        if (!is_last && between(end) >= least) continue;
        tries_.request(reader_, end - 1);
        if (is_last) break;
        least = between(end);
        ++guesses;
      }
    }
    shard_.request_text(reader_, position, position + pattern_.size());
  }
  const Split split = split_from_text(position);
  const RowRange alike = strings_sharing(split, closest, keys, between);
  if (split_length(split) == pattern_.size()) return alike;
  const std::uint64_t place = goes_right(pattern_.bytes(), split) ? alike.end : alike.begin;
  return {place, place};
}

/// Where the suffix at `position` first differs from the pattern, or else the pattern's end.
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

void TrieSearch::request_rows(const Tries::Found& found) const {
  if (!found.is_long || !reader_.is_remote()) return;
  shard_.locator()->request(reader_, {found.rows.begin + 1, found.rows.end});
  shard_.locator()->request(reader_, {found.rows.end - 1, found.rows.end});
}

void TrieSearch::descend() {
  found_ = tries_.descend(reader_, keys_.begin - 1, pattern_.bytes());
  if (keys_.empty()) return;
  const Tries::Found last = tries_.descend(reader_, keys_.end - 1, pattern_.bytes());
  request_rows(found_);
  request_rows(last);
  const Row begin = narrowed(found_).begin;
  const Row end = narrowed(last).end;
  shard_.part(Role::kTrie).require(begin < end, "its tries are out of order");
  found_ = {{begin, end}};
}

}  // namespace psidex::core
