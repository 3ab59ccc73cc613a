#include "core/search/string_search.hpp"

#include "core/search/cost_model.hpp"

namespace psidex::core {
namespace {

constexpr std::uint64_t kMaxComparedRows = 256;
/// The pages of so many steps are guessed at once, and up to so many bytes for each.
constexpr std::uint64_t kGuessedSteps = 32;
constexpr std::uint64_t kGuessedBytesOfStep = std::uint64_t{128} << 10;
/// A shorter pattern is hardly ever compared with the text.
constexpr std::size_t kShortestComparedPattern = 8;
/// So many steps in memory take about as long as the requests that could replace them.
constexpr std::size_t kMostStepsInMemory = 512;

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
    if (step.interval.length == 0 && goes_to_tries(length)) {
      trie_search_ = std::make_unique<TrieSearch>(shard_, reader_, pattern_);
      return descend();
    }
    follow(step.branch(extension.rows, length));
  }
}

bool StringSearch::goes_to_tries(std::uint64_t length) const {
  return shard_.tries() != nullptr && length + 1 < pattern_.size() && pattern_.has_one_variant() &&
         !steps_in_memory();
}

void StringSearch::rehearse(const SearchStep& step, Rehearsal& rehearsal, bool lacks_page) const {
  QueryReader& reader = rehearsal.reader();
  if (step.kind == SearchStep::Kind::kText) {
    const Position start = step.interval.rows.begin;
    shard_.request_text(reader, start, start + pattern_.size());
  }
  if (trie_search_ && !lacks_page) trie_search_->rehearse(reader);
  if (step.kind > SearchStep::Kind::kAnyByte || !grows_leftward(shard_)) return;
  if (step.interval.length > 0) {
    if (lacks_page && scheduler_.affords_guesses()) guess_pages(reader, step.interval.length);
  } else if (goes_to_tries(extend(shard_, reader, step.interval, step.bytes).length)) {
    TrieSearch(shard_, reader, pattern_).rehearse(reader);
  } else if (shard_.lcsa_pages() != nullptr && goal_ != Goal::kRows && !guesses_all_pages() &&
             !steps_in_memory() && pattern_.size() >= kShortestComparedPattern) {
    static_cast<void>(shard_.lcsa_pages()->find(reader, 0));  // goes_to_text() will look there.
  }
}

bool StringSearch::guesses_all_pages() const {
  return scheduler_.affords_guesses() && shard_.grams() != nullptr && pattern_.has_one_variant() &&
         pattern_.size() <= kGuessedSteps;
}

bool StringSearch::steps_in_memory() const {
  return scheduler_.has_count_pages() && pattern_.size() <= kMostStepsInMemory;
}

// A later step will start from the rows of a suffix of the pattern. Those lie within the rows of
// any q-gram that the suffix starts with, which the resident table knows now.
void StringSearch::guess_pages(io::PageReader& reader, std::uint64_t matched) const {
  if (shard_.grams() == nullptr || !pattern_.has_one_variant()) return;
  const io::PartFile& part = shard_.part(Role::kCount);
  const io::Bytes bytes = pattern_.bytes();
  const std::size_t unmatched = bytes.size() - matched;
  for (std::size_t start = unmatched - 1; start > 0 && start + kGuessedSteps > unmatched; --start) {
    RowRange rows;
    for (std::size_t length = 1; start + length <= bytes.size(); ++length) {
      const GramTable::Hit gram =
          shard_.grams()->longest_suffix(reader, bytes.subspan(start, length));
      if (gram.length < length) break;
      rows = gram.rows;
    }
    const Symbol symbol = symbol_of(bytes[start - 1]);
    if (shard_.counter()->rows_of(reader, symbol).empty()) return;
    if (rows.empty()) rows = shard_.counter()->rows_of(reader, symbol_of(bytes[start]));
    if (rows.empty()) return;
    const std::uint64_t first = shard_.counter()->page_of_extend(reader, rows, symbol);
    const std::uint64_t last =
        shard_.counter()->page_of_extend(reader, {rows.end - 1, rows.end}, symbol);
    if (last - first >= kGuessedBytesOfStep / part.page_size()) continue;
    for (std::uint64_t page = first; page <= last; ++page) reader.request(part, page);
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
  if (rows.size() > kMaxComparedRows || guesses_all_pages() || steps_in_memory() ||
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
