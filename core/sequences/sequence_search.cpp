#include "core/sequences/sequence_search.hpp"

#include <limits>
#include <optional>
#include <vector>

#include "core/sequences/candidates.hpp"
#include "core/sequences/scan.hpp"
#include "core/sequences/walk.hpp"

namespace psidex::core {
namespace sequences {
namespace {

constexpr double kNoCostLimit = std::numeric_limits<double>::infinity();
/// A route with more leads is walked again to follow them.
constexpr std::size_t kMaxKeptLeads = std::size_t{1} << 14;
/// Backtracking is tried only where the pieces cost more steps than this.
constexpr double kStepsWorthBacktracking = 1024;

/// A way to one strand's matches. Its walk has been made, so its cost is known before any match is
/// reported, and another way may still be taken.
struct Route {
  Pieces pieces;
  double cost = 0;
  /// Whether `leads` lacks some, or the walk is still to be made.
  bool walk_again = true;
  std::vector<Lead> leads;
  /// When counting, the matches that need no lead.
  std::uint64_t counted = 0;
};

class Matcher {
 public:
  /// If `counted` is not null, matches may be added to it instead of going to the sink.
  Matcher(const Setting& setting, const SequenceSink& sink, std::uint64_t* counted)
      : setting_(setting), shard_(setting.shard), sink_(sink), counted_(counted) {}

  [[nodiscard]] bool run(std::string_view pattern) const {
    setting_.poll();
    if (pattern.size() >= shard_.shape().length) return true;
    std::vector<Strand> strands;
    strands.reserve(2);
    strands.emplace_back(pattern, false, setting_);
    if (setting_.options.both_strands) strands.emplace_back(pattern, true, setting_);

    std::array<std::optional<Route>, 2> routes;
    for (std::size_t index = 0; index < strands.size(); ++index) {
      routes[index] = choose_route(strands[index]);
      if (!routes[index]) return scan(setting_, strands, sink_);
    }
    return std::ranges::all_of(routes, [&](const auto& route) { return !route || follow(*route); });
  }

 private:
  /// Nothing if the text is to be scanned.
  [[nodiscard]] std::optional<Route> choose_route(const Strand& strand) const {
    using enum SequenceMethod;
    const SequenceOptions& options = setting_.options;
    const bool has_text = shard_.text() != nullptr;
    const bool can_check = has_text && shard_.locator() != nullptr;
    if (options.method == kScan && has_text) return std::nullopt;
    if (options.method != kCheapest || !has_text) {
      return Route{Pieces(strand, setting_, options.method != kPieces || !can_check)};
    }
    // Degenerate bases that match at one position in 64 would be long in the walking, while a scan
    // has its first matches at once.
    if (options.iupac && counted_ == nullptr &&
        strand.weight() <= (options.mismatches + 3) * Strand::kBaseWeight) {
      return std::nullopt;
    }

    const double limit = shard_.text()->cost(shard_.shape().length) / 2;
    std::optional<Route> by_pieces;
    if (can_check) by_pieces = survey(Pieces(strand, setting_, false), limit);
    if (by_pieces && by_pieces->cost <= kStepsWorthBacktracking) return by_pieces;
    auto whole = survey(Pieces(strand, setting_, true), by_pieces ? by_pieces->cost / 2 : limit);
    return whole ? std::move(whole) : std::move(by_pieces);
  }

  /// Nothing if the walk and the following of its leads would cost more than `limit`.
  [[nodiscard]] std::optional<Route> survey(const Pieces& pieces, double limit) const {
    Route route{.pieces = pieces, .walk_again = false};
    const bool ended = walk(setting_, pieces, route.cost, limit, [this, &route](const Lead& lead) {
      const std::uint64_t rows = lead.rows.size();
      if (lead.sure && counted_ != nullptr) {
        route.counted += rows;
        return true;
      }
      route.cost += lead.sure ? shard_.locator()->cost(rows)
                              : checking_cost(shard_, route.pieces.strand(), rows);
      route.walk_again = route.leads.size() == kMaxKeptLeads;
      if (!route.walk_again) route.leads.push_back(lead);
      return true;
    });
    if (!ended) return std::nullopt;
    return route;
  }

  [[nodiscard]] bool follow(const Route& route) const {
    Candidates candidates(setting_, route.pieces, sink_);
    const auto take = [&](const Lead& lead) {
      if (lead.sure && counted_ != nullptr) {
        *counted_ += lead.rows.size();
        return true;
      }
      return shard_.locator()->locate(
          setting_.reader, lead.rows, [&](std::span<const Position> cells) {
            setting_.poll();
            const auto known = lead.sure ? std::optional<unsigned>(lead.mismatches) : std::nullopt;
            return std::ranges::all_of(cells, [&](Position cell) {
              return cell < lead.offset || candidates.add(cell - lead.offset, lead.search, known);
            });
          });
    };
    if (route.walk_again) {
      double cost = 0;
      return walk(setting_, route.pieces, cost, kNoCostLimit, take) && candidates.flush();
    }

    if (counted_ != nullptr) *counted_ += route.counted;
    std::size_t requested = 0;
    for (std::size_t next = 0; next < route.leads.size(); ++next) {
      const std::size_t end = std::min(route.leads.size(), next + setting_.reader.depth());
      for (; requested < end; ++requested) {
        shard_.locator()->request(setting_.reader, route.leads[requested].rows);
      }
      if (!take(route.leads[next])) return false;
    }
    return candidates.flush();
  }

  const Setting& setting_;
  const Shard& shard_;
  const SequenceSink& sink_;
  std::uint64_t* counted_;
};

}  // namespace
}  // namespace sequences

bool find_sequence(const Shard& shard, io::PageReader& reader, std::string_view pattern,
                   const SequenceOptions& options, const std::function<void()>& poll,
                   const SequenceSink& sink) {
  return sequences::Matcher({shard, reader, options, poll}, sink, nullptr).run(pattern);
}

std::uint64_t count_sequence(const Shard& shard, io::PageReader& reader, std::string_view pattern,
                             const SequenceOptions& options, const std::function<void()>& poll) {
  std::uint64_t count = 0;
  const SequenceSink tally = [&](std::span<const SequenceHit> hits) {
    count += hits.size();
    return true;
  };
  static_cast<void>(sequences::Matcher({shard, reader, options, poll}, tally, &count).run(pattern));
  return count;
}

}  // namespace psidex::core
