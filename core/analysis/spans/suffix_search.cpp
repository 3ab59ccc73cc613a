#include "core/analysis/spans/suffix_search.hpp"

#include "core/search/cost_model.hpp"
#include "core/structures/text/text_page.hpp"

namespace psidex::core::spans {
namespace {

constexpr std::uint64_t kMaxRowsInText = 256;
/// Following this few rows in the text is quicker than another whole search.
constexpr std::uint64_t kFewRowsInText = 16;
/// Rows that have not halved for this many steps will probably last kExpectedSteps times as long.
constexpr std::uint64_t kStepsOfLastingMatch = 6;
constexpr std::uint64_t kExpectedSteps = 8;
/// A row that may be dead is located after about as many steps as that takes. Otherwise every probe
/// of a removed document would follow it to its start.
constexpr std::uint64_t kStepsBeforeLivenessCheck = 32;
constexpr std::uint64_t kFirstSearchedLength = 16;

}  // namespace

SuffixSearch::SuffixSearch(Scheduler& scheduler, const Collection& collection,
                           const LiveShard& shard, QueryReader& reader)
    : Search({scheduler, shard, reader}),
      collection_(collection),
      live_shard_(shard),
      has_later_fragments_(std::ranges::any_of(
          shard.regions(), [](const Region& region) { return region.offset > 0; })) {}

void SuffixSearch::start(const QuerySuffix& suffix) {
  suffix_ = &suffix;
  live = {};
  unsure_length = 0;
  may_be_longer = false;
  if (!grows_leftward(shard_)) return search_by_lengths();
  // The other shards' searches move the strand's window, so the step needs a copy.
  const io::Bytes last = bytes_before(0, std::min<std::uint64_t>(suffix.most, gram_.size()));
  std::ranges::copy(last, gram_.begin());
  scheduler_.add({this, root_of(shard_), {gram_.data(), last.size()}});
}

void SuffixSearch::resume(const SearchStep& step, std::span<const Extension> extensions,
                          std::uint64_t length) {
  if (step.kind == SearchStep::Kind::kText)
    return follow_in_text(step.interval.rows.begin + 1, length);
  if (step.kind == SearchStep::Kind::kCells) {
    shard_.locator()->list(reader_, step.interval.rows, [&](std::span<const Position> cells) {
      for (const Position cell : cells) {
        if (cell == 0) follow_in_text(cell, length);
        if (cell > 0) scheduler_.add({this, {{cell - 1}, length}, {}, SearchStep::Kind::kText});
      }
      return true;
    });
    return;
  }
  if (extensions.empty()) return conclude(step.interval, false);
  SearchStep branch = step.branch(extensions.front().rows, length);
  const std::uint64_t left = suffix_->most - length;
  const std::uint64_t rows = branch.interval.rows.size();
  const bool checks_liveness = live_shard_.has_dead_text() && shard_.locator() != nullptr &&
                               branch.stalled >= kStepsBeforeLivenessCheck * rows;
  const bool to_text =
      branch.stalled >= kStepsOfLastingMatch && rows <= kMaxRowsInText &&
      (checks_liveness ||
       CostModel(shard_, reader_)
           .prefers_text(rows, branch.stalled, std::min(left, kExpectedSteps * branch.stalled)));
  if (left == 0 || to_text) return conclude(branch.interval, to_text);
  branch.bytes = one_byte(bytes_before(length, 1).front());
  scheduler_.add(branch);
}

/// Strings that grow rightward cannot follow a suffix, so each length takes a search of its own.
void SuffixSearch::search_by_lengths() {
  const std::uint64_t most = suffix_->most;
  Interval found;
  for (std::uint64_t absent = most + 1; found.length + 1 < absent;) {
    const std::uint64_t length =
        absent > most ? std::min(std::max(2 * found.length, kFirstSearchedLength), most)
                      : (found.length + absent) / 2;
    Interval tried = root_of(shard_);
    while (tried.length < length && !tried.rows.empty()) {
      reader_.check_stop();
      const std::uint64_t count = std::min(length - tried.length, QueryStrand::kWindowBytes);
      tried = extend(shard_, reader_, tried, bytes_before(length - tried.length - count, count));
    }
    if (tried.rows.empty() && length <= std::min(suffix_->wanted, kOverlapBytes)) {
      unsure_length = length - 1;
      return;
    }
    if (tried.rows.empty()) {
      absent = length;
    } else if (tried.rows.size() <= kFewRowsInText && length < most) {
      return conclude(tried, true);
    } else {
      found = tried;
    }
  }
  conclude(found, false);
}

void SuffixSearch::conclude(const Interval& interval, bool to_text) {
  if (interval.length == 0) return;
  // A shorter match that reaches the start of its fragment also lies whole in the previous
  // fragment.
  may_be_longer = has_later_fragments_ && interval.length >= kOverlapBytes;
  const bool has_dead_text = live_shard_.has_dead_text();
  if (to_text || (has_dead_text && interval.length >= suffix_->wanted &&
                  interval.rows.size() <= kFewRowsInText && shard_.locator() != nullptr)) {
    // If all these rows prove dead, a shorter match may be live.
    unsure_length = interval.length - 1;
    scheduler_.add({this, interval, {}, SearchStep::Kind::kCells});
  } else if (has_dead_text) {
    unsure_length = interval.length;
  } else {
    live = {interval.length, interval.rows.size()};
  }
}

/// `matched` bytes of the suffix stand at `position`. A match in the overlap of two fragments is
/// found in both. It counts in the fragment where it starts in live text, or if no fragment holds
/// it whole, in the first fragment that holds its end.
void SuffixSearch::follow_in_text(Position position, std::uint64_t matched) {
  const DocumentSpan document = shard_.documents().span_at(reader_, position);
  const Region& fragment = live_shard_.region_at(position);
  Match first_byte{shard_.first_document() + document.number, 0};
  if (fragment.offset == 0 && fragment.seam == kAll && !live_shard_.make_live(first_byte)) return;
  const std::uint64_t end = fragment.offset_of(position + matched);
  std::uint64_t start =
      fragment.offset_of(match_leftward(shard_, document.begin, position, matched));
  for (std::uint64_t edge = fragment.offset;
       start == edge && edge > 0 && matched < suffix_->most;) {
    const Extent earlier = collection_.extent(reader_, fragment.first_document, edge - 1);
    edge = earlier.offset;
    start =
        edge + match_leftward(*earlier.shard, earlier.begin, earlier.end, matched) - earlier.begin;
  }
  if (start < fragment.offset ? end > fragment.overlap_end : start < fragment.seam) {
    live.keep_longest({matched, 1});
  }
}

Position SuffixSearch::match_leftward(const Shard& shard, Position first, Position position,
                                      std::uint64_t& matched) {
  first = std::max(first, position - std::min(position, suffix_->most - matched));
  // The chunks grow, and start where decoding can.
  for (std::uint64_t size = kSegmentBytes; position > first;
       size = std::min(4 * size, QueryStrand::kWindowBytes - kSegmentBytes)) {
    const Position from =
        std::max(first, (position - std::min(position, size)) / kSegmentBytes * kSegmentBytes);
    text_.clear();
    read_text(shard, reader_, from, position, text_);
    const std::string_view wanted = io::as_text(bytes_before(matched, text_.size()));
    const auto same = static_cast<std::uint64_t>(
        std::mismatch(text_.rbegin(), text_.rend(), wanted.rbegin()).first - text_.rbegin());
    matched += same;
    position -= same;
    if (same < text_.size()) break;
  }
  return position;
}

}  // namespace psidex::core::spans
