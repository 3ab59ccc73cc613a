#pragma once

#include <deque>
#include <span>
#include <string>
#include <vector>

#include "core/index/collection.hpp"
#include "core/search/backward_steps.hpp"

namespace psidex::core {

/// One process's part in counting a batch of fixed strings with others (Mäkinen and Navarro, §5.7).
/// Each has one stretch of every shard's count pages, which is a lexicographic range of its rows,
/// and takes the backward steps that read those. So no two cache the same pages.
///
/// All call start(), and then resume() with what the others have for them, until none has anything.
class RangeCount {
 public:
  /// A branch of a search, on its way to the process that has its next page.
  struct Traveller {
    std::uint32_t pattern;
    /// Counts the shards, each followed by the indexes of its dead text.
    std::uint32_t part;
    std::uint64_t page;
    Spelled branch;
  };
  /// For each process.
  using Departures = std::vector<std::vector<Traveller>>;

  /// This is process `number` of `count`. The collection and the patterns must outlive it. Throws a
  /// UsageError for a query that takes more than backward steps. Its globs and its options other
  /// than ignore_case and bytes are not looked at.
  RangeCount(const Collection& collection, const Query& query, unsigned number, unsigned count);

  /// Each takes its searches as far as this process's pages go.
  [[nodiscard]] Departures start();
  [[nodiscard]] Departures resume(std::vector<Traveller> arrivals);

  /// A pattern's count is the sum of these over all processes, modulo 2^64.
  [[nodiscard]] const std::vector<std::uint64_t>& terms() const { return terms_; }

 private:
  struct Part {
    const Shard& shard;
    bool is_dead;
  };

  /// Counts a branch that has ended, or gives it to its next page's process.
  void send_on(std::uint32_t pattern, std::uint32_t part, const Spelled& branch);
  /// Steps those that were given to this process, until there are none.
  [[nodiscard]] Departures run();
  [[nodiscard]] const Pattern& pattern_in(std::uint32_t pattern, std::uint32_t part) const;
  [[nodiscard]] Symbol next_symbol(const Traveller& traveller) const;

  unsigned number_;
  QueryReader reader_;
  std::vector<Part> parts_;
  /// As shards see them that are not folded, and as those that are. Empty if there is none such.
  std::array<std::deque<Pattern>, 2> patterns_;
  Departures departures_;
  std::vector<std::uint64_t> terms_;
};

}  // namespace psidex::core
