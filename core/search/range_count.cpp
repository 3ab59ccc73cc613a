#include "core/search/range_count.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "core/base/unicode.hpp"

namespace psidex::core {
namespace {

void check_for_ranges(const Collection& collection, const Query& query) {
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
    if (collection.has_seams() && pattern.size() > kOverlapBytes &&
        pattern.find('\n') != std::string::npos) {
      throw UsageError(fmt::format(
          "{0} holds a grown file in pieces, across which a search by range cannot match more than "
          "{1} bytes; 'psidex merge {0}' joins them",
          index, kOverlapBytes));
    }
  }
}

}  // namespace

RangeCount::RangeCount(const Collection& collection, const Query& query, unsigned number,
                       unsigned count)
    : number_(number),
      reader_(collection, nullptr),
      departures_(count),
      terms_(query.patterns.size()) {
  check_for_ranges(collection, query);
  for (const Shard& shard : collection.shards()) {
    parts_.push_back({shard, false});
    for (const Shard& removed : shard.removed()) parts_.push_back({removed, true});
  }
  for (const Part& part : parts_) {
    std::deque<Pattern>& seen = patterns_[part.shard.folded() ? 1 : 0];
    while (seen.size() < terms_.size()) {
      seen.emplace_back(query.patterns[seen.size()], query.ignore_case, part.shard);
    }
  }
}

RangeCount::Departures RangeCount::start() {
  for (std::uint32_t part = 0; part < parts_.size(); ++part) {
    for (std::uint32_t pattern = number_; pattern < terms_.size(); pattern += departures_.size()) {
      start_backward(parts_[part].shard, reader_, pattern_in(pattern, part),
                     [&](const Spelled& branch) { send_on(pattern, part, branch); });
    }
  }
  return run();
}

RangeCount::Departures RangeCount::resume(std::vector<Traveller> arrivals) {
  departures_[number_] = std::move(arrivals);
  return run();
}

void RangeCount::send_on(std::uint32_t pattern, std::uint32_t part, const Spelled& branch) {
  const auto& [shard, is_dead] = parts_[part];
  if (branch.left == 0) {
    terms_[pattern] += is_dead ? 0 - branch.rows.size() : branch.rows.size();
    return;
  }
  Traveller traveller{pattern, part, 0, branch};
  traveller.page = shard.counter()->page_of_extend(reader_, branch.rows, next_symbol(traveller));
  const std::uint64_t pages = shard.part(Role::kCount).data_pages();
  shard.part(Role::kCount).require(traveller.page < pages, "a structure points past its last page");
  // The ranges go round, so that shards of few pages do not all fall to the same processes.
  departures_[(traveller.page * departures_.size() / pages + part) % departures_.size()].push_back(
      traveller);
}

RangeCount::Departures RangeCount::run() {
  while (!departures_[number_].empty()) {
    std::vector<Traveller> here = std::exchange(departures_[number_], {});
    // Those that need the same page then share one read.
    std::ranges::sort(here, {},
                      [](const Traveller& each) { return std::pair(each.part, each.page); });
    auto request_steps = reader_.requests_ahead(here.size(), [&](std::size_t at) {
      const Traveller& later = here[at];
      parts_[later.part].shard.counter()->request_extend(reader_, later.branch.rows,
                                                         next_symbol(later));
    });
    for (std::size_t index = 0; index < here.size(); ++index) {
      request_steps(index);
      const Traveller& one = here[index];
      step_backward(parts_[one.part].shard, reader_, pattern_in(one.pattern, one.part), one.branch,
                    [&](const Spelled& branch) { send_on(one.pattern, one.part, branch); });
    }
  }
  return std::exchange(departures_, Departures(departures_.size()));
}

const Pattern& RangeCount::pattern_in(std::uint32_t pattern, std::uint32_t part) const {
  return patterns_[parts_[part].shard.folded() ? 1 : 0][pattern];
}

Symbol RangeCount::next_symbol(const Traveller& traveller) const {
  return symbol_of(
      pattern_in(traveller.pattern, traveller.part).bytes()[traveller.branch.left - 1]);
}

}  // namespace psidex::core
