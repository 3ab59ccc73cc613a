#pragma once

#include <algorithm>
#include <cstdint>

#include "core/format/page_directory.hpp"

namespace psidex::core {

/// Holds the page of a part that has the last key asked for. While the keys ascend from page to
/// page, it reads further and further ahead. For one thread at a time, with any reader.
class PageCursor {
 public:
  /// It never reads ahead beyond the keys below `end_key`. The part and its directory must outlive
  /// the cursor.
  PageCursor(const io::PartFile& part, const PageDirectory& directory, std::uint64_t end_key)
      : part_(part), directory_(directory), end_key_(end_key) {}

  [[nodiscard]] const PageSpan& span() const { return span_; }
  [[nodiscard]] const io::Page& page() const { return *page_; }

  /// Moves to the page that holds `key`.
  void move_to(io::PageReader& reader, std::uint64_t key) {
    const PageSpan next = directory_.find(reader, key);
    const bool follows =
        page_ && next.page > span_.page && next.page <= std::max(span_.page + 1, requested_);
    streak_ = follows ? streak_ + 1 : 0;
    requested_ = follows ? std::max(requested_, next.page) : next.page;
    if (follows && reader.wants_requests()) {
      // Half the depth leaves room for the cursors of other fields.
      const std::uint64_t ahead =
          std::min(reader.depth() / 2, std::size_t{1} << 2 * std::min(streak_, kLongStreak / 4));
      const std::uint64_t last =
          std::min(next.page + ahead, directory_.find(reader, end_key_ - 1).page);
      while (requested_ < last) reader.request(part_, ++requested_);
    }
    page_ = reader.get(part_, next.page,
                       streak_ > kLongStreak ? io::Reuse::kUnlikely : io::Reuse::kLikely);
    span_ = next;
  }

 private:
  /// After this many pages in a row the cursor is scanning, and should not evict other pages.
  static constexpr std::uint64_t kLongStreak = 64;

  const io::PartFile& part_;
  const PageDirectory& directory_;
  std::uint64_t end_key_;
  PageSpan span_;
  io::PageRef page_;
  std::uint64_t streak_ = 0;
  /// The last page that was read or requested.
  std::uint64_t requested_ = 0;
};

}  // namespace psidex::core
