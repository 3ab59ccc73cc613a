#include "core/analysis/spans/suffix_matcher.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "core/search/binary_search.hpp"
#include "core/search/search_batch.hpp"
#include "core/structures/text/text_page.hpp"

namespace psidex::core::spans {
namespace {

constexpr std::uint64_t kStepsBetweenStopChecks = 64;
/// With more rows, a step is quicker than decoding a byte for each; unless it waits for the disk.
constexpr std::uint64_t kMaxRowsInText = 16;
constexpr std::uint64_t kMaxRowsInColdText = 256;
/// Rows that have not halved for so many steps will probably last.
constexpr std::uint64_t kStepsOfALastingMatch = 6;
constexpr std::uint64_t kFirstSortedLength = 16;

void keep_longest(SuffixMatch& best, SuffixMatch found) {
  if (found.length == best.length) best.count += found.count;
  if (found.length > best.length) best = found;
}

}  // namespace

SuffixMatcher::SuffixMatcher(std::shared_ptr<const Collection> collection,
                             const QueryOptions& options, std::uint64_t wanted)
    : collection_(std::move(collection)),
      options_(options),
      wanted_(wanted),
      reader_(*collection_, options.reads, options.stop) {}

SuffixMatch SuffixMatcher::longest(QueryStrand& strand, std::uint64_t end, std::uint64_t most) {
  const Suffix suffix{strand, end, most};
  const SuffixMatch found = stored(suffix);
  if (collection_->is_compact() || found.length < std::min({most, wanted_, kOverlapBytes})) {
    return found;
  }
  // A long stretch may run on from one piece of a document into the next.
  const bool may_be_longer = collection_->has_seams() && found.length >= kOverlapBytes;
  std::uint64_t absent = (may_be_longer ? most : found.length) + 1;
  SuffixMatch live;
  for (std::uint64_t length = found.length; live.length + 1 < absent;) {
    const std::uint64_t count = live_count(suffix, length);
    if (count > 0) live = {length, count};
    if (count == 0) absent = length;
    length = std::min((live.length + absent) / 2, std::max(2 * live.length, found.length));
  }
  return live;
}

std::uint64_t SuffixMatcher::live_count(const Suffix& suffix, std::uint64_t length) {
  if (length > kMaxPatternBytes) {
    throw UsageError(fmt::format(
        "{0} has changed since it was built, so it follows no span beyond {1} MiB; 'psidex merge "
        "{0}' lifts that limit",
        collection_->directory().string(), kMaxPatternBytes >> 20));
  }
  std::string stretch;
  suffix.strand.copy(suffix.end - length, suffix.end, stretch);
  const std::string_view pattern = stretch;
  std::uint64_t count = 0;
  search_batch(*collection_, {&pattern, 1}, options_, Goal::kCount, [&](const ShardResult& result) {
    count += result.found.count;
    return true;
  });
  return count;
}

SuffixMatch SuffixMatcher::stored(const Suffix& suffix) {
  SuffixMatch best;
  for (const Shard& shard : collection_->shards()) {
    reader_.check_stop();
    keep_longest(best, shard.counter() != nullptr ? by_steps(shard, suffix)
                                                  : by_binary_search(shard, suffix));
  }
  return best;
}

SuffixMatch SuffixMatcher::by_steps(const Shard& shard, const Suffix& suffix) {
  const Counter& counter = *shard.counter();
  const auto piece_before = [&](std::uint64_t length) {
    const std::uint64_t end = suffix.end - length;
    return suffix.strand.view(end - std::min(suffix.most - length, kStepsBetweenStopChecks), end,
                              shard.folded());
  };
  io::Bytes piece = piece_before(0);
  GramTable::Hit start{0, {}};
  if (shard.grams() != nullptr) start = shard.grams()->longest_suffix(reader_, piece);
  if (start.length == 0) start = {1, counter.rows_of(reader_, symbol_of(piece.back()))};
  if (start.rows.empty()) return {};

  RowRange rows = start.rows;
  std::uint64_t length = start.length;
  std::size_t unused = piece.size() - length;
  std::uint64_t halved_at = length;
  for (std::uint64_t halved_to = rows.size(); length < suffix.most; ++length) {
    if (text_is_cheaper(shard, rows, length - halved_at, suffix.most - length)) {
      return by_text(shard, suffix, rows, length);
    }
    if (unused == 0) {
      reader_.check_stop();
      piece = piece_before(length);
      unused = piece.size();
    }
    const RowRange longer = counter.extend(reader_, rows, symbol_of(piece[--unused]));
    if (longer.empty()) break;
    rows = longer;
    if (2 * rows.size() <= halved_to) {
      halved_to = rows.size();
      halved_at = length + 1;
    }
  }
  return {length, rows.size()};
}

bool SuffixMatcher::text_is_cheaper(const Shard& shard, RowRange rows, std::uint64_t stalled,
                                    std::uint64_t left) const {
  if (stalled < kStepsOfALastingMatch || rows.size() > kMaxRowsInColdText ||
      shard.locator() == nullptr || collection_->structures().text != TextKind::kKOrder) {
    return false;
  }
  const bool cold = reader_.wants_requests();
  if (!cold && rows.size() > kMaxRowsInText) return false;
  // From the disk, a step costs a read, and so do a page of cells and a row's text.
  const double cost =
      (cold && shard.lcsa_pages() != nullptr ? 1 : shard.locator()->cost(rows.size())) +
      static_cast<double>(rows.size()) * (cold ? 1 : shard.text()->cost(kSegmentBytes));
  // Waiting for a share of the cost bounds what is lost on matches that end soon after.
  return cost < static_cast<double>(std::min(left, 8 * stalled));
}

SuffixMatch SuffixMatcher::by_text(const Shard& shard, const Suffix& suffix, RowRange rows,
                                   std::uint64_t length) {
  positions_.clear();
  shard.locator()->list(reader_, rows, [&](std::span<const Position> cells) {
    positions_.insert(positions_.end(), cells.begin(), cells.end());
    return true;
  });
  const BytesSink gather = [&](io::Bytes bytes) {
    text_.insert(text_.end(), bytes.begin(), bytes.end());
    return true;
  };
  SuffixMatch best;
  auto request_text = reader_.requests_ahead(positions_.size(), [&](std::size_t at) {
    if (positions_[at] > 0) shard.text()->request(reader_, positions_[at] - 1);
  });
  for (std::size_t next = 0; next < positions_.size(); ++next) {
    request_text(next);
    Position position = positions_[next];
    const Position first = std::max(shard.documents().span_at(reader_, position).begin,
                                    position - std::min(position, suffix.most - length));
    std::uint64_t matched = length;
    // Pieces grow, and start where decoding can.
    for (std::uint64_t size = kSegmentBytes; position > first;
         size = std::min(4 * size, QueryStrand::kPieceBytes - kSegmentBytes)) {
      reader_.check_stop();
      const Position from =
          std::max(first, (position - std::min(position, size)) / kSegmentBytes * kSegmentBytes);
      text_.clear();
      shard.text()->extract(reader_, from, position, gather);
      const std::uint64_t end = suffix.end - matched;
      const io::Bytes wanted = suffix.strand.view(end - text_.size(), end, shard.folded());
      const auto differs = std::mismatch(text_.rbegin(), text_.rend(), wanted.rbegin()).first;
      matched += static_cast<std::uint64_t>(differs - text_.rbegin());
      if (differs != text_.rend()) break;
      position = from;
    }
    keep_longest(best, {matched, 1});
  }
  return best;
}

SuffixMatch SuffixMatcher::by_binary_search(const Shard& shard, const Suffix& suffix) {
  SuffixMatch found;
  std::uint64_t absent = suffix.most + 1;
  while (found.length + 1 < absent) {
    const std::uint64_t length =
        absent > suffix.most ? std::min(std::max(2 * found.length, kFirstSortedLength), suffix.most)
                             : (found.length + absent) / 2;
    const RowRange rows = sorted_rows(shard, suffix, length);
    if (rows.empty()) {
      if (length <= wanted_) return {length - 1, 0};
      absent = length;
    } else if (rows.size() <= kMaxRowsInText && length < suffix.most) {
      return by_text(shard, suffix, rows, length);
    } else {
      found = {length, rows.size()};
    }
  }
  return found;
}

RowRange SuffixMatcher::sorted_rows(const Shard& shard, const Suffix& suffix,
                                    std::uint64_t length) {
  const std::uint64_t begin = suffix.end - length;
  RowRange rows{0, shard.shape().length};
  for (std::uint64_t depth = 0; depth < length && !rows.empty();
       depth += QueryStrand::kPieceBytes) {
    reader_.check_stop();
    const std::uint64_t end = begin + std::min(length, depth + QueryStrand::kPieceBytes);
    rows =
        narrow(shard, reader_, rows, depth, suffix.strand.view(begin + depth, end, shard.folded()));
  }
  return rows;
}

}  // namespace psidex::core::spans
