#include <fmt/format.h>

#include <limits>

#include "core/match/approximate/scheme_search.hpp"
#include "core/match/approximate/shift_and.hpp"
#include "core/match/matchers.hpp"
#include "core/search/cost_model.hpp"

namespace psidex::core {
namespace sequences {
namespace {

/// A partitioned scheme that costs no more than this is taken without trying the other ways.
constexpr double kCheapSchemeCost = 2048;
/// Matching this many bytes in a scan takes as long as a step.
constexpr double kBytesMatchedPerStep = 128;

/// Tries up to three ways for each strand, a stage each, and keeps the cheapest: the partitioned
/// scheme within a small limit, the same within a large limit, and backtracking. If all are
/// abandoned, the text is scanned.
class ApproximateMatcher final : public Matcher {
 public:
  ApproximateMatcher(const SearchSite& site, std::string_view pattern,
                     const SequenceOptions& options, Goal goal, const BoundaryVerifier& boundaries)
      : site_(site), options_(options), goal_(goal), boundaries_(boundaries) {
    sides_.reserve(2);
    sides_.push_back({Strand(pattern, false, options, site.shard.folded())});
    if (options.both_strands)
      sides_.push_back({Strand(pattern, true, options, site.shard.folded())});
    const SequenceMethod method = options.method;
    const bool has_text = site.shard.text() != nullptr;
    // Degenerate bases that match at one position in 64 would keep a search busy for long, while a
    // scan has its first matches at once.
    const bool matches_anywhere =
        method == SequenceMethod::kCheapest && options.iupac && goal != Goal::kCount &&
        sides_[0].strand.weight() <= std::uint64_t{options.mismatches + 3} * Strand::kBaseWeight;
    if (!fits() || (has_text && (method == SequenceMethod::kScan || matches_anywhere))) return;
    const bool can_verify = has_text && site.shard.locator() != nullptr;
    for (Side& side : sides_) {
      if (method != SequenceMethod::kCheapest || !has_text) {
        try_scheme(side, method != SequenceMethod::kPartition || !can_verify,
                   std::numeric_limits<double>::infinity());
      } else if (can_verify) {
        try_scheme(side, false, std::min(kCheapSchemeCost, half_a_scan()));
        stage_ = Stage::kCheapPartition;
      } else {
        try_scheme(side, true, half_a_scan());
      }
    }
  }

  bool schedule_more() override {
    bool scheduled = false;
    while (!scheduled) {
      for (Side& side : sides_) {
        if (side.trial && !side.trial->abandoned()) side.best.swap(side.trial);
        side.trial.reset();
        if (stage_ == Stage::kLast || (side.best && side.best->cost() <= kCheapSchemeCost))
          continue;
        const bool backtracks = stage_ == Stage::kPartition;
        try_scheme(side, backtracks, side.best ? side.best->cost() / 2 : half_a_scan());
        scheduled = true;
      }
      if (stage_ == Stage::kLast) break;
      stage_ = stage_ == Stage::kCheapPartition ? Stage::kPartition : Stage::kLast;
    }
    return scheduled;
  }

  Lookup take_lookup() override {
    Lookup lookup{.can_scan = site_.shard.text() != nullptr};
    if (!fits()) return lookup;
    Candidates& all = lookup.candidates;
    for (Side& side : sides_) {
      if (!side.best) return {Lookup::Kind::kNothing};
      const Candidates own = std::move(side.best->found());
      all.counted += own.counted;
      all.listed += own.listed;
      all.ranges.insert(all.ranges.end(), own.ranges.begin(), own.ranges.end());
    }
    if (std::ranges::any_of(all.ranges,
                            [](auto& range) { return range.mismatches >= kUnverified; })) {
      lookup.kind = Lookup::Kind::kCandidates;
    }
    return lookup;
  }

  void prepare_scan() override {
    for (Side& side : sides_)
      side.scanner = std::make_unique<ShiftAnd>(side.strand, options_.mismatches);
  }

  void verify(const CandidateBatch& batch, HitCollector& collector) const override {
    std::vector<Hit> hits;
    const auto pass_on = [&] {
      for (const Hit& hit : hits) {
        if (boundaries_.accepts(batch.cursor, hit)) collector.take(hit);
      }
      hits.clear();
    };
    if (!batch.is_scan) {
      verify_candidates(batch, hits);
      return pass_on();
    }
    for (std::size_t i = 0; i < batch.candidates.size(); ++i) {
      const Hit& range = batch.range_at(i);
      for (const Side& side : sides_) {
        const auto older = static_cast<std::ptrdiff_t>(hits.size());
        scan(batch.cursor, side, range, hits);
        std::inplace_merge(hits.begin(), hits.begin() + older, hits.end());
      }
      pass_on();
    }
  }

  std::string describe(bool scans, std::uint64_t /*candidates*/) const override {
    if (scans) return "a scan is quicker than the search for sequences";
    for (const Side& side : sides_) {
      const unsigned parts = side.best ? side.best->scheme().searches() : 0;
      if (parts > 1) return fmt::format("searched from each of the pattern's {} parts", parts);
    }
    return "looked up each variant of the whole pattern";
  }

  std::size_t width() const override { return 24 + sides_[0].strand.size() / 16; }
  Footprint footprint() const override { return Footprint::kBranching; }

 private:
  /// The stage whose searches were scheduled last.
  enum class Stage : std::uint8_t { kCheapPartition, kPartition, kLast };

  struct Side {
    Strand strand;
    std::unique_ptr<SchemeSearch> best = {};
    std::unique_ptr<SchemeSearch> trial = {};
    std::unique_ptr<ShiftAnd> scanner = {};
  };

  struct Mismatches {
    std::size_t count = 0;
    std::array<std::size_t, kMaxMismatches> indexes{};
  };

  [[nodiscard]] bool fits() const { return sides_[0].strand.size() < site_.shard.shape().length; }

  /// The most that a scheme may cost, since the time of an abandoned search is lost.
  [[nodiscard]] double half_a_scan() const {
    const std::uint64_t length = site_.shard.shape().length;
    const double decoding = CostModel(site_.shard, site_.reader).scanning(length);
    return (decoding + static_cast<double>(length) / kBytesMatchedPerStep) / 2;
  }

  void try_scheme(Side& side, bool backtracks, double limit) {
    using enum SearchScheme::Kind;
    const SearchScheme scheme(side.strand, site_, options_.mismatches,
                              backtracks ? kBacktracking : kMismatches);
    side.trial = std::make_unique<SchemeSearch>(site_, scheme, goal_, limit);
  }

  void verify_candidates(const CandidateBatch& batch, std::vector<Hit>& hits) const {
    // At one place and strand, a verified match sorts first. The text is then not needed there.
    std::vector<Hit> unverified;
    for (const Hit& hit : batch.candidates) {
      if (hit.mismatches < kUnverified) {
        hits.push_back(hit);
      } else if (hits.empty() || hits.back().place != hit.place ||
                 hits.back().reverse != hit.reverse) {
        unverified.push_back(hit);
      }
    }
    const auto verified = static_cast<std::ptrdiff_t>(hits.size());
    const CandidateBatch rest{batch.cursor, unverified, false, {}, batch.reach};
    for (std::size_t i = 0; i < unverified.size(); ++i) {
      Hit hit = rest.at(i);
      const Side& side = sides_[hit.reverse ? 1 : 0];
      Mismatches found;
      if (!compare(batch.cursor, side.strand, hit.place, found)) continue;
      const unsigned owner = side.best->scheme().owner(std::span(found.indexes).first(found.count));
      if (kUnverified + owner != hit.mismatches) continue;
      hit.mismatches = static_cast<std::uint8_t>(found.count);
      hits.push_back(hit);
    }
    std::inplace_merge(hits.begin(), hits.begin() + verified, hits.end());
  }

  /// Appends the matches of one strand that start within `range`.
  void scan(Cursor& cursor, const Side& side, const Hit& range, std::vector<Hit>& hits) const {
    const Strand& strand = side.strand;
    const ShiftAnd& scanner = *side.scanner;
    const Match first = range.place;
    const std::uint64_t room = cursor.length(first.document) - first.offset;
    if (room < strand.size()) return;
    const std::uint64_t starts = std::min(range.length, room - strand.size() + 1);
    const std::size_t width = scanner.end() - scanner.begin();
    const std::string text =
        cursor.text(first.document, first.offset + scanner.begin(), starts + width - 1);
    scanner.scan(text, [&](std::size_t at, unsigned mismatches) {
      const Match place{first.document, first.offset + at};
      const bool needs_more = width < strand.size() || options_.exact_end > 0;
      Mismatches found{needs_more ? 0 : mismatches};
      if (needs_more && !compare(cursor, strand, place, found)) return;
      hits.push_back(
          {place, strand.size(), strand.reverse(), static_cast<std::uint8_t>(found.count)});
    });
  }

  /// Whether the strand matches the text at `place`. If so, `found` has the mismatches.
  bool compare(Cursor& cursor, const Strand& strand, const Match& place, Mismatches& found) const {
    if (cursor.length(place.document) - place.offset < strand.size()) return false;
    cursor.reader().check_stop();
    std::size_t index = 0;
    const auto compare_next = [&, most = options_.mismatches](std::string_view text) {
      for (const std::uint8_t byte : io::as_bytes(text)) {
        if (!strand.accepts(index, byte)) {
          if (found.count == most || strand.is_exact(index)) return false;
          found.indexes[found.count++] = index;
        }
        ++index;
      }
      return true;
    };
    // The chunks grow, so that an early difference decodes little.
    for (std::size_t end = 0, chunk = 256; index == end && end < strand.size(); chunk *= 8) {
      end = std::min(end + chunk, strand.size());
      cursor.extract(place.document, place.offset + index, end - index, std::cref(compare_next));
    }
    return index == strand.size();
  }

  SearchSite site_;
  SequenceOptions options_;
  Goal goal_;
  const BoundaryVerifier& boundaries_;
  std::vector<Side> sides_;
  Stage stage_ = Stage::kLast;
};

}  // namespace
}  // namespace sequences

std::unique_ptr<Matcher> match_approximately(const SearchSite& site, std::string_view pattern,
                                             const SequenceOptions& options, Goal goal,
                                             const BoundaryVerifier& boundaries) {
  return std::make_unique<sequences::ApproximateMatcher>(site, pattern, options, goal, boundaries);
}

}  // namespace psidex::core
