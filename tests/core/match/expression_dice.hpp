#pragma once

#include <random>
#include <string>

namespace psidex::test {

/// Seeded texts and expressions over a few characters, in the syntax that RE2 and PCRE2 share. The
/// expressions are rich in alternations, one-letter branches, classes and case flags.
class ExpressionDice {
 public:
  struct Expression {
    std::string text;
    bool may_be_empty = true;
    bool has_literal = false;
    bool has_capital = false;
  };

  explicit ExpressionDice(std::uint64_t seed) : random_(seed) {}

  std::size_t below(std::size_t end) { return random_() % end; }
  std::string among(std::initializer_list<const char*> words) {
    return words.begin()[below(words.size())];
  }

  std::string text(std::size_t characters) {
    std::string made;
    while (characters-- > 0) {
      made += below(7) == 0   ? among({"\n", "\n", "\r\n", "\r\n", "\r", " ", " ", " "})
              : below(3) == 0 ? capital()
                              : small();
    }
    return made;
  }

  /// RE2 and PCRE2 disagree by design on loops over what may be empty, so `loops_over_empty` is
  /// only for comparisons with RE2.
  Expression expression(int depth = 2, bool loops_over_empty = false) {
    Expression all{.may_be_empty = false};
    // Branches with a common prefix are merged after RE2 has factored the prefix out.
    const Expression prefix = below(3) == 0 ? atom() : Expression{};
    for (std::size_t branches = 1 + below(3); branches > 0; --branches) {
      bool may_be_empty = true;
      const auto append = [&](const Expression& item) {
        all.text += item.text;
        may_be_empty = may_be_empty && item.may_be_empty;
        all.has_literal = all.has_literal || item.has_literal;
        all.has_capital = all.has_capital || item.has_capital;
      };
      append(prefix);
      for (std::size_t items = below(2) == 0 ? 1 : below(5); items > 0; --items) {
        append(item(depth, loops_over_empty));
      }
      all.may_be_empty = all.may_be_empty || may_be_empty;
      if (branches > 1) all.text += '|';
    }
    return all;
  }

 private:
  std::string small() {
    return below(3) > 0 ? among({"a", "b"}) : among({"k", "s", "ſ", "1", "_", "é", "σ", "ς", "内"});
  }
  std::string capital() {
    return below(3) > 0 ? among({"A", "B"}) : among({"K", "S", "\u212a", "É", "Σ"});
  }

  Expression atom() {
    switch (below(10)) {
      case 0:
        return {capital(), false, true, true};
      case 1:
      case 2:
        return {
            among({"[aA]", "[Bb]", "[kK]", "[Ss]", "[éÉ]", "[A-Z]", "[^A]", "\\x41", "[\\x42b]"}),
            false, true, true};
      case 3:
        return {among({"[a-z]", "[ab]", "[^a]", "[1k]", "[α-ω]", "\\x62", "\\r", " ", "(?i:a)",
                       "(?i:b)", "(?i:\\Qb\\E)"}),
                false, true};
      case 4:
        return {among({".", "\\d", "\\s", "\\S", "\\pL", "\\PL", "[[:digit:]]", "(?-i:\\w)",
                       "(?-i:\\p{Lu})"}),
                false};
      default:
        return {small(), false, true};
    }
  }

  Expression item(int depth, bool loops_over_empty) {
    if (below(12) == 0) return {among({"^", "$", "$", "\\b", "\\B", "\\A", "\\z"})};
    Expression made = atom();
    if (depth > 0 && below(4) == 0) {
      made = expression(depth - 1, loops_over_empty);
      made.text = among({"(", "(", "(?:", "(?i:", "(?-i:", "(?U:"}) + made.text + ")";
    }
    if (below(4) > 0 || (made.may_be_empty && !loops_over_empty)) return made;
    const bool optional = below(2) == 0;
    made.text += optional ? among({"*", "?", "*?", "??", "{0,2}"})
                          : among({"+", "+?", "{1}", "{2}", "{1,3}", "{1,3}?", "{2,}"});
    made.may_be_empty = made.may_be_empty || optional;
    return made;
  }

  std::mt19937_64 random_;
};

}  // namespace psidex::test
