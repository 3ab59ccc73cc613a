#include "core/search/string_search.hpp"

#include "core/search/cost_model.hpp"

namespace psidex::core {
namespace {

constexpr std::uint64_t kMaxComparedRows = 256;

}  // namespace

void schedule_extension(Scheduler& scheduler, const Pattern& pattern, SearchStep branch) {
  const auto [bytes, are_alternatives] = pattern.next_bytes(branch.interval.length);
  branch.bytes = bytes;
  branch.kind = are_alternatives ? SearchStep::Kind::kOneOf : SearchStep::Kind::kString;
  scheduler.add(branch);
}

StringSearch::StringSearch(const SearchSite& site, std::string_view text, bool ignore_case,
                           Goal goal)
    : Search(site), pattern_(text, ignore_case, site.shard), goal_(goal) {
  found_.length = static_cast<std::uint32_t>(text.size());
  schedule_extension(scheduler_, pattern_, {this, root_of(shard_)});
}

void StringSearch::resume(const SearchStep& step, std::span<const Extension> extensions,
                          std::uint64_t length) {
  if (trie_search_) return descend();
  if (step.kind == SearchStep::Kind::kCells) return locate(step.interval);
  if (step.kind == SearchStep::Kind::kText) return compare(step.interval.rows.begin, length);
  for (const Extension& extension : extensions) {
    if (step.interval.length == 0 && shard_.tries() != nullptr && length + 1 < pattern_.size() &&
        pattern_.has_one_variant()) {
      trie_search_ = std::make_unique<TrieSearch>(shard_, reader_, pattern_);
      return descend();
    }
    follow(step.branch(extension.rows, length));
  }
}

void StringSearch::follow(SearchStep branch) {
  if (branch.interval.length == pattern_.size()) {
    found_.add({branch.interval.rows, 0, found_.length}, goal_);
  } else if (goes_to_text(branch)) {
    branch.kind = SearchStep::Kind::kCells;
    scheduler_.add(branch);
  } else {
    schedule_extension(scheduler_, pattern_, branch);
  }
}

bool StringSearch::goes_to_text(const SearchStep& branch) const {
  const RowRange rows = branch.interval.rows;
  const std::uint64_t left = pattern_.size() - branch.interval.length;
  if (rows.size() > kMaxComparedRows ||
      !CostModel(shard_, reader_).prefers_text(rows.size(), branch.stalled, left) ||
      goal_ == Goal::kRows || !shard_.has_lcsa()) {
    return false;
  }
  if (!grows_leftward(shard_)) return true;
  // The bound on reads allows a pattern that does not occur one locate page, and no more.
  const PageDirectory* const pages = shard_.lcsa_pages();
  return (rows.size() == 1 ||
          (pages != nullptr && pages->find(reader_, rows.begin).end >= rows.end)) &&
         !shard_.defers_text(left);
}

void StringSearch::locate(const Interval& interval) {
  const std::uint64_t before = grows_leftward(shard_) ? pattern_.size() - interval.length : 0;
  shard_.locator()->locate(reader_, interval.rows, [&](std::span<const Position> cells) {
    for (const Position cell : cells) {
      if (cell < before) continue;
      scheduler_.add({this, {{cell - before}, interval.length}, {}, SearchStep::Kind::kText});
    }
    return true;
  });
}

/// `matched` bytes of the pattern, at the end where the search began, are known to stand there.
void StringSearch::compare(Position start, std::uint64_t matched) {
  const std::size_t first = grows_leftward(shard_) ? 0 : matched;
  if (pattern_.stands_at(reader_, start + first, first, first + pattern_.size() - matched)) {
    found_.add(start, goal_);
  }
}

void StringSearch::descend() {
  if (const std::optional<SearchStep> step = trie_search_->advance(this)) {
    return scheduler_.add(*step);
  }
  const std::optional<Position> position = trie_search_->only_position();
  if (position && goal_ != Goal::kRows) {
    found_.add(*position, goal_);
  } else if (!trie_search_->rows().empty()) {
    found_.add({trie_search_->rows(), 0, found_.length}, goal_);
  }
}

RowRange find_rows(const Shard& shard, QueryReader& reader, std::string_view text) {
  Scheduler scheduler;
  StringSearch search({scheduler, shard, reader}, text, false, Goal::kRows);
  scheduler.run();
  return search.found().ranges.empty() ? RowRange{} : search.found().ranges.front().rows;
}

}  // namespace psidex::core
