#include "core/search/range_count.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "core/base/unicode.hpp"
#include "core/search/string_search.hpp"

namespace psidex::core {
namespace {

void check_for_ranges(const Collection& collection, const Query& query) {
  collection.require_bytes();
  const std::string index = collection.directory().string();
  if (collection.structures().count == CountKind::kNone) {
    throw UsageError(
        fmt::format("{} was built with --count none, so it cannot be searched by range", index));
  }
  for (const std::string& pattern : query.patterns) {
    check_pattern(pattern);
    if (query.ignore_case && !query.bytes && is_beyond_ascii(pattern)) {
      throw UsageError(
          "a search by range ignores only ASCII's case, and a pattern has other letters");
    }
    if (collection.map().has_seams() && pattern.size() > kOverlapBytes &&
        pattern.find('\n') != std::string::npos) {
      throw UsageError(
          fmt::format("{0} holds a grown file in fragments, across which a search by range cannot "
                      "match more than {1} bytes; 'psidex merge {0}' joins them",
                      index, kOverlapBytes));
    }
  }
}

}  // namespace

/// The searches for all patterns in one shard or index of dead text. A step's tag is its pattern.
class RangeCount::IndexSearch final : public Search {
 public:
  IndexSearch(RangeCount& owner, const Shard& shard, const Query& query, bool is_dead)
      : Search({owner.scheduler_, shard, owner.reader_}),
        owner_(owner),
        index_(static_cast<std::uint32_t>(owner.searches_.size())),
        is_dead_(is_dead),
        patterns_(owner.patterns_[shard.folded() ? 1 : 0]) {
    while (patterns_.size() < query.patterns.size()) {
      patterns_.emplace_back(query.patterns[patterns_.size()], query.ignore_case, shard);
    }
  }

  void start(std::uint32_t pattern) { schedule(pattern, root_of(shard_)); }
  void schedule(std::uint32_t pattern, const Interval& interval) {
    schedule_extension(scheduler_, patterns_[pattern],
                       {.search = this, .interval = interval, .tag = pattern});
  }

 private:
  void resume(const SearchStep& step, std::span<const Extension> extensions,
              std::uint64_t length) override {
    const Pattern& pattern = patterns_[step.tag];
    for (const auto [symbol, rows] : extensions) {
      if (length == pattern.size()) {
        owner_.terms_[step.tag] += is_dead_ ? 0 - rows.size() : rows.size();
      } else if (const std::size_t to = process_of(rows, pattern.next_bytes(length).bytes.back());
                 to == owner_.number_) {
        schedule(step.tag, {rows, length});
      } else {
        owner_.outbox_[to].push_back({step.tag, index_, {rows, length}});
      }
    }
  }

  /// The process that owns the first page that extending `rows` by `byte` reads.
  [[nodiscard]] std::size_t process_of(RowRange rows, std::uint8_t byte) const {
    const io::PartFile& part = shard_.part(Role::kCount);
    const std::uint64_t page = shard_.counter()->page_of_extend(reader_, rows, symbol_of(byte));
    part.require(page < part.data_pages(), "a structure points past its last page");
    // The ranges rotate, so that shards of few pages do not all fall to the same processes.
    const std::size_t processes = owner_.outbox_.size();
    return (page * processes / part.data_pages() + index_) % processes;
  }

  RangeCount& owner_;
  std::uint32_t index_;
  bool is_dead_;
  std::deque<Pattern>& patterns_;
};

RangeCount::RangeCount(const Collection& collection, const Query& query, unsigned number,
                       unsigned count)
    : number_(number),
      reader_(collection.store(), nullptr),
      outbox_(count),
      terms_(query.patterns.size()) {
  check_for_ranges(collection, query);
  for (const LiveShard& shard : collection.shards()) {
    searches_.push_back(std::make_unique<IndexSearch>(*this, shard, query, false));
    for (const Shard& dead : shard.dead_indexes()) {
      searches_.push_back(std::make_unique<IndexSearch>(*this, dead, query, true));
    }
  }
}

RangeCount::~RangeCount() = default;

RangeCount::Outbox RangeCount::start() {
  for (const std::unique_ptr<IndexSearch>& search : searches_) {
    for (std::uint32_t pattern = number_; pattern < terms_.size(); pattern += outbox_.size()) {
      search->start(pattern);
      if (scheduler_.pending() > Scheduler::kMaxRoundSteps / 2) scheduler_.run();
    }
  }
  return resume({});
}

RangeCount::Outbox RangeCount::resume(std::span<const Branch> received) {
  for (const Branch& branch : received) {
    searches_[branch.index]->schedule(branch.pattern, branch.interval);
    if (scheduler_.pending() > Scheduler::kMaxRoundSteps / 2) scheduler_.run();
  }
  scheduler_.run();
  return std::exchange(outbox_, Outbox(outbox_.size()));
}

}  // namespace psidex::core
