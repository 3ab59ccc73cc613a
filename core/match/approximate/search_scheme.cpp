#include "core/match/approximate/search_scheme.hpp"

#include <algorithm>
#include <limits>

#include "core/base/bits.hpp"
#include "core/search/cost_model.hpp"

namespace psidex::core::sequences {
namespace {

/// Up to this many mismatches, a rule of thumb cuts the pattern as well as a forecast does.
constexpr unsigned kFewMismatches = 3;
/// The distinct strings that an inserted or a deleted base makes at one place.
constexpr double kGapsPerPlace = 3;
constexpr std::size_t kMaxForecastPlaces = 40;
constexpr double kNegligibleRows = 0.05;

}  // namespace

SearchScheme::SearchScheme(const Strand& strand, const SearchSite& site, unsigned errors, Kind kind)
    : strand_(&strand),
      mirrored_(site.shard.counter() == nullptr),
      count_(kind == Kind::kBacktracking ? 1 : errors + 1),
      spare_(kind == Kind::kBacktracking ? errors : 0) {
  const std::uint64_t length = site.shard.shape().length;
  const bool has_gaps = kind == Kind::kEdits;
  const bool forecasts = has_gaps || errors > kFewMismatches;
  if (kind == Kind::kBacktracking) {
    ends_[0] = searched_[0] = strand.size();
    if (forecasts) expected_steps_ = forecast(length, has_gaps).steps;
    return;
  }

  // Search 0 has only its own part to narrow by, so that part is made long enough to be rare,
  // where the others can afford it. They share the rest equally.
  const std::uint64_t total = strand.weight();
  const std::uint64_t equal = total / count_;
  const std::uint64_t rare = (bit_length(length) - 1) * Strand::kBaseWeight / 2;
  if (!forecasts || equal >= rare) {
    cut(std::max(equal, mirrored_ ? 0 : std::min(rare, 3 * total / (count_ + 2))));
    return;
  }
  constexpr std::uint64_t kRowsOfRange = 16;
  const double candidate =
      CostModel(site.shard, site.reader).comparing(kRowsOfRange, 0) / kRowsOfRange;
  double least = std::numeric_limits<double>::infinity();
  std::uint64_t best = equal;
  for (std::uint64_t first = equal; first <= std::min(rare, total); first += Strand::kBaseWeight) {
    cut(first);
    const auto [steps, candidates] = forecast(length, has_gaps);
    if (steps + candidates * candidate >= least) continue;
    least = steps + candidates * candidate;
    best = first;
    expected_steps_ = steps;
  }
  cut(best);
}

void SearchScheme::cut(std::uint64_t first) {
  const Strand& strand = *strand_;
  const std::uint64_t total = strand.weight();
  std::size_t place = 0;
  std::uint64_t weight = 0;
  for (unsigned part = 0; part < count_; ++part) {
    const bool last = part + 1 == count_;
    // What the places after searched_[part] would add to the search's branches, less what they
    // narrow.
    std::int64_t fan_out = 0;
    std::size_t searched = place;
    for (; place < strand.size() && (last || weight + Strand::kBaseWeight / 2 <=
                                                 first + (total - first) * part / (count_ - 1));
         ++place) {
      const int own = strand.weight(index_of(place));
      weight += own;
      fan_out = std::max<std::int64_t>(fan_out + Strand::kBaseWeight - 2 * own, 0);
      if (fan_out == 0) searched = place + 1;
    }
    ends_[part] = place;
    searched_[part] = fan_out > 3 * Strand::kBaseWeight ? searched : place;
  }
}

SearchScheme::Forecast SearchScheme::forecast(std::uint64_t length, bool has_gaps) const {
  constexpr std::array<double, Strand::kBaseWeight + 1> kBasesByWeight = {4, 3, 2, 2, 1};
  Forecast all;
  for (unsigned search = 0; search < count_; ++search) {
    // The strings that the search follows, by their errors, and the rows of each.
    std::array<double, kMaxMismatches + 1> strings{1};
    double total = 1;
    auto rows = static_cast<double>(length);
    for (std::size_t passed = 0;
         passed < std::min(places(search), kMaxForecastPlaces) && total * rows > kNegligibleRows;
         ++passed, rows /= 4) {
      all.steps += total * rows / (1 + rows);
      const std::size_t place = places(search) - 1 - passed;
      const double right = kBasesByWeight[strand_->weight(index_of(place))];
      const double wrong = 4 - right + (has_gaps ? kGapsPerPlace : 0);
      const unsigned most = strand_->is_exact(index_of(place)) ? 0 : allowed(search, place);
      total = 0;
      for (std::size_t errors = strings.size(); errors-- > 0;) {
        strings[errors] *= right;
        if (errors > 0 && errors <= most) strings[errors] += strings[errors - 1] * wrong;
        total += strings[errors];
      }
    }
    all.candidates += total * rows;
  }
  return all;
}

io::Bytes SearchScheme::gram(unsigned search) const {
  const std::size_t end = places(search);
  std::size_t exact = 0;
  while (exact < std::min(end, kMaxGramLength) && allowed(search, end - 1 - exact) == 0 &&
         strand_->accepted(end - 1 - exact).size() == 1) {
    ++exact;
  }
  return strand_->bytes().subspan(end - exact, exact);
}

unsigned SearchScheme::owner(std::span<const std::size_t> mismatches) const {
  const auto within_bounds = [&](unsigned search) {
    std::size_t begin = 0;
    for (unsigned part = 0; part <= search; begin = ends_[part++]) {
      const auto met = std::ranges::count_if(mismatches, [&](std::size_t index) {
        return begin <= index_of(index) && index_of(index) < ends_[search];
      });
      if (static_cast<unsigned>(met) > spare_ + search - part) return false;
    }
    return true;
  };
  unsigned search = count_ - 1;
  while (search > 0 && !within_bounds(search)) --search;
  return search;
}

}  // namespace psidex::core::sequences
