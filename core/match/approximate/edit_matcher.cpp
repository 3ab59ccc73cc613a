#include <fmt/format.h>

#include <cstdlib>
#include <limits>

#include "core/match/approximate/alignment.hpp"
#include "core/match/approximate/edit_search.hpp"
#include "core/match/approximate/myers_filter.hpp"
#include "core/match/matchers.hpp"
#include "core/search/cost_model.hpp"

// An *alignment* is a range of a document within K edits of a strand. Of two alignments, the better
// one has fewer edits, or else a length closer to the pattern's, or else is the shorter. A *hit* is
// an alignment that shares neither its start nor its end with a better one. Only the text within 2K
// bytes of an alignment decides that, so windows, scans, shards and fragments all agree.

namespace psidex::core {
namespace sequences {
namespace {

/// Searches that cost no more than this run beside those of many other patterns.
constexpr double kCheapEditCost = 2048;
/// Filtering this many bytes in a scan takes as long as a step.
constexpr double kBytesFilteredPerStep = 512;
/// The starts that are aligned together, which bounds memory.
constexpr std::uint64_t kStartsAtOnce = std::uint64_t{32} << 10;

/// Orders the alignments that share a start or an end. The best is the least.
using AlignmentRank = std::uint8_t;
constexpr unsigned kRanksPerEdit = 2 * kMaxEdits + 1;
constexpr AlignmentRank kNoAlignment = std::numeric_limits<AlignmentRank>::max();

AlignmentRank rank_of(unsigned distance, int diagonal) {
  return static_cast<AlignmentRank>(distance * kRanksPerEdit + 2 * std::abs(diagonal) -
                                    (diagonal < 0 ? 1 : 0));
}

class EditMatcher final : public Matcher {
 public:
  EditMatcher(const SearchSite& site, std::span<const Region> regions, std::string_view pattern,
              const SequenceOptions& options, const BoundaryVerifier& boundaries)
      : site_(site),
        regions_(regions),
        size_(pattern.size()),
        edits_(options.mismatches),
        is_forced_(options.method != SequenceMethod::kCheapest),
        boundaries_(boundaries) {
    strands_.emplace_back(pattern, false, options, site.shard.folded());
    if (options.both_strands) strands_.emplace_back(pattern, true, options, site.shard.folded());
    if (options.method == SequenceMethod::kScan) return;
    for (const Strand& strand : strands_) {
      schemes_.emplace_back(strand, site, edits_, SearchScheme::Kind::kEdits);
    }
    search_within(std::min(kCheapEditCost, share_of_scan()));
  }

  bool schedule_more() override {
    if (std::exchange(is_last_stage_, true)) return false;
    return search_within(is_forced_ ? std::numeric_limits<double>::infinity() : share_of_scan());
  }

  Lookup take_lookup() override {
    filter_ = std::make_unique<MyersFilter>(strands_, edits_);
    Lookup lookup{.kind = Lookup::Kind::kCandidates,
                  .window = 2 * std::uint64_t{edits_},
                  .can_scan = !is_forced_,
                  .hits_start_at_candidates = false};
    for (std::size_t strand = 0; strand < strands_.size(); ++strand) {
      const std::unique_ptr<EditSearch> search = std::move(searches_[strand]);
      if (!search || search->abandoned()) return {Lookup::Kind::kNothing};
      for (const CandidateRange& range : search->found().ranges) {
        lookup.candidates.add(range, Goal::kPositions);
      }
    }
    add_seams(regions_, lookup.candidates);
    return lookup;
  }

  /// The candidates of a batch are ranges in which hits may start, as those of a scan are.
  void verify(const CandidateBatch& batch, HitCollector& collector) const override {
    std::vector<Hit> filtered;
    if (!batch.is_scan) {
      for (const auto& [place, length, reverse, distance] : batch.candidates) {
        const std::uint64_t before = std::min<std::uint64_t>(place.offset, 2 * edits_);
        filtered.push_back({{place.document, place.offset - before},
                            before + length + 2 * edits_ + filter_->reach()});
      }
    }
    const CandidateBatch decoder{batch.cursor, filtered, false, {}, batch.reach};
    Buffers buffers;
    for (std::size_t i = 0; i < batch.candidates.size(); ++i) {
      static_cast<void>(batch.is_scan ? batch.range_at(i) : decoder.at(i));
      const auto [document, offset] = batch.candidates[i].place;
      const std::uint64_t end =
          std::min(offset + batch.candidates[i].length, batch.cursor.length(document));
      for (std::uint64_t at = offset; at < end; at += kStartsAtOnce) {
        find_hits(batch.cursor, {document, at}, std::min(at + kStartsAtOnce, end), buffers);
        for (const Hit& hit : buffers.hits) collector.take(hit);
      }
    }
  }

  std::string describe(bool scans, std::uint64_t /*candidates*/) const override {
    if (scans) return "a scan is quicker than the search for edits";
    return fmt::format("searched from each of the pattern's {} parts", edits_ + 1);
  }

  std::size_t width() const override { return 64 + size_ / 16; }
  Footprint footprint() const override { return Footprint::kBranching; }

 private:
  struct Buffers {
    std::string text;
    MyersFilter::Starts starts;
    std::vector<AlignmentRank> best_by_end;
    std::vector<Hit> hits;
  };

  /// What the search for one strand may cost.
  [[nodiscard]] double share_of_scan() const {
    const std::uint64_t length = site_.shard.shape().length;
    const double decoding = CostModel(site_.shard, site_.reader).scanning(length);
    return (decoding + static_cast<double>(length) / kBytesFilteredPerStep) /
           static_cast<double>(strands_.size());
  }

  /// Starts the searches that are still missing, unless one is expected to pass the limit.
  bool search_within(double limit) {
    const auto is_costly = [&](const SearchScheme& each) { return each.expected_steps() > limit; };
    if (std::ranges::any_of(schemes_, is_costly)) return false;
    bool started = false;
    for (std::size_t strand = 0; strand < schemes_.size(); ++strand) {
      if (searches_[strand] && !searches_[strand]->abandoned()) continue;
      searches_[strand] = std::make_unique<EditSearch>(site_, schemes_[strand], edits_, limit);
      started = true;
    }
    return started;
  }

  /// Replaces `buffers.hits` with the hits that start from `first` up to the offset `end`.
  void find_hits(Cursor& cursor, const Match& first, std::uint64_t end, Buffers& buffers) const {
    std::string& text = buffers.text;
    std::vector<Hit>& hits = buffers.hits;
    // Alignments that share an end start at most 2K bytes apart.
    const std::uint64_t base = first.offset - std::min<std::uint64_t>(first.offset, 2 * edits_);
    const std::uint64_t room = cursor.length(first.document) - base;
    const std::size_t count = std::min(end - base + 2 * edits_, room);
    const auto read_up_to = [&](std::uint64_t size) {
      if (std::min(size, room) <= text.size()) return;
      cursor.append_text(first.document, base + text.size(), std::min(size, room) - text.size(),
                         text);
    };
    hits.clear();
    text.clear();
    cursor.reader().check_stop();
    read_up_to(count + filter_->reach());
    filter_->find(text, count, buffers.starts);

    const int most = static_cast<int>(edits_);
    for (const Strand& strand : strands_) {
      const std::vector<std::uint32_t>& own = buffers.starts[strand.reverse() ? 1 : 0];
      if (own.empty()) continue;
      read_up_to(own.back() + size_ + edits_);
      buffers.best_by_end.assign(count + 2 * edits_, kNoAlignment);
      const auto best_at_end_of = [&](const Hit& hit) -> AlignmentRank& {
        return buffers.best_by_end[hit.place.offset - base + hit.length + edits_ - size_];
      };
      const auto older = std::ssize(hits);
      for (const std::uint32_t start : own) {
        cursor.reader().check_stop();
        const Alignments alignments(strand, std::string_view(text).substr(start), edits_);
        AlignmentRank best = kNoAlignment;
        for (int diagonal = -most; diagonal <= most; ++diagonal) {
          const unsigned distance = alignments.distance(diagonal);
          const Hit hit{{first.document, base + start},
                        size_ + diagonal,
                        strand.reverse(),
                        static_cast<std::uint8_t>(distance)};
          if (distance > edits_ || !boundaries_.accepts(cursor, hit)) continue;
          const AlignmentRank rank = rank_of(distance, diagonal);
          best_at_end_of(hit) = std::min(best_at_end_of(hit), rank);
          if (rank > best) continue;
          if (std::exchange(best, rank) != kNoAlignment) hits.pop_back();
          hits.push_back(hit);
        }
      }
      const auto is_no_hit = [&](const Hit& hit) {
        return hit.place < first || hit.place.offset >= end ||
               best_at_end_of(hit) < rank_of(hit.mismatches, static_cast<int>(hit.length - size_));
      };
      hits.erase(std::remove_if(hits.begin() + older, hits.end(), is_no_hit), hits.end());
      std::inplace_merge(hits.begin(), hits.begin() + older, hits.end());
    }
  }

  SearchSite site_;
  std::span<const Region> regions_;
  std::size_t size_;
  unsigned edits_;
  bool is_forced_;
  const BoundaryVerifier& boundaries_;
  std::vector<Strand> strands_;
  std::vector<SearchScheme> schemes_;
  std::array<std::unique_ptr<EditSearch>, 2> searches_;
  bool is_last_stage_ = false;
  std::unique_ptr<MyersFilter> filter_;
};

}  // namespace
}  // namespace sequences

std::unique_ptr<Matcher> match_with_edits(const SearchSite& site, std::span<const Region> regions,
                                          std::string_view pattern, const SequenceOptions& options,
                                          const BoundaryVerifier& boundaries) {
  return std::make_unique<sequences::EditMatcher>(site, regions, pattern, options, boundaries);
}

}  // namespace psidex::core
