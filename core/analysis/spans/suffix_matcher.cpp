#include "core/analysis/spans/suffix_matcher.hpp"

#include <fmt/format.h>

#include "core/execute/executor.hpp"

namespace psidex::core::spans {

SuffixMatcher::SuffixMatcher(std::shared_ptr<const Collection> collection,
                             const QueryOptions& options, std::uint64_t wanted)
    : collection_(std::move(collection)),
      options_(options),
      wanted_(wanted),
      reader_(collection_->store(), options.reads, options.stop, nullptr, kPagesPinnedBySearch) {
  collection_->require_bytes();
  for (const LiveShard& shard : collection_->shards()) {
    searches_.emplace_back(scheduler_, *collection_, shard, reader_);
  }
}

SuffixMatch SuffixMatcher::longest(QueryStrand& strand, std::uint64_t end, std::uint64_t most) {
  const QuerySuffix suffix{strand, end, most, std::min(most, wanted_)};
  for (SuffixSearch& search : searches_) search.start(suffix);
  scheduler_.run();
  SuffixMatch live;
  std::uint64_t unsure = 0;
  bool may_be_longer = false;
  for (const SuffixSearch& search : searches_) {
    live.keep_longest(search.live);
    unsure = std::max(unsure, search.unsure_length);
    may_be_longer = may_be_longer || search.may_be_longer;
  }
  const std::uint64_t stored = std::max(live.length, unsure);
  if (!may_be_longer && stored < suffix.wanted) return {stored, 0};
  if (!may_be_longer && unsure < live.length) return live;

  // The rows alone could not tell, so whole searches count the live matches of several lengths.
  std::uint64_t absent = (may_be_longer ? most : stored) + 1;
  live = {};
  for (std::uint64_t length = stored, stride = 1; live.length + 1 < absent; stride *= 8) {
    const std::uint64_t count = live_count(suffix, length);
    if (count > 0) live = {length, count};
    if (count == 0) absent = length;
    stride = std::min(stride, most);
    length = std::min((live.length + absent) / 2, absent > stored ? live.length + stride : absent);
  }
  return live;
}

std::uint64_t SuffixMatcher::live_count(const QuerySuffix& suffix, std::uint64_t length) {
  if (length > kMaxPatternBytes) {
    throw UsageError(fmt::format(
        "{0} has changed since it was built, so it follows no span beyond {1} MiB; 'psidex merge "
        "{0}' lifts that limit",
        collection_->directory().string(), kMaxPatternBytes >> 20));
  }
  std::string pattern;
  suffix.strand.copy(suffix.end - length, suffix.end, pattern);
  std::uint64_t count = 0;
  const QueryContext context(collection_, {.bytes = true}, options_);
  Executor(context, options_).count({&pattern, 1}, {&count, 1});
  return count;
}

}  // namespace psidex::core::spans
