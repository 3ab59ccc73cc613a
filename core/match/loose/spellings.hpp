#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "io/file_system.hpp"

namespace psidex::core {

/// A deterministic automaton over bytes that accepts every spelling of a word's key: each case,
/// each normal form, and each order of its marks. For "strasse", "Straße" is among them.
class Spellings {
 public:
  /// A `leftward` automaton reads from the word's last byte to its first.
  Spellings(std::string_view key, bool leftward);

  /// The bytes that lead on from a state. State 0 is the start, and a state without any accepts.
  [[nodiscard]] io::Bytes bytes(std::uint32_t state) const {
    return io::as_bytes(bytes_).subspan(firsts_[state], firsts_[state + 1] - firsts_[state]);
  }
  /// The state to which a byte leads, or 0 if it leads nowhere.
  [[nodiscard]] std::uint32_t after(std::uint32_t state, std::uint8_t byte) const {
    for (std::uint32_t edge = firsts_[state]; edge < firsts_[state + 1]; ++edge) {
      if (static_cast<std::uint8_t>(bytes_[edge]) == byte) return targets_[edge];
    }
    return 0;
  }

  /// Whether the automaton accepts after a part of the word, which is too long or has too many
  /// marks in a row.
  [[nodiscard]] bool is_partial() const { return is_partial_; }
  /// If so, no spelling of the word is followed by a letter.
  [[nodiscard]] bool ends_in_ascii() const { return ends_in_ascii_; }

 private:
  /// Each edge's byte and target, and each state's first edge.
  std::string bytes_;
  std::vector<std::uint32_t> targets_;
  std::vector<std::uint32_t> firsts_ = {0};
  bool is_partial_ = false;
  bool ends_in_ascii_;
};

}  // namespace psidex::core
