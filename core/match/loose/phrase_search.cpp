#include "core/match/loose/phrase_search.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <limits>

#include "core/base/unicode.hpp"
#include "core/search/cost_model.hpp"
#include "io/utf8.hpp"

// A step's `mismatches` is the number of the word that it is in, or whose gap it is in. In a word,
// its tag is a state of the word's Spellings. In a gap, the tag is kInGap and the continuation
// bytes that still wait for their first byte, the leftmost in the lowest bits.

namespace psidex::core {
namespace {

constexpr std::uint32_t kInGap = 1U << 31;
constexpr double kUnlimitedSteps = std::numeric_limits<double>::infinity();
/// So few rows are extended sooner by all their bytes at once than by several bytes in turn.
constexpr std::uint64_t kRowsExtendedAtOnce = 4;

/// The tag of a gap after it has grown by a byte, or 0 if that completes a letter.
std::uint32_t gap_after(std::uint32_t tag, std::uint8_t byte) {
  const std::uint32_t bytes = tag << 8 | byte;
  if (io::is_utf8_continuation(static_cast<char>(byte))) return kInGap | (bytes & 0xffffff);
  const auto text = std::bit_cast<std::array<char, kMaxCharacterBytes>>(bytes);
  const WordRole role = word_role(first_character({text.data(), text.size()}).point);
  return role == WordRole::kNone || role == WordRole::kMark ? kInGap : 0;
}

}  // namespace

PhraseSearch::PhraseSearch(const SearchSite& site, const Spellings& word)
    : Search(site), words_{&word}, steps_left_(kUnlimitedSteps) {
  follow({this, root_of(shard_)});
}

PhraseSearch::PhraseSearch(const SearchSite& site, std::vector<const Spellings*> words,
                           std::span<const Found> found, double limit)
    : Search(site), words_(std::move(words)), steps_left_(limit) {
  const std::size_t whole = std::ranges::find_if(words_, &Spellings::is_partial) - words_.begin();
  words_.resize(grows_leftward(shard_) ? std::max<std::size_t>(whole, 1) : 1);
  for (const Found& spelling : found) {
    follow({.search = this, .interval = spelling.interval, .tag = kInGap});
  }
}

void PhraseSearch::resume(const SearchStep& step, std::span<const Extension> extensions,
                          std::uint64_t length) {
  if (steps_left_ < 0) return end(step);
  if (shard_.count_kind() == CountKind::kPsi) steps_left_ -= static_cast<double>(extensions.size());
  const bool in_gap = step.tag >= kInGap;
  const auto word = static_cast<std::uint8_t>(step.mismatches + (in_gap ? 1 : 0));
  const Spellings::State& state = (*words_[word])[in_gap ? 0 : step.tag];
  for (const auto [symbol, rows] : extensions) {
    SearchStep branch = step.branch(rows, length);
    if (in_gap) {
      branch.tag = gap_after(step.tag, byte_of(symbol));
      if (branch.tag != 0) follow(branch);
    }
    const std::size_t edge = state.bytes.find(static_cast<char>(byte_of(symbol)));
    if (edge == std::string::npos) continue;
    branch.mismatches = word;
    branch.tag = state.targets[edge];
    follow(branch);
  }
}

void PhraseSearch::follow(SearchStep branch) {
  const std::uint64_t rows = branch.interval.rows.size();
  if (branch.tag < kInGap) {
    branch.bytes = io::as_bytes((*words_[branch.mismatches])[branch.tag].bytes);
    if (branch.bytes.empty()) branch.tag = kInGap;
  }
  const bool in_gap = branch.tag >= kInGap;
  if (in_gap && branch.mismatches + 1U == words_.size()) return end(branch);
  if (words_.size() > 1 &&
      CostModel(shard_, reader_).prefers_text(rows, branch.stalled, branch.stalled + 1U)) {
    return end(branch);
  }
  const bool has_bwt = grows_leftward(shard_) && shard_.count_kind() != CountKind::kPsi;
  branch.kind = in_gap                                   ? SearchStep::Kind::kAnyByte
                : branch.bytes.size() == 1               ? SearchStep::Kind::kString
                : has_bwt && rows <= kRowsExtendedAtOnce ? SearchStep::Kind::kAnyByte
                                                         : SearchStep::Kind::kOneOf;
  scheduler_.add(branch);
  --steps_left_;
}

void PhraseSearch::end(const SearchStep& branch) {
  found_.push_back({branch.interval, branch.mismatches});
  rows_ += branch.interval.rows.size();
}

PivotCost::PivotCost(std::uint64_t rows, bool passes_gaps) {
  constexpr double kStepsPerCandidate = 24;
  // As with words, the distinct strings in a gap grow as a power of their occurrences.
  constexpr double kGapStepsFactor = 6;
  constexpr double kGapStepsExponent = 0.65;
  verifying = kStepsPerCandidate * static_cast<double>(rows);
  passing = passes_gaps ? kGapStepsFactor * std::pow(static_cast<double>(rows), kGapStepsExponent)
                        : kUnlimitedSteps;
}

Seed choose_seed(std::span<const PivotCost> words) {
  // The share of a phrase's occurrences that is expected to survive one more word.
  constexpr double kSurvivalPerWord = 0.125;
  Seed best{0, words[0].verifying};
  double surviving = 1;
  for (std::size_t pivot = 1; pivot < std::min(words.size(), kMaxSeedWords); ++pivot) {
    surviving *= kSurvivalPerWord;
    const PivotCost& word = words[pivot];
    const double cost = std::min(word.verifying, word.passing + word.verifying * surviving);
    if (cost < best.cost) best = {pivot, cost};
  }
  return best;
}

}  // namespace psidex::core
