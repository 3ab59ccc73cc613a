#pragma once

#include "core/index/rehearsal.hpp"
#include "core/search/interval.hpp"

namespace psidex::core {

class Search;

/// A reader that serves one search at a time need pin only the pages of a step, and their directory
/// pages. The fewer it pins, the sooner it finds a page.
inline constexpr std::size_t kPagesPinnedBySearch = 6;

/// One branch of a search, waiting for the page that its next step reads.
struct SearchStep {
  enum class Kind : std::uint8_t {
    // The scheduler extends `interval`:
    kString,   ///< by `bytes`, as far as extend() takes them;
    kOneOf,    ///< by each single one of `bytes`;
    kAnyByte,  ///< by every byte.
    // The scheduler requests a page, which the search then reads itself:
    kCells,  ///< the first locate page of `interval.rows`;
    kText,   ///< the text page of the position `interval.rows.begin`;
    kTries,  ///< the pages of the first and the last of the tries numbered `interval.rows`.
  };

  Search* search;
  Interval interval;
  /// Must stay valid until the step is served.
  io::Bytes bytes = {};
  Kind kind = Kind::kString;
  /// The branch's errors so far, its steps since the rows last halved, and a number of the search's
  /// own choice.
  std::uint8_t mismatches = 0;
  std::uint16_t stalled = 0;
  std::uint32_t tag = 0;

  /// The branch that goes on from one of this step's extensions.
  [[nodiscard]] SearchStep branch(RowRange rows, std::uint64_t length) const {
    SearchStep next = *this;
    next.interval = {rows, length};
    next.stalled = 2 * rows.size() > interval.rows.size() ? stalled + (stalled < UINT16_MAX) : 0;
    return next;
  }
};

/// Serves the pending steps of any number of searches in any shards, a round at a time. A round
/// takes all the steps that are pending, sorts them by page, and keeps the reads of the next pages
/// in flight. So a batch reads a page at most once a round, and waits for the device once a round,
/// however many patterns, variants and shards it has. For one thread at a time.
///
/// For an index in a bucket, each step is rehearsed before it is served. One that lacks a page is
/// set aside until no other step can go on, and then one round of requests brings all that they
/// lack. Where a shard has so many searches that they would read much of its count part, that part
/// is loaded whole into the block cache, and the searches run to their end while it is there.
class Scheduler {
 public:
  /// The most steps of a round. When more are pending, searches go depth first, in small rounds.
  static constexpr std::size_t kMaxRoundSteps = std::size_t{1} << 16;

  [[gnu::always_inline]] void add(const SearchStep& step) { pending_.push_back(step); }
  [[nodiscard]] std::size_t pending() const { return pending_.size(); }
  /// Whether this run reads from a bucket, and began with so few searches that pages which they may
  /// not need cost less than a further round.
  [[nodiscard]] bool affords_guesses() const { return affords_guesses_; }

  /// Whether the pending steps' count parts have been loaded whole from a bucket.
  [[nodiscard]] bool has_count_pages() const { return has_count_pages_; }

  /// Serves steps until none is pending. After an exception the scheduler is of no further use.
  void run();

 private:
  struct WaitingStep {
    SearchStep step;
    unsigned waits;
  };

  void run_remotely();
  /// Serves the pending steps, and all that follow from them, through a rehearsal.
  void serve_remotely();
  /// Serves the step if it has its pages, and otherwise sets it aside.
  void try_to_serve(const WaitingStep& next);
  /// Waits for the pages of the steps that were set aside, and tries those again.
  void resume_waiting();
  void serve_round();
  /// Returns the round's sort keys in page order.
  [[nodiscard]] std::span<const std::uint64_t> sort_round();
  [[nodiscard]] const SearchStep& step_of(std::uint64_t key) const {
    return round_[key % kMaxRoundSteps];
  }
  /// While reads wait for the device: keeps its queue full, from the step order[at] on.
  void request_ahead(std::span<const std::uint64_t> order, std::size_t at);
  /// While pages come from memory: serves a few steps at once.
  void serve_together(std::span<const std::uint64_t> order);
  void serve(const SearchStep& step);

  std::vector<SearchStep> pending_;
  std::vector<SearchStep> round_;
  std::vector<std::uint64_t> order_;
  /// How many steps of the round have been requested, and which of them have a read in flight.
  std::size_t requested_ = 0;
  std::vector<std::size_t> reading_;
  std::vector<Extension> extensions_;
  std::uint64_t rounds_ = 0;
  /// Null unless run() reads from a bucket.
  Rehearsal* rehearsal_ = nullptr;
  std::vector<WaitingStep> waiting_;
  bool affords_guesses_ = false;
  bool has_count_pages_ = false;
  /// The count page of the last extension, and whose page it is. Sorted steps mostly share it.
  LastPage last_page_;
  std::pair<const Shard*, const QueryReader*> last_page_owner_;
};

/// Where a search runs. All three must outlive the search.
struct SearchSite {
  Scheduler& scheduler;
  const Shard& shard;
  QueryReader& reader;
};

/// The logic of one search in one shard. A search has no loop of its own: it gives steps to the
/// scheduler, and is resumed with their results. It must stay in place while it has pending steps.
class Search {
 public:
  explicit Search(const SearchSite& site)
      : scheduler_(site.scheduler), shard_(site.shard), reader_(site.reader) {}
  Search(const Search&) = delete;
  Search& operator=(const Search&) = delete;
  virtual ~Search() = default;

 protected:
  /// Takes the result of a step: the `extensions` that occur, whose strings have `length` bytes.
  /// After a step that only requested a page, there are none.
  virtual void resume(const SearchStep& step, std::span<const Extension> extensions,
                      std::uint64_t length) = 0;

  /// Reads what resume() will read, as far as that is known, with the rehearsal's reader and
  /// without changing the search. `lacks_page` tells whether the step itself has to wait.
  virtual void rehearse(const SearchStep& /*step*/, Rehearsal& /*rehearsal*/,
                        bool /*lacks_page*/) const {}

  Scheduler& scheduler_;
  const Shard& shard_;
  QueryReader& reader_;
  /// Once set, the scheduler drops the search's pending steps.
  bool abandoned_ = false;

 private:
  friend class Scheduler;
};

}  // namespace psidex::core
