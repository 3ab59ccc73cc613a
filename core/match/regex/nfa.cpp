#include "core/match/regex/nfa.hpp"

#include <algorithm>
#include <map>

#include "core/match/regex/tokens.hpp"
#include "psidex/query.hpp"

// Jumps are relative, so a part of the program can be moved and copied as it is.

namespace psidex::core {
namespace {

using NfaOp = Nfa::Instruction::Op;
using NfaProgram = std::vector<Nfa::Instruction>;

std::int32_t jump_between(std::size_t from, std::size_t to) {
  return static_cast<std::int32_t>(to) - static_cast<std::int32_t>(from);
}

/// Replaces the instructions from `first` on with their repetition. The shapes are RE2's, so that
/// both prefer the same match: x{2,4} is xx(x(x)?)?, and x* is (x+)?.
void repeat_tail(NfaProgram& program, std::size_t first, const Token& repeat) {
  const NfaProgram item(program.begin() + static_cast<std::ptrdiff_t>(first), program.end());
  const std::uint64_t copies =
      repeat.most == kAll ? std::max<std::uint64_t>(repeat.least, 1) : repeat.most;
  const std::size_t end =
      first + copies * item.size() + (copies - repeat.least) + (repeat.most == kAll ? 1 : 0);
  program.resize(first);
  for (std::uint64_t copy = 0; copy < copies; ++copy) {
    if (copy >= repeat.least) {
      program.push_back(
          {repeat.lazy ? NfaOp::kJumpOrNext : NfaOp::kFork, jump_between(program.size(), end)});
    }
    program.insert(program.end(), item.begin(), item.end());
  }
  if (repeat.most == kAll) {
    program.push_back(
        {repeat.lazy ? NfaOp::kFork : NfaOp::kJumpOrNext, jump_between(item.size(), 0)});
  }
}

Nfa::Assertion assertion_of(const Token& token) {
  switch (token.text.back()) {
    case '^':
      return token.multi_line ? Nfa::kLineStart : Nfa::kTextStart;
    case '$':
      return token.multi_line ? Nfa::kLineEnd : Nfa::kTextEnd;
    case 'A':
      return Nfa::kTextStart;
    case 'z':
      return Nfa::kTextEnd;
    case 'b':
      return Nfa::kWordEdge;
    default:
      return Nfa::kNoWordEdge;
  }
}

}  // namespace

Nfa::Nfa(std::string_view expression) {
  using Kind = Token::Kind;
  struct Group {
    std::size_t first;
    std::size_t branch;              // Where the current branch starts.
    std::vector<std::size_t> exits;  // The jumps from the earlier branches to the group's end.
  };
  std::vector<Group> groups(1);
  std::size_t item = 0;  // Where the last character or group starts.
  std::map<std::string, std::int32_t> set_numbers;
  const auto close_group = [&] {
    for (const std::size_t exit : groups.back().exits) {
      program[exit].argument = jump_between(exit, program.size());
    }
    item = groups.back().first;
    groups.pop_back();
  };
  for_each_token(expression, [&](const Token& token) {
    if (token.kind == Kind::kRepeat) return repeat_tail(program, item, token);
    if (token.kind == Kind::kClose) return close_group();
    item = program.size();
    if (token.kind == Kind::kOpen) {
      groups.push_back({item, item, {}});
    } else if (token.kind == Kind::kBar) {
      Group& group = groups.back();
      program.insert(program.begin() + static_cast<std::ptrdiff_t>(group.branch),
                     {NfaOp::kFork, jump_between(group.branch, program.size() + 2)});
      group.exits.push_back(program.size());
      program.push_back({NfaOp::kJump});
      group.branch = program.size();
    } else if (token.kind == Kind::kAssertion) {
      program.push_back({NfaOp::kAssert, assertion_of(token)});
    } else if (token.kind == Kind::kAnyByte) {
      program.push_back({NfaOp::kAnyByte});
    } else if (token.kind == Kind::kLiteral && !token.ignore_case && token.text != "\n") {
      for (const char byte : token.text) program.push_back({NfaOp::kByte, byte & 0xFF});
    } else {
      std::string set = token.ignore_case ? "(?i)" : "";
      set.append(token.kind == Kind::kLiteral ? "\\Q" : "").append(token.text);
      const auto [entry, added] = set_numbers.try_emplace(set, std::ssize(sets));
      if (added) sets.push_back(std::move(set));
      program.push_back({NfaOp::kSet, entry->second});
    }
  });
  close_group();
  program.push_back({NfaOp::kMatch});
}

}  // namespace psidex::core
