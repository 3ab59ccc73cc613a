#include "core/match/approximate/sequence_search.hpp"

#include <algorithm>
#include <array>
#include <optional>
#include <vector>

#include "core/match/approximate/candidates.hpp"
#include "core/match/approximate/scan.hpp"
#include "core/match/approximate/walk.hpp"

// A route is walked before any of its matches is reported. Its cost is then known, and another way
// may still be taken.

namespace psidex::core {
namespace {

/// A route by pieces that costs no more steps is taken without a look at the others.
constexpr double kCheapRouteSteps = 2048;
/// A route with more arrivals is walked again to follow them.
constexpr std::size_t kMaxArrivalsAlone = std::size_t{1} << 14;
constexpr std::size_t kMaxArrivalsInBatch = 64;

}  // namespace

class SequenceBatch::State {
  using Arrival = sequences::Arrival;
  using Pieces = sequences::Pieces;
  using Route = sequences::Route;
  using Strand = sequences::Strand;

 public:
  State(const sequences::Setting& setting, std::span<const std::string> patterns)
      : setting_(setting),
        shard_(setting.shard),
        per_pattern_(setting.options.both_strands ? 2 : 1) {
    strands_.reserve(per_pattern_ * patterns.size());
    for (const std::string& pattern : patterns) {
      strands_.emplace_back(pattern, false, setting);
      if (per_pattern_ == 2) strands_.emplace_back(pattern, true, setting);
    }
    if (patterns.size() == 1 || setting.options.method != SequenceMethod::kCheapest ||
        !can_check()) {
      return;
    }
    const double limit = std::min(kCheapRouteSteps, half_a_scan());
    cheap_.reserve(strands_.size());
    for (const Strand& strand : strands_) cheap_.push_back({Pieces(strand, setting, false), limit});
    survey(cheap_, kMaxArrivalsInBatch, false);
  }

  /// If `counted` is not null, matches may be added to it instead of going to the sink.
  bool run(std::size_t pattern, const SequenceSink& sink, std::uint64_t* counted) const {
    setting_.poll();
    const std::size_t first = pattern * per_pattern_;
    const auto strands = std::span(strands_).subspan(first, per_pattern_);
    if (strands.front().size() >= shard_.shape().length) return true;
    std::array<std::optional<Route>, 2> chosen;
    for (std::size_t side = 0; side < per_pattern_; ++side) {
      if (!cheap_.empty() && cheap_[first + side].affordable()) continue;
      chosen[side] = choose_route(strands[side], counted != nullptr);
      if (!chosen[side]) return sequences::scan(setting_, strands, sink);
    }
    for (std::size_t side = 0; side < per_pattern_; ++side) {
      const std::optional<Route>& own = chosen[side];
      if (!follow(own ? *own : cheap_[first + side], sink, counted)) return false;
    }
    return true;
  }

 private:
  [[nodiscard]] bool can_check() const {
    return shard_.text() != nullptr && shard_.locator() != nullptr;
  }
  /// The most that a route may cost, since a walk that is given up is lost.
  [[nodiscard]] double half_a_scan() const {
    constexpr double kBytesMatchedInStep = 128;
    const std::uint64_t length = shard_.shape().length;
    return (shard_.text()->cost(length) + static_cast<double>(length) / kBytesMatchedInStep) / 2;
  }

  /// Nothing if the text is to be scanned.
  [[nodiscard]] std::optional<Route> choose_route(const Strand& strand, bool counting) const {
    using enum SequenceMethod;
    const SequenceOptions& options = setting_.options;
    const bool has_text = shard_.text() != nullptr;
    if (options.method == kScan && has_text) return std::nullopt;
    if (options.method != kCheapest || !has_text) {
      return Route{Pieces(strand, setting_, options.method != kPieces || !can_check())};
    }
    // Degenerate bases that match at one position in 64 would be long in the walking, while a scan
    // has its first matches at once.
    if (options.iupac && !counting &&
        strand.weight() <= std::uint64_t{options.mismatches + 3} * Strand::kBaseWeight) {
      return std::nullopt;
    }

    std::optional<Route> best;
    for (const bool whole : {false, true}) {
      if (whole ? best && best->cost <= kCheapRouteSteps : !can_check()) continue;
      Route route{Pieces(strand, setting_, whole), best ? best->cost / 2 : half_a_scan()};
      survey({&route, 1}, kMaxArrivalsAlone, counting);
      if (route.affordable()) best = std::move(route);
    }
    return best;
  }

  /// Walks the routes, keeps their arrivals, and adds to their costs what following those will
  /// take.
  void survey(std::span<Route> routes, std::size_t max_arrivals, bool counting) const {
    for (Route& route : routes) route.walk_again = false;
    sequences::walk(setting_, routes, [&](Route& route, const Arrival& arrival) {
      const std::uint64_t rows = arrival.rows.size();
      if (arrival.sure && counting) {
        route.counted += rows;
        return true;
      }
      route.cost += arrival.sure ? shard_.locator()->cost(rows)
                                 : checking_cost(shard_, route.pieces.strand(), rows);
      route.walk_again = route.arrivals.size() == max_arrivals;
      if (!route.walk_again) route.arrivals.push_back(arrival);
      return true;
    });
  }

  bool follow(const Route& route, const SequenceSink& sink, std::uint64_t* counted) const {
    sequences::Candidates candidates(setting_, route.pieces, sink);
    const auto take = [&](const Arrival& arrival) {
      if (arrival.sure && counted != nullptr) {
        *counted += arrival.rows.size();
        return true;
      }
      return shard_.locator()->list(
          setting_.reader, arrival.rows, [&](std::span<const Position> cells) {
            setting_.poll();
            const auto known =
                arrival.sure ? std::optional<unsigned>(arrival.mismatches) : std::nullopt;
            return std::ranges::all_of(cells, [&](Position cell) {
              return cell < arrival.offset ||
                     candidates.add(cell - arrival.offset, arrival.search, known);
            });
          });
    };
    if (route.walk_again) {
      Route again{route.pieces};
      return sequences::walk(setting_, {&again, 1},
                             [&](Route&, const Arrival& arrival) { return take(arrival); }) &&
             candidates.flush();
    }

    if (counted != nullptr) *counted += route.counted;
    auto request_cells = setting_.reader.requests_ahead(route.arrivals.size(), [&](std::size_t at) {
      const Arrival& later = route.arrivals[at];
      if (!later.sure || counted == nullptr) shard_.locator()->request(setting_.reader, later.rows);
    });
    for (std::size_t next = 0; next < route.arrivals.size(); ++next) {
      request_cells(next);
      if (!take(route.arrivals[next])) return false;
    }
    return candidates.flush();
  }

  sequences::Setting setting_;
  const Shard& shard_;
  std::size_t per_pattern_;
  std::vector<Strand> strands_;
  /// For each strand, its route by pieces, as far as that was cheap. Empty for a lone pattern.
  std::vector<Route> cheap_;
};

SequenceBatch::SequenceBatch(const Shard& shard, io::PageReader& reader,
                             std::span<const std::string> patterns, const SequenceOptions& options,
                             const std::function<void()>& poll)
    : state_(std::make_unique<State>(sequences::Setting{shard, reader, options, poll}, patterns)) {}

SequenceBatch::SequenceBatch(SequenceBatch&&) noexcept = default;
SequenceBatch::~SequenceBatch() = default;

bool SequenceBatch::find(std::size_t pattern, const SequenceSink& sink) const {
  return state_->run(pattern, sink, nullptr);
}

std::uint64_t SequenceBatch::count(std::size_t pattern) const {
  std::uint64_t count = 0;
  const SequenceSink tally = [&](std::span<const SequenceHit> hits) {
    count += hits.size();
    return true;
  };
  state_->run(pattern, tally, &count);
  return count;
}

}  // namespace psidex::core
