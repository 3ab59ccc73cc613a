#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace psidex::core {

/// A deterministic automaton over bytes that accepts every spelling of a word's key: each case,
/// each normal form, and each order of its marks. For "strasse", "Straße" is among them.
class Spellings {
 public:
  struct State {
    /// bytes[i] leads to the state targets[i]. A state without any accepts.
    std::string bytes;
    std::vector<std::uint32_t> targets;
  };

  /// A `leftward` automaton reads from the word's last byte to its first.
  Spellings(std::string_view key, bool leftward);

  /// State 0 is the start.
  [[nodiscard]] const State& operator[](std::uint32_t state) const { return states_[state]; }

  /// Whether the automaton accepts after a part of the word, which is too long or has too many
  /// marks in a row.
  [[nodiscard]] bool is_partial() const { return is_partial_; }

 private:
  /// Lets the bytes of a character lead from one state to another.
  void connect(std::uint32_t from, std::int32_t point, std::uint32_t to, bool leftward);

  std::vector<State> states_;
  bool is_partial_ = false;
};

}  // namespace psidex::core
