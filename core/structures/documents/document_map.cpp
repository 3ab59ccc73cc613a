#include "core/structures/documents/document_map.hpp"

#include <algorithm>
#include <map>

namespace psidex::core {

DocumentMap::DocumentMap(std::span<const ShardEntry> shards, const io::Path& file) {
  const auto require = [&](bool condition) {
    if (!condition) io::throw_damaged(file, "its removed and grown documents do not fit together");
  };
  std::map<std::uint64_t, std::size_t> by_id;
  for (std::size_t shard = 0; shard < shards.size(); ++shard) {
    const std::uint64_t first = firsts_.back();
    firsts_.push_back(first + shards[shard].shape.documents);
    const auto older_gaps = static_cast<std::ptrdiff_t>(gaps_.size());
    const auto merge_from = [&](std::ptrdiff_t middle) {
      std::ranges::inplace_merge(gaps_.begin() + older_gaps, gaps_.begin() + middle, gaps_.end(),
                                 {}, &Gap::first);
    };
    for (const Fragment& fragment : shards[shard].fragments) {
      const auto [known, is_new] = by_id.try_emplace(fragment.chain, chains_.size());
      if (is_new) chains_.push_back({fragment.chain, 0, fragment.name});
      std::vector<Link>& links = chains_[known->second].links;
      require(is_new ? fragment.offset == 0
                     : fragment.offset >= std::max<std::uint64_t>(links.back().offset, 1) &&
                           links.back().shard < shard);
      const std::uint64_t stored = first + fragment.document;
      require(places_.empty() || places_.back().stored < stored);
      places_.push_back({stored, known->second, links.size()});
      links.push_back({shard, stored, fragment.offset, fragment.lines});
      if (!is_new) gaps_.push_back({stored, stored + 1});
    }
    for (const Removal& removal : shards[shard].removals) {
      if (removal.of_overlaps) continue;
      const auto middle = static_cast<std::ptrdiff_t>(gaps_.size());
      for (const Excerpt& dead : removal.excerpts) {
        gaps_.push_back({first + dead.first, first + dead.end});
      }
      merge_from(middle);
    }
  }
  Gap last{};
  for (Gap& gap : gaps_) {
    require(last.end <= gap.first);
    gap.total = last.total + gap.end - gap.first;
    last = gap;
  }
  for (Chain& chain : chains_) {
    const std::uint64_t stored = chain.links.front().stored;
    require(gap_up_to(stored).end <= stored);
    chain.document = numbered_before(stored);
  }
}

DocumentMap::Gap DocumentMap::gap_up_to(std::uint64_t stored) const {
  const auto after = std::ranges::upper_bound(gaps_, stored, {}, &Gap::first);
  return after == gaps_.begin() ? Gap{} : after[-1];
}

std::uint64_t DocumentMap::numbered_before(std::uint64_t stored) const {
  const Gap gap = gap_up_to(stored);
  return std::max(stored, gap.end) - gap.total;
}

DocumentMap::Link DocumentMap::first_link(std::uint64_t document) const {
  const auto after = std::ranges::upper_bound(gaps_, document, {},
                                              [](const Gap& gap) { return gap.end - gap.total; });
  const std::uint64_t stored = document + (after == gaps_.begin() ? 0 : after[-1].total);
  const auto shard = std::ranges::upper_bound(firsts_, stored) - firsts_.begin() - 1;
  return {static_cast<std::size_t>(shard), stored, 0, 0};
}

std::uint64_t DocumentMap::unchanged_from(std::uint64_t document) const {
  const Link link = first_link(document);
  std::uint64_t end = firsts_[link.shard + 1];
  const auto gap = std::ranges::upper_bound(gaps_, link.stored, {}, &Gap::first);
  if (gap != gaps_.end()) end = std::min(end, gap->first);
  const auto place = std::ranges::lower_bound(places_, link.stored, {}, &Place::stored);
  if (place != places_.end()) end = std::min(end, place->stored);
  return end - link.stored;
}

bool DocumentMap::translate(Match& place) const {
  const auto found = std::ranges::lower_bound(places_, place.document, {}, &Place::stored);
  if (found != places_.end() && found->stored == place.document) {
    const Chain& chain = chains_[found->chain];
    place = {chain.document, chain.links[found->link].offset + place.offset};
    return found->link + 1 == chain.links.size() ||
           place.offset < chain.links[found->link + 1].offset;
  }
  const Gap gap = gap_up_to(place.document);
  const bool alive = place.document >= gap.end;
  place.document -= gap.total;
  return alive;
}

std::optional<std::uint64_t> DocumentMap::unchanged(std::uint64_t stored) const {
  Match start{stored, 0};
  if (!translate(start) || chain_of(start.document) != nullptr) return std::nullopt;
  return start.document;
}

const DocumentMap::Chain* DocumentMap::chain_of(std::uint64_t document) const {
  const auto found = std::ranges::lower_bound(chains_, document, {}, &Chain::document);
  return found != chains_.end() && found->document == document ? &*found : nullptr;
}

}  // namespace psidex::core
