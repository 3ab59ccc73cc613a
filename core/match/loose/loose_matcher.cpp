#include <fmt/format.h>

#include <algorithm>
#include <deque>
#include <map>
#include <optional>

#include "core/match/loose/phrase_search.hpp"
#include "core/match/loose/words.hpp"
#include "core/match/matchers.hpp"
#include "core/search/cost_model.hpp"

namespace psidex::core {
namespace {

/// Bounds the memory of a seed's search.
constexpr double kMaxLooseSteps = 1 << 20;
/// The first stage has about this many steps pending for each word.
constexpr std::size_t kBranchesPerWord = 8;

/// Counts the pattern's first words in the index, searches for the cheapest seed, and reads the
/// words around its candidates.
class LooseMatcher final : public Matcher {
 public:
  LooseMatcher(const SearchSite& site, std::span<const Region> regions, std::string_view pattern,
               bool within_lines, bool crlf)
      : site_(site),
        regions_(regions),
        words_(split_words(pattern)),
        within_lines_(within_lines),
        crlf_(crlf) {
    for (const Word& word : std::span(words_).first(std::min(words_.size(), kMaxSeedWords))) {
      const Spellings& spellings = spellings_.emplace_back(word.key, grows_leftward(site.shard));
      word_searches_.emplace_back(site, spellings).count();
    }
  }

  bool schedule_more() override {
    if (seed_search_) return false;
    std::vector<PivotCost> costs;
    for (const PhraseSearch& search : word_searches_) {
      costs.push_back(pivot_cost(search.candidates().listed, grows_leftward(site_.shard)));
    }
    pivot_ = choose_seed(costs).pivot;
    std::vector<const Spellings*> seed;
    for (std::size_t word = 0; word <= pivot_; ++word) seed.push_back(&spellings_[word]);
    const double scan = CostModel(site_.shard, site_.reader).scanning(site_.shard.shape().length);
    seed_ = &seed_search_.emplace(site_, *seed.back()).add(seed);
    seed_search_->start(word_searches_[pivot_],
                        std::min({costs[pivot_].verifying, scan / 2, kMaxLooseSteps}));
    return true;
  }

  Lookup take_lookup() override {
    Lookup lookup{.kind = Lookup::Kind::kCandidates, .hits_start_at_candidates = false};
    if (seed_ != nullptr) lookup.candidates = seed_->candidates();
    for (CandidateRange& range : lookup.candidates.ranges) range.length = 0;
    add_seams(regions_, lookup.candidates);
    for (const Region& region : regions_) {
      if (region.offset > 0 || region.seam != kAll) fragments_[region.first_document] = &region;
    }
    borders_.assign(words_.size() + 1, 0);
    for (std::size_t length = 1; length < words_.size(); ++length) {
      borders_[length + 1] = matched_after(borders_[length], words_[length]);
    }
    return lookup;
  }

  void verify(const CandidateBatch& batch, HitCollector& collector) const override {
    WordReader reader(batch.cursor, longest_key(words_));
    std::vector<std::uint64_t> starts(words_.size());
    const auto report = [&](Hit hit) {
      if (within_lines_) {
        const Line line = batch.cursor.line_at(hit.place);
        const std::uint64_t end = line.offset + line.length;
        if (hit.place.offset + hit.length > end) {
          const bool has_cr = crlf_ && batch.cursor.text(hit.place.document, end - 1, 1) == "\r";
          hit.length = end - hit.place.offset - (has_cr ? 1 : 0);
        }
      }
      collector.take(hit);
    };
    if (batch.is_scan) {
      for (std::size_t i = 0; i < batch.candidates.size(); ++i) {
        const Hit& range = batch.range_at(i);
        scan(reader, range.place, range.place.offset + range.length, starts, report);
      }
      return;
    }

    // A candidate stands for its word. It reports the hits that hold this word and that of no
    // earlier candidate, which are those that start from `unreported` on.
    Match unreported{};
    Word word;
    const auto read_word = [&](const Match& place) {
      reader.open(place.document);
      return reader.at(place.offset, word);
    };
    if (batch.previous && read_word(*batch.previous)) {
      unreported = {batch.previous->document, word.begin + 1};
    }
    for (std::size_t i = 0; i < batch.candidates.size(); ++i) {
      const Match place = batch.at(i).place;
      if (!read_word(place)) continue;
      std::uint64_t floor = unreported.document == place.document ? unreported.offset : 0;
      std::uint64_t end = word.begin + 1;
      unreported = {place.document, std::max(floor, end)};
      if (const auto fragment = fragments_.find(place.document); fragment != fragments_.end()) {
        floor = std::max(floor, fragment->second->offset);
        end = std::min(end, fragment->second->seam);
      }
      if (word.key.empty() || floor >= end) continue;
      std::size_t passed = 1;
      while (passed < words_.size() && !word.key.empty() && reader.previous(word, floor)) ++passed;
      scan(reader, {place.document, std::max(floor, word.begin)}, end, starts, report);
    }
  }

  std::string describe(bool scans, std::uint64_t candidates) const override {
    if (scans) return fmt::format("a scan is quicker than visiting {} candidates", candidates);
    return fmt::format("looked up the spellings of '{}'{}", words_[pivot_].key,
                       pivot_ > 0 && grows_leftward(site_.shard) ? " and the words before it" : "");
  }

  std::size_t width() const override {
    return kBranchesPerWord * word_searches_.size() + words_.size();
  }
  Footprint footprint() const override { return Footprint::kBranching; }

 private:
  /// A step of Knuth, Morris and Pratt's search, with words for symbols.
  [[nodiscard]] std::size_t matched_after(std::size_t matched, const Word& word) const {
    while (matched > 0 && words_[matched].key != word.key) matched = borders_[matched];
    return words_[matched].key == word.key ? matched + 1 : 0;
  }

  /// Reports the hits that start from `first` up to the offset `end`. `starts` is a ring for the
  /// starts of the last words.
  void scan(WordReader& reader, const Match& first, std::uint64_t end,
            std::span<std::uint64_t> starts, const auto& report) const {
    reader.open(first.document);
    Word word;
    bool found = reader.at(first.offset, word, end);
    if (found && word.begin < first.offset) found = reader.next(word, end);
    for (std::size_t seen = 0, matched = 0; found;
         found = reader.next(word, matched > 0 ? kAll : end)) {
      starts[seen++ % starts.size()] = word.begin;
      matched = matched_after(matched, word);
      if (matched == 0) continue;
      const std::uint64_t start = starts[(seen - matched) % starts.size()];
      if (start >= end) return;
      if (matched < words_.size()) continue;
      report(Hit{{first.document, start}, word.end - start});
      matched = borders_[matched];
    }
  }

  SearchSite site_;
  std::span<const Region> regions_;
  std::vector<Word> words_;
  bool within_lines_;
  bool crlf_;
  std::deque<Spellings> spellings_;
  std::deque<PhraseSearch> word_searches_;
  std::size_t pivot_ = 0;
  std::optional<PhraseSearch> seed_search_;
  const PhraseSearch* seed_ = nullptr;
  /// The shard's fragments of grown documents, by document.
  std::map<std::uint64_t, const Region*> fragments_;
  /// For each prefix of the words, the length of its longest proper suffix that is also a prefix.
  std::vector<std::size_t> borders_;
};

}  // namespace

void check_loose_pattern(std::string_view pattern) {
  if (Word word; !WordReader(pattern).at(0, word)) {
    throw UsageError("--loose compares words, and the pattern has no letter or digit");
  }
}

std::unique_ptr<Matcher> match_loosely(const SearchSite& site, std::span<const Region> regions,
                                       std::string_view pattern, bool within_lines, bool crlf) {
  return std::make_unique<LooseMatcher>(site, regions, pattern, within_lines, crlf);
}

}  // namespace psidex::core
