#pragma once

#include "core/index/collection.hpp"
#include "core/search/pattern.hpp"
#include "core/search/scheduler.hpp"

namespace psidex::core {

/// One process's part in counting a batch of fixed strings with other processes (Mäkinen and
/// Navarro, §5.7). Each process owns one range of every shard's count pages, which is a
/// lexicographic range of its rows, and takes the backward steps that read those pages. So no two
/// processes cache the same page.
///
/// All processes call start(), and then resume() with what the others sent, until none sends more.
class RangeCount {
 public:
  /// A branch of a search, on its way to the process that owns its next page.
  struct Branch {
    std::uint32_t pattern;
    /// Numbers the shards, each followed by the indexes of its dead text.
    std::uint32_t index;
    Interval interval;
  };
  /// The branches to send to each process.
  using Outbox = std::vector<std::vector<Branch>>;

  /// This is process `number` of `count`. The collection and the patterns must outlive the object.
  /// Throws a UsageError for a query that needs more than backward steps. Of the query's options,
  /// only ignore_case and bytes apply.
  RangeCount(const Collection& collection, const Query& query, unsigned number, unsigned count);
  ~RangeCount();

  /// Each of these takes its branches as far as this process's pages go.
  [[nodiscard]] Outbox start();
  [[nodiscard]] Outbox resume(std::span<const Branch> received);

  /// A pattern's count is the sum of its terms over all processes, modulo 2^64.
  [[nodiscard]] const std::vector<std::uint64_t>& terms() const { return terms_; }

 private:
  class IndexSearch;

  unsigned number_;
  QueryReader reader_;
  Scheduler scheduler_;
  std::vector<std::unique_ptr<IndexSearch>> searches_;
  /// The patterns as unfolded shards see them, and as folded shards do.
  std::array<std::deque<Pattern>, 2> patterns_;
  Outbox outbox_;
  std::vector<std::uint64_t> terms_;
};

}  // namespace psidex::core
