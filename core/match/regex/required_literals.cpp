#include "core/match/regex/required_literals.hpp"

#include <algorithm>
#include <iterator>

#include "core/base/unicode.hpp"

namespace psidex::core {
namespace {

constexpr std::size_t kMaxJoinedLiterals = 64;
constexpr std::size_t kMaxLiteralClasses = 48;
constexpr std::uint64_t kMaxUnrolledRepeats = 16;
constexpr unsigned kMaxGroupDepth = 100;
/// The extraction may copy this many classes of literals, and kMaxLiteralClasses more for each
/// token.
constexpr std::uint64_t kExtractionBudget = std::uint64_t{1} << 20;
/// A longer match counts as unbounded.
constexpr std::uint64_t kMaxLongestMatch = std::uint64_t{64} << 10;

/// What is known about the matches of a subexpression. The default value knows nothing.
struct Facts {
  /// Every match starts with one of `starts`, and ends with one of `ends`.
  std::vector<ClassSequence> starts = {ClassSequence{}};
  std::vector<ClassSequence> ends = {ClassSequence{}};
  /// Whether every match is exactly one of `starts`. If so, `ends` equals `starts`.
  bool exact = false;
  /// Further conditions that every match meets.
  std::vector<Requirement> inner = {};
  std::uint64_t longest = kAll;
  /// Whether every match ends where its line does.
  bool ends_line = false;
};

Facts exactly(const std::vector<ClassSequence>& literals, std::uint64_t longest) {
  return {literals, literals, true, {}, longest};
}

std::uint64_t capped(std::uint64_t length) { return length > kMaxLongestMatch ? kAll : length; }

bool has_empty(const std::vector<ClassSequence>& literals) {
  return std::ranges::any_of(literals, [](const ClassSequence& each) { return each.empty(); });
}

/// Adds the condition that a match contains one of `literals`, unless an empty literal makes it
/// void.
void require_any(std::vector<Requirement>& inner, std::vector<ClassSequence> literals) {
  if (has_empty(literals)) return;
  Requirement& one = inner.emplace_back(Requirement{Requirement::Kind::kAnyOf});
  for (ClassSequence& literal : literals)
    one.parts.push_back({Requirement::Kind::kLiteral, std::move(literal)});
}

Requirement requirement_of(Facts facts) {
  if (facts.starts != facts.ends) require_any(facts.inner, std::move(facts.starts));
  require_any(facts.inner, std::move(facts.ends));
  return {Requirement::Kind::kAllOf, {}, std::move(facts.inner)};
}

/// Computes the Facts of an expression from the bottom up, by recursive descent over its tokens.
class LiteralExtractor {
 public:
  LiteralExtractor(const std::vector<Token>& tokens, Characters& characters)
      : next_(tokens.begin()),
        end_(tokens.end()),
        characters_(characters),
        budget_(kExtractionBudget + kMaxLiteralClasses * tokens.size()) {}

  /// Reads up to and including the parenthesis that closes the group.
  Facts group(unsigned depth) {
    if (depth > kMaxGroupDepth) return skip_group();
    std::vector<Facts> branches;
    do {
      branches.push_back(exactly({ClassSequence{}}, 0));
      while (next_ != end_ && next_->kind != Kind::kBar && next_->kind != Kind::kClose) {
        Facts facts = item(depth);
        for (; next_ != end_ && next_->kind == Kind::kRepeat; ++next_) {
          facts = repeated(std::move(facts), next_->least, next_->most);
        }
        append(branches.back(), std::move(facts));
      }
    } while (next_ != end_ && (next_++)->kind == Kind::kBar);
    return branches.size() == 1 ? std::move(branches.front()) : either(std::move(branches));
  }

 private:
  using Kind = Token::Kind;

  Facts skip_group() {
    for (std::size_t open = 1; open > 0 && next_ != end_; ++next_) {
      if (next_->kind == Kind::kOpen) ++open;
      if (next_->kind == Kind::kClose) --open;
    }
    return {};
  }

  Facts item(unsigned depth) {
    const Token& token = *next_++;
    if (token.kind == Kind::kOpen) return group(depth + 1);
    if (token.kind == Kind::kAssertion) {
      Facts empty = exactly({ClassSequence{}}, 0);
      empty.ends_line = token.text == "$";
      return empty;
    }
    if (token.kind == Kind::kLiteral && !token.ignore_case) {
      ClassSequence literal;
      for (const std::uint8_t byte : io::as_bytes(token.text)) literal.push_back(byte_class(byte));
      return exactly({literal}, literal.size());
    }
    const CharClass* members = nullptr;
    if (token.kind == Kind::kLiteral) {
      members = characters_.of("\\Q" + std::string(token.text), true);
    } else if (token.kind == Kind::kSet && token.text != ".") {
      members = characters_.of(token.text, token.ignore_case);
    }
    if (members == nullptr) return {.longest = kMaxCharacterBytes};
    return exactly({ClassSequence{members}}, members->empty() ? 0 : members->back().size());
  }

  /// Charges the budget for `copies` of the literals. Returns false if the budget is used up.
  bool pay_for(const std::vector<ClassSequence>& literals, std::uint64_t copies) {
    for (const ClassSequence& literal : literals)
      budget_ -= std::min(budget_, copies * (literal.size() + 1));
    return budget_ > 0;
  }

  /// The cross product of `left` and `right`, or nothing if the product would pass a limit.
  std::optional<std::vector<ClassSequence>> joined(const std::vector<ClassSequence>& left,
                                                   const std::vector<ClassSequence>& right) {
    if (left.size() * right.size() > kMaxJoinedLiterals || !pay_for(left, right.size()) ||
        !pay_for(right, left.size())) {
      return std::nullopt;
    }
    std::vector<ClassSequence> literals;
    for (const ClassSequence& first : left) {
      for (const ClassSequence& second : right) {
        if (first.size() + second.size() > kMaxLiteralClasses) return std::nullopt;
        ClassSequence& both = literals.emplace_back(first);
        both.insert(both.end(), second.begin(), second.end());
      }
    }
    return literals;
  }

  /// Turns `left` into the facts of the concatenation of `left` and `right`.
  void append(Facts& left, Facts right) {
    left.ends_line = right.ends_line || (left.ends_line && right.longest == 0);
    left.longest =
        left.longest == kAll || right.longest == kAll ? kAll : capped(left.longest + right.longest);
    std::ranges::move(right.inner, std::back_inserter(left.inner));
    std::optional<std::vector<ClassSequence>> across = joined(left.ends, right.starts);
    if (!across) {
      if (!left.exact) require_any(left.inner, std::move(left.ends));
      if (!right.exact) require_any(left.inner, std::move(right.starts));
    } else {
      if (left.exact) left.starts = *across;
      if (right.exact) right.ends = *across;
      if (!left.exact && !right.exact) require_any(left.inner, *across);
    }
    left.ends = std::move(right.ends);
    left.exact = across && left.exact && right.exact;
  }

  Facts repeated(Facts once, std::uint64_t least, std::uint64_t most) {
    const std::uint64_t longest =
        most == kAll || once.longest == kAll ? kAll : capped(most * once.longest);
    if (most == 0) return exactly({ClassSequence{}}, 0);
    if (least == 0 && most == 1 && once.exact && once.starts.size() < kMaxJoinedLiterals) {
      once.starts.emplace_back();
      return exactly(once.starts, longest);
    }
    if (least == 0) return {.longest = longest};
    // Every match both starts and ends with this many copies of the repeated item.
    std::uint64_t copies = std::min(least, kMaxUnrolledRepeats);
    if (copies > 1 && !(pay_for(once.starts, copies) && pay_for(once.ends, copies))) copies = 1;
    const Facts copy = copies > 1 ? Facts{once.starts, once.ends, once.exact} : Facts{};
    for (std::uint64_t made = 1; made < copies; ++made) append(once, copy);
    once.exact = once.exact && copies == most;
    once.longest = longest;
    return once;
  }

  Facts either(std::vector<Facts> branches) {
    Facts all{{}, {}, std::ranges::all_of(branches, &Facts::exact),
              {}, 0,  std::ranges::all_of(branches, &Facts::ends_line)};
    Requirement one{Requirement::Kind::kAnyOf};
    for (Facts& branch : branches) {
      all.longest = std::max(all.longest, branch.longest);
      all.starts.insert(all.starts.end(), branch.starts.begin(), branch.starts.end());
      all.ends.insert(all.ends.end(), branch.ends.begin(), branch.ends.end());
      one.parts.push_back(requirement_of(std::move(branch)));
    }
    if (all.starts.size() > kMaxJoinedLiterals || all.ends.size() > kMaxJoinedLiterals ||
        !pay_for(all.starts, 1) || !pay_for(all.ends, 1)) {
      all = {.longest = all.longest};
    }
    if (!all.exact) all.inner.push_back(std::move(one));
    return all;
  }

  std::vector<Token>::const_iterator next_;
  std::vector<Token>::const_iterator end_;
  Characters& characters_;
  std::uint64_t budget_;
};

}  // namespace

RequiredLiterals required_literals_of(const std::vector<Token>& tokens, Characters& characters) {
  Facts facts = LiteralExtractor(tokens, characters).group(0);
  const std::uint64_t longest = facts.longest;
  Requirement at_line_end{Requirement::Kind::kAllOf};
  if (facts.ends_line && !has_empty(facts.ends)) {
    std::vector<ClassSequence> ends = facts.ends;
    for (ClassSequence& literal : ends) literal.push_back(line_end_class());
    require_any(at_line_end.parts, std::move(ends));
  }
  return {requirement_of(std::move(facts)), longest, std::move(at_line_end)};
}

}  // namespace psidex::core
