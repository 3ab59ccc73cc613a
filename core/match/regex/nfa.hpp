#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace psidex::core {

/// Thompson's automaton for an expression, as a program. It starts at its first instruction.
struct Nfa {
  struct Instruction {
    enum class Op : std::uint8_t {
      kByte,        ///< Reads the byte `argument`.
      kAnyByte,     ///< Reads any byte.
      kSet,         ///< Reads a character of sets[argument].
      kAssert,      ///< Goes on if the Assertion `argument` holds.
      kJump,        ///< Goes `argument` instructions forward.
      kFork,        ///< Goes to the next instruction, or else jumps.
      kJumpOrNext,  ///< Jumps, or else goes to the next instruction.
      kMatch,
    };
    Op op;
    std::int32_t argument = 0;
  };

  enum Assertion : std::uint8_t {
    kTextStart = 1,
    kTextEnd = 2,
    kLineStart = 4,
    kLineEnd = 8,
    kWordEdge = 16,
    kNoWordEdge = 32,
  };

  /// RE2 must have accepted the expression.
  explicit Nfa(std::string_view expression);

  std::vector<Instruction> program;
  /// Expressions for one character each, whose meaning is left to RE2.
  std::vector<std::string> sets;
};

}  // namespace psidex::core
