#pragma once

#include "core/analysis/spans/query_strand.hpp"
#include "core/index/collection.hpp"
#include "core/search/scheduler.hpp"

namespace psidex::core::spans {

/// The bytes of a strand before `end`. At most `most` of them matter, and no fewer than `wanted`.
struct QuerySuffix {
  QueryStrand& strand;
  std::uint64_t end;
  std::uint64_t most;
  std::uint64_t wanted;
};

/// How many last bytes of a QuerySuffix occur, and how often.
struct SuffixMatch {
  std::uint64_t length = 0;
  std::uint64_t count = 0;

  void keep_longest(const SuffixMatch& other) {
    if (other.length == length) count += other.count;
    if (other.length > length) *this = other;
  }
};

/// Finds the longest match of a query's suffix in one shard, for one suffix after another. It
/// extends the match's interval, and once few rows last, follows each of them leftward in the text.
class SuffixSearch final : public Search {
 public:
  SuffixSearch(Scheduler& scheduler, const Collection& collection, const LiveShard& shard,
               QueryReader& reader);

  /// Schedules the first step. The suffix must stay valid until the scheduler has run.
  void start(const QuerySuffix& suffix);

  /// The longest match that is known to be live, with its count in this shard.
  SuffixMatch live;
  /// Where only rows were counted and some may be dead, the shard may have further live matches of
  /// up to this length.
  std::uint64_t unsure_length = 0;
  /// Whether a match may have run on into an earlier fragment of its document, unseen.
  bool may_be_longer = false;

 private:
  void resume(const SearchStep& step, std::span<const Extension> extensions,
              std::uint64_t length) override;
  void search_by_lengths();
  /// Ends the search at the longest interval that the steps have reached, or goes on in the text.
  void conclude(const Interval& interval, bool to_text);
  void follow_in_text(Position position, std::uint64_t matched);
  /// Returns where the match starts that goes left from `position`, as far as `first`.
  Position match_leftward(const Shard& shard, Position first, Position position,
                          std::uint64_t& matched);
  [[nodiscard]] io::Bytes bytes_before(std::uint64_t matched, std::uint64_t count) const {
    return suffix_->strand.view(suffix_->end - matched - count, suffix_->end - matched,
                                shard_.folded());
  }

  const Collection& collection_;
  const LiveShard& live_shard_;
  bool has_later_fragments_;
  const QuerySuffix* suffix_ = nullptr;
  std::array<std::uint8_t, kMaxGramLength> gram_{};
  std::string text_;
};

}  // namespace psidex::core::spans
