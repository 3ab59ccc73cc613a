#include "core/search/rightward_search.hpp"

#include <algorithm>
#include <utility>

namespace psidex::core {
namespace {

/// A string is extended only if it has this many rows for each step that the extensions take.
constexpr std::uint64_t kRowsPerRightwardStep = 2;
/// A stage may take this share of the steps that are left.
constexpr std::uint64_t kStagesOfBudget = 4;

}  // namespace

RightwardSearch::RightwardSearch(const SearchSite& site, std::span<const CharClass* const> classes,
                                 std::uint64_t budget)
    : Search(site), classes_(classes), budget_(budget), newest_{{"", root_of(shard_).rows}} {}

bool RightwardSearch::advance() {
  std::vector<Prefix> prefixes = std::exchange(newest_, {});
  std::ranges::sort(prefixes, std::greater(), [](const Prefix& each) { return each.rows.size(); });
  const CharClass* const members = passed_ < classes_.size() ? classes_[passed_] : nullptr;
  const std::uint64_t reserve = budget_ - budget_ / kStagesOfBudget;
  for (const Prefix& prefix : prefixes) {
    const std::uint64_t steps =
        members == nullptr || members->empty()
            ? kAll
            : members->size() * (prefix.bytes.size() + members->back().size());
    if (steps > budget_ - reserve || prefix.rows.size() / kRowsPerRightwardStep < steps) {
      if (!prefix.rows.empty()) settled_.push_back(prefix.rows);
      continue;
    }
    budget_ -= steps;
    for (const std::string& member : *members) newest_.push_back({prefix.bytes + member});
  }
  for (std::uint32_t number = 0; number < newest_.size(); ++number) {
    scheduler_.add({.search = this,
                    .interval = root_of(shard_),
                    .bytes = io::as_bytes(newest_[number].bytes),
                    .tag = number});
  }
  passed_ += newest_.empty() ? 0 : 1;
  return !newest_.empty();
}

void RightwardSearch::resume(const SearchStep& step, std::span<const Extension> extensions,
                             std::uint64_t length) {
  if (extensions.empty()) return;
  Prefix& prefix = newest_[step.tag];
  if (length == prefix.bytes.size()) {
    prefix.rows = extensions.front().rows;
    return;
  }
  SearchStep next = step.branch(extensions.front().rows, length);
  next.bytes = io::as_bytes(prefix.bytes).first(prefix.bytes.size() - length);
  scheduler_.add(next);
}

std::vector<RowRange> RightwardSearch::ranges() const {
  std::vector<RowRange> sorted = settled_;
  std::ranges::sort(sorted, {}, &RowRange::begin);
  std::vector<RowRange> merged;
  for (const RowRange rows : sorted) {
    if (merged.empty() || merged.back().end < rows.begin) merged.push_back(rows);
    merged.back().end = std::max(merged.back().end, rows.end);
  }
  return merged;
}

}  // namespace psidex::core
