#pragma once

#include "core/search/candidates.hpp"
#include "core/search/trie_search.hpp"

namespace psidex::core {

/// Schedules the step that extends `branch`, which has matched a part of `pattern`, by the next
/// bytes. At a letter that may have either case, the search forks.
void schedule_extension(Scheduler& scheduler, const Pattern& pattern, SearchStep branch);

/// Finds a fixed string in one shard, perhaps ignoring ASCII case.
///
/// The search extends the string's interval, and follows each case variant that occurs. Once few
/// rows and much of the string are left, it locates the rows and compares the rest with the text.
/// In a shard with tries, a string of one variant that needs several steps goes to a TrieSearch.
class StringSearch final : public Search {
 public:
  /// Schedules the first step. The bytes of `text` must outlive the search.
  StringSearch(const SearchSite& site, std::string_view text, bool ignore_case, Goal goal);

  /// Complete once the scheduler has run.
  [[nodiscard]] Candidates& found() { return found_; }

 private:
  void resume(const SearchStep& step, std::span<const Extension> extensions,
              std::uint64_t length) override;
  void rehearse(const SearchStep& step, Rehearsal& rehearsal, bool lacks_page) const override;
  /// Whether the tries take over from the first step, which has matched `length` bytes.
  [[nodiscard]] bool goes_to_tries(std::uint64_t length) const;
  /// Whether guess_pages() covers the whole search, which then has no need of the text.
  [[nodiscard]] bool guesses_all_pages() const;
  /// Whether all count pages are at hand, so that the steps cost less than any request.
  [[nodiscard]] bool steps_in_memory() const;
  void guess_pages(io::PageReader& reader, std::uint64_t matched) const;
  void follow(SearchStep branch);
  [[nodiscard]] bool goes_to_text(const SearchStep& branch) const;
  void locate(const Interval& interval);
  void compare(Position start, std::uint64_t matched);
  void descend();

  Pattern pattern_;
  Goal goal_;
  std::unique_ptr<TrieSearch> trie_search_;
  Candidates found_;
};

/// The rows of a string in one shard, by a search of its own.
[[nodiscard]] RowRange find_rows(const Shard& shard, QueryReader& reader, std::string_view text);

}  // namespace psidex::core
