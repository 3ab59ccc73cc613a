// Regular expressions through real indexes, against PCRE2. Set PSIDEX_SEEDS for a longer run.

#define PCRE2_CODE_UNIT_WIDTH 8
#include <gtest/gtest.h>
#include <pcre2.h>

#include <algorithm>
#include <cstdlib>
#include <set>

#include "core/match/regex/lazy_dfa.hpp"
#include "core/match/regex/regex_engine.hpp"
#include "expression_dice.hpp"
#include "io/utf8.hpp"
#include "support/indexes.hpp"
#include "support/query_oracle.hpp"

namespace psidex::test {
namespace {

using core::MatchKind;
using core::TextRange;

std::uint64_t seeds_to_try() {
  const char* wanted = std::getenv("PSIDEX_SEEDS");
  return wanted != nullptr ? std::stoull(wanted) : 4;
}

/// Backtracking took too long, so the expression is not compared.
struct PcreGaveUp {};

class Pcre {
 public:
  explicit Pcre(const std::string& expression) {
    // PCRE2's optimisations have had faults of their own.
    constexpr std::uint32_t kOptions = PCRE2_UTF | PCRE2_NO_AUTO_CAPTURE | PCRE2_NO_AUTO_POSSESS |
                                       PCRE2_NO_START_OPTIMIZE | PCRE2_NO_DOTSTAR_ANCHOR;
    const std::string limited = "(*LF)(*LIMIT_MATCH=200000)" + expression;
    int error = 0;
    std::size_t offset = 0;
    code_.reset(pcre2_compile(reinterpret_cast<PCRE2_SPTR>(limited.data()), limited.size(),
                              kOptions, &error, &offset, nullptr));
    if (!code_) throw std::runtime_error("PCRE2 refuses " + expression);
  }

  /// The match that starts at `at`.
  [[nodiscard]] std::optional<std::size_t> end_from(const std::string& line, std::size_t at) const {
    const int result = pcre2_match(code_.get(), reinterpret_cast<PCRE2_SPTR>(line.data()),
                                   line.size(), at, PCRE2_ANCHORED, data_.get(), nullptr);
    if (result == PCRE2_ERROR_NOMATCH) return std::nullopt;
    if (result == PCRE2_ERROR_MATCHLIMIT) throw PcreGaveUp{};
    if (result < 0) throw std::runtime_error("PCRE2 failed with " + std::to_string(result));
    return pcre2_get_ovector_pointer(data_.get())[1];
  }

 private:
  std::unique_ptr<pcre2_code, void (*)(pcre2_code*)> code_{nullptr, pcre2_code_free};
  std::unique_ptr<pcre2_match_data, void (*)(pcre2_match_data*)> data_{
      pcre2_match_data_create(1, nullptr), pcre2_match_data_free};
};

bool is_inside_character(const std::string& text, std::size_t at) {
  return at < text.size() && io::is_utf8_continuation(text[at]);
}

/// The hits of one expression under a query's -w, -x and crlf, as the manual describes them.
class PcreOracle {
 public:
  PcreOracle(const std::string& expression, const Query& flags)
      : expression_("(?:" + expression + ")"),
        words_(flags.whole_words && !flags.whole_lines),
        crlf_(flags.crlf),
        pcre_(flags.whole_lines ? "^" + expression_ + "\\z" : expression_) {}

  std::vector<Hit> hits(const Documents& documents) {
    std::vector<Hit> all;
    for (std::size_t document = 0; document < documents.size(); ++document) {
      const std::string& text = documents[document];
      for (std::size_t begin = 0, end = 0; begin < text.size(); begin = end + 1) {
        end = std::min(text.find('\n', begin), text.size());
        std::string line = text.substr(begin, end - begin);
        if (crlf_ && end < text.size() && line.ends_with('\r')) line.pop_back();
        std::optional<std::size_t> last_end;
        for (std::size_t at = 0; at <= line.size(); ++at) {
          if (is_inside_character(line, at) || last_end > at) continue;
          const std::optional<std::size_t> match_end = end_from(line, at);
          if (!match_end || (*match_end == at && last_end == at)) continue;
          all.push_back({{document, begin + at}, *match_end - at});
          last_end = match_end;
        }
      }
    }
    return all;
  }

 private:
  std::optional<std::size_t> end_from(const std::string& line, std::size_t at) {
    static const Pcre word_before("(?<=[\\pL\\pN_])");
    static const Pcre word_after("[\\pL\\pN_]");
    if (words_ && word_before.end_from(line, at)) return std::nullopt;
    const std::optional<std::size_t> end = pcre_.end_from(line, at);
    if (!words_ || !end || !word_after.end_from(line, *end)) return end;
    // The longest match that ends at a word's edge: try each number of characters left over.
    std::size_t left = 0;
    for (std::size_t edge = line.size() + 1; edge-- > at;) {
      if (is_inside_character(line, edge)) continue;
      const std::string exact = expression_ + "(?=.{" + std::to_string(left++) + "}\\z)";
      if (word_after.end_from(line, edge)) continue;
      if (leaving_.try_emplace(exact, exact).first->second.end_from(line, at)) return edge;
    }
    return std::nullopt;
  }

  std::string expression_;
  bool words_;
  bool crlf_;
  Pcre pcre_;
  std::map<std::string, Pcre> leaving_;
};

class IndexOfTexts {
 public:
  explicit IndexOfTexts(const Documents& documents, const char* structures = "fast")
      : inputs_(documents) {
    BuildOptions options = variant(structures);
    options.shard_size = std::max<std::size_t>(2 * documents.front().size(), 2000);
    site_.build(inputs_.paths(), options);
  }
  [[nodiscard]] Index open() const { return site_.open(); }

 private:
  InputFiles inputs_;
  MemoryFiles memory_;
  Site site_{memory_};
};

/// The hits of all the query's patterns as one alternation.
std::vector<Hit> grep_hits(const Index& index, const Query& query, const QueryOptions& options) {
  std::vector<Hit> hits;
  const auto collect = [&](const GrepLine& line) {
    hits.insert(hits.end(), line.hits.begin(), line.hits.end());
    return true;
  };
  index.grep(query, collect, {}, options);
  return hits;
}

TEST(PcreOracle, AgreesOnRandomQueries) {
  std::set<bool> scans;
  std::size_t compared = 0;
  for (std::uint64_t seed = 0; seed < seeds_to_try(); ++seed) {
    ExpressionDice dice(seed);
    const Documents documents = {dice.text(900), "", "a\r", dice.text(900), "\r\n", dice.text(200)};
    const IndexOfTexts built(documents, std::array{"fast", "small", "psi", "no_count"}[seed % 4]);
    const Index index = built.open();
    for (int round = 0; round < 100; ++round) {
      Query query{.regex = true,
                  .ignore_case = dice.below(6) == 0,
                  .smart_case = dice.below(3) == 0,
                  .whole_words = dice.below(6) == 0,
                  .whole_lines = dice.below(8) == 0,
                  .explain = [&](const Plan& plan) { scans.insert(plan.scans); },
                  .crlf = dice.below(3) == 0};
      std::string joined;
      for (std::size_t left = 1 + dice.below(2) * dice.below(3); left > 0; --left) {
        const ExpressionDice::Expression made = dice.expression(static_cast<int>(dice.below(3)));
        query.patterns.push_back(made.text.empty() ? "()" : made.text);
        const bool any_case =
            query.ignore_case || (query.smart_case && made.has_literal && !made.has_capital);
        joined += (any_case ? "(?i:" : "(?:") + made.text + (left > 1 ? ")|" : ")");
      }
      std::vector<Hit> found = grep_hits(index, query, {.threads = 1U + round % 2});
      // RE2 also finds empty matches between the bytes of a character, where PCRE2 does not look.
      std::erase_if(found, [&](const Hit& hit) {
        return hit.length == 0 &&
               is_inside_character(documents[hit.place.document], hit.place.offset);
      });
      try {
        EXPECT_TRUE(found == PcreOracle(joined, query).hits(documents))
            << "seed " << seed << ": " << joined << " w" << query.whole_words << " x"
            << query.whole_lines << " crlf" << query.crlf;
        ++compared;
      } catch (const PcreGaveUp&) {
        continue;
      }
    }
  }
  EXPECT_EQ(scans.size(), 2U);
  EXPECT_GT(compared, seeds_to_try() * 90);
}

TEST(PcreOracle, AgreesOnFixedLinesUnderCrlf) {
  ExpressionDice dice(1);
  std::string text;
  for (int line = 0; line < 1500; ++line)
    text += dice.among({"a", "a", "ab", "a\r", "", "B"}) + dice.among({"\n", "\r\n"});
  const Documents documents = {text + "q\r\nq\nq\r\r\nqq\r\nq\r", "q"};
  const IndexOfTexts built(documents);
  std::set<bool> scans;
  for (const std::string pattern : {"a", "ab", "a\r", "\r", "b", "q", "q\r"}) {
    for (const bool crlf : {false, true}) {
      const Query query{.patterns = {pattern},
                        .ignore_case = true,
                        .whole_lines = true,
                        .explain = [&](const Plan& plan) { scans.insert(plan.scans); },
                        .crlf = crlf};
      EXPECT_TRUE(grep_hits(built.open(), query, {}) ==
                  PcreOracle("(?i)" + pattern, query).hits(documents))
          << pattern << crlf;
    }
  }
  EXPECT_EQ(scans.size(), 2U);
}

TEST(MergedBranches, KeepTheirCases) {
  const IndexOfTexts built({"5 GB\nV2\n\u212a ſ\n"});
  const auto hits = [&](std::vector<std::string> patterns) {
    return grep_hits(built.open(), {.patterns = std::move(patterns), .regex = true}, {}).size();
  };
  EXPECT_EQ(hits({"Gb", "G[bB]"}), 1U);
  EXPECT_EQ(hits({"([a-z]|[vV])2"}), 1U);
  EXPECT_EQ(hits({"Gb|G(?i:\\Qb\\E)"}), 1U);
  EXPECT_EQ(hits({"a|[kK]|[sS]"}), 0U);
}

TEST(LazyDfa, FindsWhatRe2Finds) {
  for (std::uint64_t seed = 0; seed < seeds_to_try(); ++seed) {
    ExpressionDice dice(seed);
    for (int round = 0; round < 150; ++round) {
      const std::string expression =
          dice.among({"(?m)", "(?m)", "(?mi)", "", "(?m)\\C"}) + dice.expression(2, true).text;
      const std::string text = dice.text(40) + dice.among({"", "\xff", "\xc3"}) + dice.text(20);
      const core::RegexEngine re2(expression, kAll, {});
      core::LazyDfa dfa(expression, {}, round % 2 == 0 ? 4000 : 1 << 20);
      for (std::size_t from = 0; from <= text.size(); from += 1 + dice.below(4)) {
        const TextRange range{from,
                              text.size() - dice.below(2) * dice.below(text.size() - from + 1)};
        const bool same =
            dfa.find(text, range, MatchKind::kLeftmostFirst) == re2.first(text, from, range.end) &&
            dfa.find(text, range, MatchKind::kLongestAnchored) ==
                re2.longest(text, from, range.end);
        EXPECT_TRUE(same) << "seed " << seed << ": " << expression << " on "
                          << testing::PrintToString(text.substr(from, range.end - from));
        if (!same) break;
      }
    }
  }
}

TEST(LongLines, GiveTheSameHitsWhenAQueryCanBeStopped) {
  ExpressionDice dice(3);
  std::string line = dice.text(20'000);
  std::erase(line, '\n');
  const IndexOfTexts built({dice.text(5'000) + line + "\r\n" + dice.text(5'000)});
  const Index index = built.open();
  const std::atomic<bool> never = false;
  for (int round = 0; round < 16; ++round) {
    // The branch that never matches makes the program large, and so RE2's slices short.
    const std::string expression = dice.expression(1).text + "|(" + std::string(30, 'x') + "|y" +
                                   std::string(30, 'z') + "){" +
                                   (round % 2 == 0 ? "20}|\\pL{9}Q" : "200}");
    const Query query{.patterns = {expression},
                      .regex = true,
                      .whole_words = round % 3 == 0,
                      .crlf = round % 5 == 0};
    EXPECT_TRUE(hits_of(index, query, {.sorted = true, .stop = {&never}}) ==
                hits_of(index, query, {.sorted = true}))
        << expression;
  }
}

TEST(LongLines, DoNotOutlastADeadline) {
  std::string line;
  for (int number = 1; number <= 150'000; ++number) line += std::to_string(number) + ' ';
  const IndexOfTexts built({line});
  const Index index = built.open();
  // RE2 takes over 15 seconds for each of these.
  const std::string slow = "[0-4].{1000}[0-4].{1000}[0-4].{1000}[0-4].{1000}";
  for (const Query& query : {Query{.patterns = {slow + "[^0-9 ]"}, .regex = true},
                             Query{.patterns = {"^1.*" + slow + "[^0-9 ]"}, .regex = true},
                             Query{.patterns = {"1 2 3 4 5 6 7 8 9 1|1.*" + slow + "[^0-9 ]"},
                             .regex = true,
                             .whole_words = true}}) {
    const auto start = std::chrono::steady_clock::now();
    const Stop stop{.deadline = start + std::chrono::milliseconds(400)};
    EXPECT_THROW((void)index.count_hits(query, {.stop = stop}), TimedOut);
    EXPECT_LT(std::chrono::steady_clock::now() - start, std::chrono::seconds(8));
  }
}

}  // namespace
}  // namespace psidex::test
