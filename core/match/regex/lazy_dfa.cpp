#include "core/match/regex/lazy_dfa.hpp"

#include <re2/re2.h>

#include <algorithm>
#include <cstring>

#include "core/base/unicode.hpp"

namespace psidex::core {
namespace {

// The flags of a state. The first three describe the byte before it.
constexpr char32_t kAtTextStart = 1;
constexpr char32_t kAfterNewline = 2;
constexpr char32_t kAfterWordByte = 4;
/// No thread starts here or later, since the search is anchored or has a match.
constexpr char32_t kNoMoreStarts = 8;
constexpr char32_t kWantsLongest = 16;

/// A thread is its instruction times kMaxCharacterBytes, plus the bytes that it has yet to pass of
/// a character that it has read. This value is no thread, and ends a group.
constexpr char32_t kGroupEnd = UINT32_MAX;

constexpr std::size_t kBytesBetweenChecks = 1024;
constexpr std::size_t kMaxCompiledSets = 4096;

bool is_word_byte(int byte) {
  const auto text = static_cast<char>(byte);
  return byte >= 0 && is_in_word({&text, 1}, 0, /*ascii_only=*/true);
}

char32_t flags_after(int byte) {
  return byte == '\n' ? kAfterNewline : is_word_byte(byte) ? kAfterWordByte : 0;
}

/// The assertions that hold between a state and the byte `next`.
unsigned assertions_before(char32_t flags, int next) {
  unsigned holding =
      ((flags & kAfterWordByte) != 0) != is_word_byte(next) ? Nfa::kWordEdge : Nfa::kNoWordEdge;
  if ((flags & kAtTextStart) != 0) holding |= Nfa::kTextStart;
  if ((flags & (kAtTextStart | kAfterNewline)) != 0) holding |= Nfa::kLineStart;
  if (next < 0) holding |= Nfa::kTextEnd;
  if (next < 0 || next == '\n') holding |= Nfa::kLineEnd;
  return holding;
}

}  // namespace

LazyDfa::LazyDfa(std::string_view expression, const Stop& stop, std::size_t cache_bytes)
    : nfa_(expression),
      stop_(stop),
      cache_bytes_(cache_bytes),
      sets_(nfa_.sets.size()),
      visited_(nfa_.program.size()) {}

LazyDfa::~LazyDfa() = default;

std::optional<TextRange> LazyDfa::find(std::string_view text, TextRange range, MatchKind kind) {
  const auto byte_at = [&](std::size_t at) { return at < text.size() ? text[at] & 0xFF : -1; };
  const char32_t context = range.begin == 0 ? kAtTextStart : flags_after(byte_at(range.begin - 1));
  State* state = state_for(kind == MatchKind::kLeftmostFirst
                               ? StateKey{context}
                               : StateKey{context | kNoMoreStarts | kWantsLongest, 0, kGroupEnd});
  starts_[0] = range.begin;
  std::optional<TextRange> match;
  for (std::size_t at = range.begin; at < range.end; ++at) {
    if ((at - range.begin) % kBytesBetweenChecks == 0) stop_.check();
    const auto byte = static_cast<std::uint8_t>(text[at]);
    const Transition* taken = byte < state->by_byte.size() ? state->by_byte[byte] : nullptr;
    if (taken == nullptr) taken = &transition(state, text.substr(at, range.end - at));
    starts_[state->groups] = at;
    if (taken->matched) match = {starts_[*taken->matched], at};
    if (taken->target == nullptr) return match;
    std::size_t* start = &starts_[taken->unmoved];
    for (const std::uint32_t group : taken->moved) *start++ = starts_[group];
    state = taken->target;
  }
  const Transition last = step(*state->key, {}, byte_at(range.end));
  starts_[state->groups] = range.end;
  if (last.matched) match = {starts_[*last.matched], range.end};
  return match;
}

LazyDfa::State* LazyDfa::state_for(StateKey key) {
  const auto [entry, added] = states_.try_emplace(std::move(key));
  State& state = entry->second;
  if (added) {
    state.key = &entry->first;
    state.groups = static_cast<std::uint32_t>(std::ranges::count(entry->first, kGroupEnd));
    starts_.resize(std::max<std::size_t>(starts_.size(), state.groups + 1));
    used_bytes_ += sizeof(State) + entry->first.capacity() * sizeof(char32_t);
  }
  return &state;
}

const LazyDfa::Transition& LazyDfa::transition(State*& state, std::string_view ahead) {
  const auto first = static_cast<std::uint8_t>(ahead.front());
  const std::string_view character = ahead.substr(0, first < 0xC0   ? 1
                                                     : first < 0xE0 ? 2
                                                     : first < 0xF0 ? 3
                                                                    : 4);
  std::uint32_t packed = 0;
  std::memcpy(&packed, character.data(), character.size());
  if (const auto known = state->by_character.find(packed); known != state->by_character.end()) {
    return *known->second;
  }
  if (used_bytes_ > cache_bytes_) {
    StateKey key = *state->key;
    states_.clear();
    transitions_.clear();
    used_bytes_ = 0;
    state = state_for(std::move(key));
  }
  const Transition& made = transitions_.emplace_back(step(*state->key, character, first));
  used_bytes_ += 2 * sizeof(Transition) + made.moved.capacity() * sizeof(std::uint32_t);
  (first < state->by_byte.size() ? state->by_byte[first] : state->by_character[packed]) = &made;
  return made;
}

LazyDfa::Transition LazyDfa::step(const StateKey& key, std::string_view character, int next) {
  using Op = Nfa::Instruction::Op;
  stop_.check();
  ++steps_;
  const char32_t flags = key.front();
  const unsigned holding = assertions_before(flags, next);
  Transition result;
  StateKey target(1, flags_after(next) | (flags & (kNoMoreStarts | kWantsLongest)));
  std::uint32_t group = 0;
  // A match ends all threads of less preference, unless the longest match is wanted.
  const auto is_cut_off = [&] { return result.matched && (flags & kWantsLongest) == 0; };
  const auto advance = [&](char32_t thread) {
    if (thread % kMaxCharacterBytes > 0) return target.push_back(thread - 1);
    pending_.assign(1, thread / kMaxCharacterBytes);
    while (!pending_.empty() && !is_cut_off()) {
      const std::uint32_t at = pending_.back();
      pending_.pop_back();
      if (std::exchange(visited_[at], steps_) == steps_) continue;
      const auto [op, argument] = nfa_.program[at];
      const auto after = static_cast<char32_t>((at + 1) * kMaxCharacterBytes);
      if (op == Op::kMatch) {
        result.matched = group;
        target.front() |= kNoMoreStarts;
      } else if (op == Op::kAssert) {
        if ((holding & argument) != 0) pending_.push_back(at + 1);
      } else if (op == Op::kJump || op == Op::kFork || op == Op::kJumpOrNext) {
        if (op == Op::kJumpOrNext) pending_.push_back(at + 1);
        pending_.push_back(at + argument);
        if (op == Op::kFork) pending_.push_back(at + 1);
      } else if (character.empty()) {
        continue;
      } else if (op == Op::kSet) {
        if (set_matches(argument, character)) target.push_back(after + character.size() - 1);
      } else if (op == Op::kAnyByte || argument == next) {
        target.push_back(after);
      }
    }
  };
  const auto end_group = [&] {
    if (target.size() > 1 && target.back() != kGroupEnd) {
      target.push_back(kGroupEnd);
      group == result.unmoved ? void(++result.unmoved) : result.moved.push_back(group);
    }
    ++group;
  };
  for (std::size_t i = 1; i < key.size() && !is_cut_off(); ++i) {
    key[i] == kGroupEnd ? end_group() : advance(key[i]);
  }
  if ((target.front() & kNoMoreStarts) == 0) advance(0);
  end_group();
  if (!character.empty() && (target.size() > 1 || (target.front() & kNoMoreStarts) == 0)) {
    result.target = state_for(std::move(target));
  }
  return result;
}

bool LazyDfa::set_matches(std::size_t number, std::string_view character) {
  Set& set = sets_[number];
  if (std::exchange(set.step, steps_) == steps_) return set.matched;
  if (!set.re) {
    stop_.check();
    if (++compiled_sets_ % kMaxCompiledSets == 0) {
      for (Set& other : sets_) other.re.reset();
    }
    RE2::Options options(RE2::Quiet);
    options.set_never_nl(true);
    set.re = std::make_unique<RE2>(nfa_.sets[number], options);
  }
  return set.matched = RE2::FullMatch({character.data(), character.size()}, *set.re);
}

}  // namespace psidex::core
