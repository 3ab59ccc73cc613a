#include "core/search/search.hpp"

#include <algorithm>
#include <utility>

#include "core/search/binary_search.hpp"

namespace psidex::core {
namespace {

/// The most rows of whole matches that a search locates itself.
constexpr std::uint64_t kRowsLocatedEarly = 4096;
/// The most rows compared with the text, and the most bytes unless the rows are very few.
constexpr std::uint64_t kMaxComparedRows = 256;
constexpr std::uint64_t kMaxComparedBytes = std::uint64_t{1} << 20;
constexpr std::uint64_t kRowsAlwaysCompared = 8;
/// Comparing must save this many reads, since it takes the processor longer than a step does.
constexpr std::uint64_t kReadsWorthSaving = 4;
constexpr std::uint64_t kBytesWorthAWalk = 16;
/// While every page comes from the cache, comparing a row takes as long as this many steps, and so
/// does locating the rows.
constexpr std::uint64_t kCachedStepsPerRow = 10;

}  // namespace

Search::Search(const Shard& shard, QueryReader& reader, std::string_view pattern, bool ignore_case,
               Goal goal)
    : shard_(shard), reader_(reader), pattern_(pattern, ignore_case, shard), goal_(goal) {}

void Search::request() {
  if (!reader_.wants_requests()) return;
  if (blind_) {
    blind_->request();
  } else if (!unsure_.empty()) {
    const std::size_t count = std::min(unsure_.size(), reader_.depth());
    for (const Position position : std::span(unsure_).last(count)) {
      shard_.text()->request(reader_, position);
    }
  } else if (!open_.empty() && open_.back().locate) {
    shard_.locator()->request(reader_, open_.back().rows);
  } else if (!open_.empty()) {
    const Branch& branch = open_.back();
    shard_.counter()->request_extend(reader_, branch.rows,
                                     symbol_of(pattern_.bytes()[branch.left - 1]));
  }
}

void Search::advance() {
  if (!started_) {
    start();
  } else if (blind_) {
    descend();
  } else if (!unsure_.empty()) {
    compare();
  } else {
    const Branch branch = open_.back();
    open_.pop_back();
    branch.locate ? locate(branch) : extend(branch);
  }
}

void Search::start() {
  started_ = true;
  if (shard_.counter() == nullptr) {
    binary_search(shard_, reader_, pattern_, goal_, found_);
    return;
  }
  start_backward(shard_, reader_, pattern_, [&](const Spelled& first) {
    if (shard_.tries() != nullptr && first.left > 1 && pattern_.has_one_spelling()) {
      blind_.emplace(shard_, reader_, pattern_);
    } else {
      follow(first.rows, first.left, 0);
    }
  });
}

void Search::descend() {
  blind_->advance();
  if (!blind_->done()) return;
  if (const auto position = blind_->only_position(); position && goal_ != Goal::kRows) {
    found_.add_position(*position, goal_);
  } else {
    follow(blind_->rows(), 0, 0);
  }
  blind_.reset();
}

void Search::extend(const Branch& branch) {
  step_backward(shard_, reader_, pattern_, branch,
                [&](const Spelled& next) { go_on(branch, next.rows); });
}

void Search::extended(RowRange rows) {
  const Branch branch = open_.back();
  open_.pop_back();
  require_no_more_rows(shard_, branch, rows.size());
  go_on(branch, rows);
}

void Search::go_on(const Branch& from, RowRange rows) {
  follow(rows, from.left - 1, 2 * rows.size() > from.rows.size() ? from.stalled + 1 : 0);
}

void Search::follow(RowRange rows, std::size_t left, std::size_t stalled) {
  if (rows.empty()) return;
  if (left > 0) {
    open_.push_back({{rows, left}, stalled, comparing_is_cheaper(rows, left, stalled)});
  } else if (goal_ == Goal::kAllPositions && shard_.lcsa_pages() != nullptr &&
             found_.positions.size() + rows.size() <= kRowsLocatedEarly) {
    open_.push_back({{rows, 0}, 0, true});
  } else {
    found_.add_rows(rows, goal_);
  }
}

bool Search::comparing_is_cheaper(RowRange rows, std::size_t left, std::size_t stalled) {
  if (goal_ == Goal::kRows || !shard_.has_lcsa()) return false;
  const std::uint64_t count = rows.size();
  // With a stride, each row walks to a mark.
  if (shard_.lcsa_pages() == nullptr && (count > 1 || left < kBytesWorthAWalk)) return false;
  const ReadCounts& reads = reader_.counts();
  if (reads.cache_hits > 0 && reads.count == 0 && (count + 1) * kCachedStepsPerRow > left) {
    return false;
  }
  // A step costs a read and so does a row. While the rows still fall fast, a step is the better
  // buy; the longer they have not, the more rows it is worth paying for.
  if (count + kReadsWorthSaving > left || count > std::min(kMaxComparedRows, 2 + 2 * stalled) ||
      (count > kRowsAlwaysCompared && count * left > kMaxComparedBytes)) {
    return false;
  }
  if (shard_.puts_off_text(left)) return false;
  // A pattern that does not occur may read one locate page, and no more.
  return count == 1 || shard_.lcsa_pages()->find(reader_, rows.begin).end >= rows.end;
}

void Search::locate(const Branch& branch) {
  unsure_bytes_ = branch.left;
  if (branch.left == 0 && found_.positions.empty()) found_.positions.reserve(branch.rows.size());
  shard_.locator()->locate(reader_, branch.rows, [&](std::span<const Position> positions) {
    if (branch.left == 0) {
      found_.count += positions.size();
      found_.positions.insert(found_.positions.end(), positions.begin(), positions.end());
      return true;
    }
    for (const Position position : positions) {
      if (position >= branch.left) unsure_.push_back(position - branch.left);
    }
    return true;
  });
  // Candidates in one page then follow each other.
  std::sort(unsure_.begin(), unsure_.end());
}

void Search::compare() {
  for (std::size_t count = std::min(unsure_.size(), reader_.depth()); count > 0; --count) {
    if (pattern_.stands_at(reader_, unsure_.back(), 0, unsure_bytes_)) {
      found_.add_position(unsure_.back(), goal_);
    }
    unsure_.pop_back();
  }
}

}  // namespace psidex::core
