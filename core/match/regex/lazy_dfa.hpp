#pragma once

#include <array>
#include <deque>
#include <memory>
#include <optional>
#include <unordered_map>

#include "core/match/regex/nfa.hpp"
#include "core/match/regex/tokens.hpp"
#include "psidex/query.hpp"

namespace re2 {
class RE2;
}

namespace psidex::core {

/// Offsets [begin, end) in a string.
struct TextRange {
  std::size_t begin;
  std::size_t end;

  bool operator==(const TextRange&) const = default;
};

enum class MatchKind : std::uint8_t {
  kLeftmostFirst,    ///< The leftmost match, with Perl's preference among those that start there.
  kLongestAnchored,  ///< The longest match that starts at the start of the range.
};

/// Finds the matches that RE2 finds, but checks a Stop as it goes. For one thread at a time.
///
/// This is Pike's simulation of an Nfa, with each step cached as a transition of a DFA. A state is
/// the list of the Nfa's live threads in order of preference. Threads that started at the same
/// offset form a group, and a transition tells which groups live on. So one pass gives both ends of
/// a match.
class LazyDfa {
 public:
  /// RE2 must have accepted the expression. The cache is emptied when it outgrows `cache_bytes`.
  LazyDfa(std::string_view expression, const Stop& stop,
          std::size_t cache_bytes = std::size_t{16} << 20);
  ~LazyDfa();

  /// The text around `range` is the context of ^, $ and \b.
  [[nodiscard]] std::optional<TextRange> find(std::string_view text, TextRange range,
                                              MatchKind kind);

 private:
  /// A word of flags, and then the threads of each group with a separator after them.
  using StateKey = std::u32string;
  struct State;

  struct Transition {
    State* target = nullptr;  ///< Null if the search is over.
    /// The group with a match that ends before the byte. The group that starts at the byte is
    /// numbered after those of the state.
    std::optional<std::uint32_t> matched;
    /// The target's first groups are the state's first, and the `moved` ones come next.
    std::uint32_t unmoved = 0;
    std::vector<std::uint32_t> moved;
  };

  struct State {
    const StateKey* key = nullptr;
    std::uint32_t groups = 0;
    /// For a byte that starts no longer character, and by the bytes of a longer character.
    std::array<const Transition*, 0xC0> by_byte{};
    std::unordered_map<std::uint32_t, const Transition*> by_character;
  };

  struct Set {
    std::unique_ptr<re2::RE2> re;  ///< Compiled on first use.
    std::uint64_t step = 0;        ///< The last step that asked, and the answer that it got.
    bool matched = false;
  };

  State* state_for(StateKey key);
  /// The transition for the character that starts `ahead`, from the cache or into it.
  const Transition& transition(State*& state, std::string_view ahead);
  /// One step of the Nfa. `character` is empty at the range's end, and `next` is the byte there, or
  /// −1 at the text's end.
  Transition step(const StateKey& key, std::string_view character, int next);
  bool set_matches(std::size_t number, std::string_view character);

  Nfa nfa_;
  Stop stop_;
  std::size_t cache_bytes_;
  std::size_t used_bytes_ = 0;
  std::unordered_map<StateKey, State> states_;
  std::deque<Transition> transitions_;
  std::vector<Set> sets_;
  std::size_t compiled_sets_ = 0;
  std::uint64_t steps_ = 0;
  std::vector<std::uint64_t> visited_;  ///< For each instruction, the last step that reached it.
  std::vector<std::uint32_t> pending_;  ///< Instructions that the step has yet to follow.
  std::vector<std::size_t> starts_;     ///< For each group, the offset where it started.
};

}  // namespace psidex::core
