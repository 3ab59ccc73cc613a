#pragma once

#include <vector>

#include "core/analysis/spans/query_strand.hpp"
#include "core/index/collection.hpp"

namespace psidex::core::spans {

/// The last bytes before some place of a query, and how often they occur.
struct SuffixMatch {
  std::uint64_t length = 0;
  std::uint64_t count = 0;
};

/// Tells how much of a query occurs in the collection, going left from a place. For one thread at a
/// time. Its reads join those of the options when it ends.
class SuffixMatcher {
 public:
  /// `wanted` ≥ 1 is the least length that the caller cares for.
  SuffixMatcher(std::shared_ptr<const Collection> collection, const QueryOptions& options,
                std::uint64_t wanted);

  /// The longest stretch that ends at `end` and occurs, of at most `most` bytes, where 1 ≤ most ≤
  /// end. A length below both `most` and the wanted one may be too large, and has no count: all
  /// that holds is that one more byte does not occur. Takes time in proportion to the length.
  [[nodiscard]] SuffixMatch longest(QueryStrand& strand, std::uint64_t end, std::uint64_t most);

 private:
  /// The arguments of longest().
  struct Suffix {
    QueryStrand& strand;
    std::uint64_t end;
    std::uint64_t most;
  };

  /// longest(), with removed text taken for present.
  [[nodiscard]] SuffixMatch stored(const Suffix& suffix);
  /// How often the last `length` bytes occur outside that.
  [[nodiscard]] std::uint64_t live_count(const Suffix& suffix, std::uint64_t length);
  [[nodiscard]] SuffixMatch by_steps(const Shard& shard, const Suffix& suffix);
  [[nodiscard]] SuffixMatch by_binary_search(const Shard& shard, const Suffix& suffix);
  /// Goes on in the text from the rows of the last `length` bytes.
  [[nodiscard]] SuffixMatch by_text(const Shard& shard, const Suffix& suffix, RowRange rows,
                                    std::uint64_t length);
  [[nodiscard]] bool text_is_cheaper(const Shard& shard, RowRange rows, std::uint64_t stalled,
                                     std::uint64_t left) const;
  /// The rows of the last `length` bytes, in a shard without a counter.
  [[nodiscard]] RowRange sorted_rows(const Shard& shard, const Suffix& suffix,
                                     std::uint64_t length);

  std::shared_ptr<const Collection> collection_;
  QueryOptions options_;
  std::uint64_t wanted_;
  QueryReader reader_;
  std::vector<Position> positions_;
  std::vector<std::uint8_t> text_;
};

}  // namespace psidex::core::spans
