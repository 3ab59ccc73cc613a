#include "core/match/approximate/scheme_search.hpp"

#include <cmath>

#include "core/search/cost_model.hpp"

// A step's tag is the number of its search in the scheme.

namespace psidex::core::sequences {
namespace {

/// A search that may be abandoned holds no more ranges than this, which bounds its memory.
constexpr std::size_t kMaxCandidateRanges = std::size_t{1} << 20;

}  // namespace

SchemeSearch::SchemeSearch(const SearchSite& site, const SearchScheme& scheme, Goal goal,
                           double limit)
    : Search(site), scheme_(scheme), goal_(goal), limit_(limit) {
  if (scheme.expected_steps() > limit) {
    abandon();
    return;
  }
  for (unsigned search = 0; search < scheme.searches(); ++search) start(search);
  if (cost_ > limit_) abandon();
}

void SchemeSearch::start(unsigned search) {
  const io::Bytes gram = grows_leftward(shard_) ? scheme_.gram(search) : io::Bytes{};
  const SearchStep root{this, root_of(shard_), gram, SearchStep::Kind::kString, 0, 0, search};
  gram.size() > 1 ? scheduler_.add(root) : follow(root);
}

void SchemeSearch::resume(const SearchStep& step, std::span<const Extension> extensions,
                          std::uint64_t length) {
  if (!has_bwt(shard_)) {
    cost_ += CostModel(shard_, reader_).extension(step.interval.rows.size()) *
             static_cast<double>(extensions.size());
  }
  for (const auto [symbol, rows] : extensions) {
    SearchStep branch = step.branch(rows, length);
    if (step.kind == SearchStep::Kind::kAnyByte &&
        std::ranges::count(step.bytes, byte_of(symbol)) == 0) {
      ++branch.mismatches;
    }
    follow(branch);
  }
  if (cost_ > limit_) abandon();
}

[[gnu::always_inline]] inline void SchemeSearch::follow(SearchStep branch) {
  const CostModel costs(shard_, reader_);
  const std::uint64_t rows = branch.interval.rows.size();
  const std::size_t left = scheme_.places(branch.tag) - branch.interval.length;
  // A branch that has stopped shrinking is expected to go on for as long again. It thus never
  // spends more than twice what the better choice would have cost.
  const std::size_t ahead = std::min<std::size_t>(left, branch.stalled + 1U);
  if (left == 0 || (costs.prefers_text(rows, branch.stalled, ahead) && goal_ != Goal::kRows)) {
    return add_candidates(branch, left);
  }
  const std::size_t index = scheme_.index_of(left - 1);
  branch.bytes = scheme_.strand().accepted(index);
  branch.kind =
      branch.mismatches < scheme_.allowed(branch.tag, left - 1) && !scheme_.strand().is_exact(index)
          ? SearchStep::Kind::kAnyByte
      : branch.bytes.size() == 1 ? SearchStep::Kind::kString
                                 : SearchStep::Kind::kOneOf;
  scheduler_.add(branch);
  cost_ += costs.extension(rows);
}

void SchemeSearch::add_candidates(const SearchStep& branch, std::size_t left) {
  const Strand& strand = scheme_.strand();
  const RowRange rows = branch.interval.rows;
  const unsigned search = branch.tag;
  const bool verified = left == 0 && scheme_.is_complete(search);
  const std::size_t offset = grows_leftward(shard_) ? left : strand.size() - scheme_.places(search);
  found_.add({rows, static_cast<std::uint32_t>(offset), static_cast<std::uint32_t>(strand.size()),
              strand.reverse(),
              static_cast<std::uint8_t>(verified ? branch.mismatches : kUnverified + search)},
             verified ? goal_ : Goal::kPositions);
  const CostModel costs(shard_, reader_);
  if (!verified) cost_ += costs.comparing(rows.size(), strand.size());
  if (verified && goal_ != Goal::kCount) cost_ += costs.locating(rows.size());
  if (found_.ranges.size() >= kMaxCandidateRanges && !std::isinf(limit_)) abandon();
}

void SchemeSearch::abandon() {
  abandoned_ = true;
  found_ = {};
}

}  // namespace psidex::core::sequences
