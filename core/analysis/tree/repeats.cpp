#include <fmt/format.h>

#include <algorithm>

#include "core/analysis/tree/position_set.hpp"
#include "core/analysis/tree/suffixes.hpp"
#include "io/machine.hpp"

// The rows of a repeated string are a group: neighbours whose LCP values reach its length. Their
// positions are collected, and then give the covered ranges in the text's order.

namespace psidex {
namespace core {
namespace {

constexpr std::size_t kGroupsLocatedAtOnce = std::size_t{16} << 10;

/// Locates groups of rows. Groups that lie close together are located in one call.
class GroupLocator {
 public:
  GroupLocator(const Shard& shard, QueryReader& reader, bool keep_first, PositionSet& starts)
      : locator_(*shard.locator()), reader_(reader), keep_first_(keep_first), starts_(starts) {
    // Rows between groups are located too, where that is cheaper than starting again.
    while (locator_.cost(longest_gap_ + 1) <= 2 * locator_.cost(0)) ++longest_gap_;
  }

  void add(RowRange group) {
    if (!groups_.empty() && (groups_.size() == kGroupsLocatedAtOnce ||
                             group.begin - groups_.back().end > longest_gap_)) {
      flush();
    }
    groups_.push_back(group);
  }

  void flush() {
    if (groups_.empty()) return;
    auto group = groups_.begin();
    Row first = group->begin;
    Position earliest = 0;
    locator_.locate(reader_, {first, groups_.back().end}, [&](std::span<const Position> cells) {
      reader_.check_stop();
      const Row end = first + cells.size();
      for (; group != groups_.end() && group->begin < end; ++group) {
        Row row = std::max(group->begin, first);
        if (keep_first_ && row == group->begin) earliest = cells[row++ - first];
        for (const Row last = std::min(group->end, end); row < last; ++row) {
          const Position position = cells[row - first];
          starts_.add(keep_first_ ? std::max(earliest, position) : position);
          earliest = std::min(earliest, position);
        }
        if (group->end > end) break;
      }
      first = end;
      return true;
    });
    groups_.clear();
  }

 private:
  const Locator& locator_;
  QueryReader& reader_;
  bool keep_first_;
  PositionSet& starts_;
  std::uint64_t longest_gap_ = 0;
  std::vector<RowRange> groups_;
};

void find_groups(const Shard& shard, QueryReader& reader, std::uint64_t length,
                 GroupLocator& groups) {
  LcpReader lcps = lcp_reader_of(shard, reader);
  if (length < lcps.floor()) {
    for_each_repeated_string(shard, reader, length, [&](RowRange rows) { groups.add(rows); });
    return;
  }
  Row begin = 0;
  lcps.scan([&](Row row, std::span<const std::uint64_t> values) {
    reader.check_stop();
    for (const std::uint64_t value : values) {
      if (value < length) {
        if (row - begin > 1) groups.add({begin, row});
        begin = row;
      }
      ++row;
    }
  });
  if (shard.shape().length - begin > 1) groups.add({begin, shard.shape().length});
}

/// Joins the strings of `length` bytes at the starts wherever they touch.
std::uint64_t report_covered(const Shard& shard, QueryReader& reader, PositionSet& starts,
                             std::uint64_t length, const RepeatSink& sink) {
  std::uint64_t reported = 0;
  Position begin = 0;
  Position end = 0;
  const auto report = [&] {
    if (begin == end) return true;
    reader.check_stop();
    const DocumentSpan span = shard.documents().span_at(reader, begin);
    shard.part(Role::kLcp).require(end <= span.end, "a repeat runs past a document's end");
    ++reported;
    return sink({shard.first_document() + span.number, begin - span.begin, end - span.begin});
  };
  bool go_on = true;
  starts.drain([&](Position first, Position past_last) {
    if (first > end) {
      go_on = report();
      begin = first;
    }
    end = past_last - 1 + length;
    return go_on;
  });
  if (go_on) report();
  return reported;
}

void require_one_tree(const Collection& collection) {
  if (collection.shards().size() <= 1) return require_lcp(collection);
  collection.require_locate();
  const std::vector<ShardEntry>& shards = collection.manifest().shards;
  const bool mixed_case = std::ranges::any_of(
      shards, [&](const ShardEntry& shard) { return shard.folded != shards.front().folded; });
  throw UsageError(fmt::format(
      "repeats are found within one shard, and {} has {}; {}", collection.directory().string(),
      shards.size(),
      mixed_case ? "some are folded to upper case and cannot be merged with the others, so build "
                   "it again from all inputs with 'psidex build --lcp --keep-case'"
                 : fmt::format("'psidex merge {} --lcp' makes them one",
                               collection.directory().string())));
}

}  // namespace
}  // namespace core

std::uint64_t Index::repeats(std::uint64_t min_length, const RepeatSink& sink,
                             const RepeatOptions& options) const {
  if (min_length == 0) throw UsageError("the least length of a repeat must be at least 1");
  core::require_one_tree(*collection_);
  if (collection_->shards().empty()) return 0;
  const core::Shard& shard = collection_->shards().front();
  core::QueryReader reader(collection_->store(), options.reads, options.stop);
  io::Scratch scratch(collection_->files(), io::temporary_directory(), options.stop.cancel);
  core::PositionSet starts(scratch, shard.shape().length);
  core::GroupLocator groups(shard, reader, options.keep_first, starts);
  core::find_groups(shard, reader, min_length, groups);
  groups.flush();
  return core::report_covered(shard, reader, starts, min_length, sink);
}

}  // namespace psidex
