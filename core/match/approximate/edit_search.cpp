#include "core/match/approximate/edit_search.hpp"

#include <algorithm>
#include <bit>

#include "core/search/cost_model.hpp"

namespace psidex::core::sequences {
namespace {

constexpr unsigned kMaxAutomatonPlaces = 62;
/// Bounds the memory of a search.
constexpr std::size_t kMaxEditRanges = std::size_t{1} << 20;
/// A branch that has stopped shrinking mostly follows a real match to its end, where it needs the
/// text anyway. So it is expected to go on for this many times as long.
constexpr std::uint64_t kStalledBranchOutlook = 4;

}  // namespace

EditSearch::EditSearch(const SearchSite& site, const SearchScheme& scheme, unsigned edits,
                       double limit)
    : Search(site), scheme_(scheme), edits_(edits), limit_(limit) {
  for (unsigned search = 0; search < scheme.searches() && !abandoned_; ++search) start(search);
}

void EditSearch::start(unsigned search) {
  const Strand& strand = scheme_.strand();
  const std::size_t places = scheme_.places(search);
  const auto followed = static_cast<unsigned>(std::min<std::size_t>(places, kMaxAutomatonPlaces));
  Bounds& bounds = bounds_[search];
  bounds.last = std::uint64_t{1} << followed;
  bool may_skip = true;
  for (unsigned passed = 0; passed < followed; ++passed) {
    const std::uint64_t may_err = strand.is_exact(index_after(search, passed)) ? 0 : 1;
    for (unsigned level = scheme_.allowed(search, places - 1 - passed); level > 0; --level) {
      bounds.errs[level] |= may_err << passed;
      bounds.skips[level] |= (may_skip ? 1 : may_err) << passed;
    }
    may_skip = may_err != 0;
  }

  Branch root{search, {}};
  root.states.fill(1);
  const io::Bytes gram = grows_leftward(shard_) ? scheme_.gram(search) : io::Bytes{};
  if (gram.size() < 2) return follow({this, root_of(shard_)}, root);
  branches_.push_back(root);
  scheduler_.add({this, root_of(shard_), gram, SearchStep::Kind::kString, 0, 0,
                  static_cast<std::uint32_t>(branches_.size() - 1)});
}

void EditSearch::resume(const SearchStep& step, std::span<const Extension> extensions,
                        std::uint64_t length) {
  if (!has_bwt(shard_)) {
    cost_ += CostModel(shard_, reader_).extension(step.interval.rows.size()) *
             static_cast<double>(extensions.size());
  }
  const Branch from = branches_[step.tag];
  free_branches_.push_back(step.tag);
  const Bounds& bounds = bounds_[from.search];
  for (const auto [symbol, rows] : extensions) {
    Branch next{from.search, {}};
    if (step.kind == SearchStep::Kind::kAnyByte) {
      std::uint64_t accepting = 0;
      for (std::uint64_t live = from.states[edits_]; live != 0; live &= live - 1) {
        const auto passed = static_cast<unsigned>(std::countr_zero(live));
        const bool accepts =
            scheme_.strand().accepts(index_after(from.search, passed), byte_of(symbol));
        accepting |= std::uint64_t{accepts} << passed;
      }
      std::uint64_t fewer = 0;
      for (unsigned level = 0; level <= edits_; ++level) {
        next.states[level] = ((from.states[level] & accepting) | (fewer & bounds.errs[level]))
                                 << 1 |
                             (fewer & bounds.skips[level]);
        fewer = from.states[level];
      }
    } else {
      for (unsigned level = 0; level <= edits_; ++level) {
        next.states[level] = from.states[level] << (length - step.interval.length);
      }
    }
    follow(step.branch(rows, length), next);
  }
  if (cost_ > limit_ || found_.ranges.size() >= kMaxEditRanges) abandoned_ = true;
}

void EditSearch::follow(SearchStep step, Branch branch) {
  const Bounds& bounds = bounds_[branch.search];
  Levels& states = branch.states;
  bool takes_any_byte = false;
  for (unsigned level = 1; level <= edits_; ++level) {
    states[level] |= states[level - 1] | (states[level - 1] & bounds.errs[level]) << 1;
    takes_any_byte |= (states[level - 1] & bounds.skips[level]) != 0;
  }
  const std::uint64_t live = states[edits_];
  if (live == 0) return;
  const CostModel costs(shard_, reader_);
  const std::uint64_t rows = step.interval.rows.size();
  if (live >= bounds.last ||
      costs.prefers_text(rows, step.stalled, kStalledBranchOutlook * step.stalled)) {
    return add_candidates(step, branch.search);
  }
  step.bytes = scheme_.strand().accepted(
      index_after(branch.search, static_cast<unsigned>(std::countr_zero(live))));
  step.kind = takes_any_byte || !std::has_single_bit(live) ? SearchStep::Kind::kAnyByte
              : step.bytes.size() == 1                     ? SearchStep::Kind::kString
                                                           : SearchStep::Kind::kOneOf;
  if (free_branches_.empty()) {
    step.tag = static_cast<std::uint32_t>(branches_.size());
    branches_.push_back(branch);
  } else {
    step.tag = free_branches_.back();
    free_branches_.pop_back();
    branches_[step.tag] = branch;
  }
  scheduler_.add(step);
  cost_ += costs.extension(rows);
}

void EditSearch::add_candidates(const SearchStep& step, unsigned search) {
  abandoned_ |= step.interval.length == 0;
  const std::size_t size = scheme_.strand().size();
  const std::size_t places = scheme_.places(search);
  // Without edits, the alignment would start this far before the branch's string.
  const std::size_t before =
      grows_leftward(shard_) ? places - std::min(places, step.interval.length) : size - places;
  const std::size_t offset = before - std::min<std::size_t>(before, edits_);
  found_.add({step.interval.rows, static_cast<std::uint32_t>(offset)}, Goal::kPositions);
  cost_ += CostModel(shard_, reader_).comparing(step.interval.rows.size(), 0);
}

}  // namespace psidex::core::sequences
