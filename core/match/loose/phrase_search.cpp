#include "core/match/loose/phrase_search.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <limits>

#include "core/match/loose/words.hpp"
#include "core/search/cost_model.hpp"
#include "io/utf8.hpp"

// In a word, a step's tag is a state of the word's Spellings. In a gap, the tag is kInGap and the
// continuation bytes that still wait for their first byte, the leftmost in the lowest bits.

namespace psidex::core {
namespace {

constexpr std::uint32_t kInGap = 1U << 31;
/// The tag of a step that only brings the shard's alphabet, in a round that it shares with others.
constexpr std::uint32_t kAtAlphabet = UINT32_MAX;
constexpr double kUnlimitedSteps = std::numeric_limits<double>::infinity();
/// So few rows are extended sooner by all their bytes at once than by several bytes in turn.
constexpr std::uint64_t kRowsExtendedAtOnce = 4;

/// The tag of a gap after it has grown by a byte, or 0 if that completes a letter.
std::uint32_t gap_after(std::uint32_t tag, std::uint8_t byte) {
  if (byte < 0x80) return is_ascii_in_word(byte) ? 0 : kInGap;
  const std::uint32_t bytes = tag << 8 | byte;
  if (io::is_utf8_continuation(static_cast<char>(byte))) return kInGap | (bytes & 0xffffff);
  const auto text = std::bit_cast<std::array<char, kMaxCharacterBytes>>(bytes);
  const WordRole role = word_role(first_character({text.data(), text.size()}).point);
  return role == WordRole::kNone || role == WordRole::kMark ? kInGap : 0;
}

}  // namespace

const PhraseSearch& PhraseSearch::add(std::span<const Spellings* const> words) {
  PhraseSearch* node = this;
  ++phrases_;
  for (std::size_t left = words.size() - 1; left > 0 && grows_leftward(shard_); --left) {
    const Spellings& word = *words[left - 1];
    if (word.is_partial() || word_.is_partial()) break;
    auto child = std::ranges::find(node->children_, &word, [](auto& each) { return &each->word_; });
    if (child == node->children_.end()) {
      child = node->children_.insert(
          child, std::make_unique<PhraseSearch>(SearchSite{scheduler_, shard_, reader_}, word));
      (*child)->root_ = this;
      (*child)->parent_ = node;
      for (const std::uint8_t byte : word.bytes(0)) {
        node->edges_.insert(std::ranges::upper_bound(node->edges_, byte, {}, &Edge::byte),
                            {byte, word.after(0, byte), child->get()});
      }
    }
    node = child->get();
    ++node->phrases_;
  }
  node->starts_phrase_ = true;
  return *node;
}

void PhraseSearch::count() {
  starts_phrase_ = true;
  steps_left_ = kUnlimitedSteps;
  const Interval all = root_of(shard_);
  if (!grows_leftward(shard_) || !word_.ends_in_ascii()) return enter_state({this, all}, 0);
  for (const std::uint8_t letter : {'a', 'z'}) {
    scheduler_.add(
        {.search = this, .interval = all, .bytes = one_byte(letter), .tag = kAtAlphabet});
  }
}

// Most longer words go on with a small letter. Leaving out other bytes too would cut the rows into
// several large ranges, each of which must pass the same gaps.
void PhraseSearch::count_beside_small_letters(std::uint8_t letter) {
  const RowRange own = shard_.counter()->rows_of(reader_, symbol_of(letter));
  const RowRange rows =
      letter == 'a' ? RowRange{0, own.begin} : RowRange{own.end, shard_.shape().length};
  if (!rows.empty()) enter_state({this, {rows, 1}}, 0);
}

void PhraseSearch::start(const PhraseSearch& counted, double limit) {
  steps_left_ = limit;
  // Backward search needs to know of a string's length only that it is not 0.
  for (const RowRange rows : counted.for_own_) enter_gap({this, {rows, 1}});
}

Candidates PhraseSearch::candidates() const {
  std::uint32_t following = 0;
  for (const PhraseSearch* node = parent_; node != nullptr; node = node->parent_) ++following;
  Candidates all;
  for (const PhraseSearch* node = this; node != nullptr; node = node->parent_, --following) {
    for (const RowRange rows : node == this ? for_own_ : node->for_longer_) {
      all.add({rows, 0, following}, Goal::kPositions);
    }
  }
  std::ranges::sort(all.ranges, {}, [](const CandidateRange& range) { return range.rows.begin; });
  return all;
}

void PhraseSearch::resume(const SearchStep& step, std::span<const Extension> extensions,
                          std::uint64_t length) {
  if (step.tag == kAtAlphabet) return count_beside_small_letters(step.bytes.front());
  if (root_->steps_left_ < 0) return cut(step);
  if (!has_bwt(shard_)) root_->steps_left_ -= static_cast<double>(extensions.size());
  for (const auto [symbol, rows] : extensions) {
    const std::uint8_t byte = byte_of(symbol);
    if (step.tag < kInGap) {
      const std::uint32_t state = word_.after(step.tag, byte);
      if (state != 0) enter_state(step.branch(rows, length), state);
      continue;
    }
    if (const std::uint32_t tag = gap_after(step.tag, byte)) follow(step.branch(rows, length), tag);
    for (auto edge = std::ranges::lower_bound(edges_, byte, {}, &Edge::byte);
         edge != edges_.end() && edge->byte == byte; ++edge) {
      edge->child->enter_state(step.branch(rows, length), edge->state);
    }
  }
}

void PhraseSearch::enter_state(const SearchStep& branch, std::uint32_t state) {
  word_.bytes(state).empty() ? enter_gap(branch) : follow(branch, state);
}

void PhraseSearch::enter_gap(const SearchStep& branch) {
  if (starts_phrase_) keep(for_own_, branch);
  if (!children_.empty()) follow(branch, kInGap);
}

void PhraseSearch::follow(SearchStep branch, std::uint32_t tag) {
  branch.search = this;
  branch.tag = tag;
  // Each phrase would verify the rows on its own.
  const std::uint64_t rows = branch.interval.rows.size();
  if (phrases_ > 0 && CostModel(shard_, reader_)
                          .prefers_text(rows * phrases_, branch.stalled, branch.stalled + 1U)) {
    return cut(branch);
  }
  if (tag < kInGap) branch.bytes = word_.bytes(tag);
  branch.kind = tag >= kInGap                                    ? SearchStep::Kind::kAnyByte
                : branch.bytes.size() == 1                       ? SearchStep::Kind::kString
                : has_bwt(shard_) && rows <= kRowsExtendedAtOnce ? SearchStep::Kind::kAnyByte
                                                                 : SearchStep::Kind::kOneOf;
  scheduler_.add(branch);
  --root_->steps_left_;
}

void PhraseSearch::cut(const SearchStep& branch) {
  if (starts_phrase_ && branch.tag < kInGap) keep(for_own_, branch);
  if (!children_.empty()) keep(for_longer_, branch);
}

void PhraseSearch::keep(std::vector<RowRange>& ranges, const SearchStep& branch) {
  ranges.push_back(branch.interval.rows);
  ++root_->ranges_;
}

PivotCost pivot_cost(std::uint64_t rows, bool passes_gaps) {
  constexpr double kStepsPerCandidate = 12;
  // As with words, the distinct strings in a gap grow as a power of their occurrences.
  constexpr double kGapStepsFactor = 2.6;
  constexpr double kGapStepsExponent = 0.65;
  const auto count = static_cast<double>(rows);
  return {kStepsPerCandidate * count,
          passes_gaps ? kGapStepsFactor * std::pow(count, kGapStepsExponent) : kUnlimitedSteps};
}

Seed choose_seed(std::span<const PivotCost> words) {
  // The share of its rarest word's occurrences that a phrase is expected to keep for each more
  // word.
  constexpr double kSurvivalPerWord = 0.125;
  Seed best{0, words[0].verifying};
  double surviving = 1;
  double rarest = words[0].verifying;
  for (std::size_t pivot = 1; pivot < std::min(words.size(), kMaxSeedWords); ++pivot) {
    surviving *= kSurvivalPerWord;
    const PivotCost& word = words[pivot];
    rarest = std::min(rarest, word.verifying);
    const double cost = std::min(word.verifying, word.passing + rarest * surviving);
    if (cost < best.cost) best = {pivot, cost};
  }
  return best;
}

}  // namespace psidex::core
