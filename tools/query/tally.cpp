#include "tools/query/tally.hpp"

#include <algorithm>
#include <chrono>

#include "core/match/regex/tokens.hpp"
#include "tools/commands.hpp"
#include "tools/results/serialiser.hpp"

namespace psidex::cli {
namespace {

constexpr std::size_t kShortestPrimer = 10;

bool looks_like_expression(std::string_view pattern) {
  const auto holds = [&](std::string_view sign) { return pattern.find(sign) != pattern.npos; };
  const auto signs = {".*",  ".+",  "]*",  "]+",  "|",   "[^", "a-z",
                      "A-Z", "0-9", "\\b", "\\d", "\\s", "\\w"};
  return pattern.starts_with('^') || pattern.ends_with('$') || std::ranges::any_of(signs, holds);
}

/// Whether all of a pattern's letters are IUPAC codes, and most are plain bases.
bool looks_degenerate(std::string_view pattern) {
  const auto among = [&](std::string_view letters) {
    return static_cast<std::size_t>(std::ranges::count_if(
        pattern, [&](char each) { return letters.find(each) != letters.npos; }));
  };
  const std::size_t size = pattern.size();
  const std::size_t bases = among("ACGTacgt");
  return size >= kShortestPrimer && bases < size && 2 * bases > size &&
         bases + among("URYSWKMBDHVNuryswkmbdhvn") == size;
}

/// Names the option with which a pattern that looks like an expression or a degenerate primer would
/// be read as one. Empty for any other.
std::string_view forgotten_option(const Query& query, std::string_view pattern) {
  if (query.regex || query.bytes || query.iupac || query.loose) return {};
  if (looks_degenerate(pattern)) {
    return "each letter matched only itself; --iupac reads codes such as N and Y, and U as T";
  }
  const bool may_be_regex =
      !query.normalize && !query.both_strands && query.mismatches + query.edits == 0;
  if (may_be_regex && looks_like_expression(pattern)) {
    return "patterns are fixed strings; -E reads them as regular expressions";
  }
  return {};
}

/// Whether the query has -x or an expression with `$`, and leaves the CR of a CRLF in its line.
bool may_need_crlf(const Query& query) {
  bool at_line_end = query.whole_lines;
  for (const std::string& pattern : query.patterns) {
    if (!query.regex || pattern.find('$') == pattern.npos) continue;
    core::for_each_token(pattern, [&](const core::Token& token) {
      if (token.kind == core::Token::Kind::kAssertion && token.text == "$") at_line_end = true;
    });
  }
  return at_line_end && !query.crlf && !query.patterns.empty();
}

/// For such a query that found nothing: whether to suggest --crlf. True if the text has a CRLF,
/// unless a brief trial shows that the option finds nothing either.
bool crlf_may_help(const Index& index, Query query) {
  constexpr std::chrono::milliseconds kTrialTime{250};
  if (index.count("\r\n") == 0) return false;
  query.crlf = true;
  query.explain = {};
  const Stop stop{.deadline = std::chrono::steady_clock::now() + kTrialTime};
  try {
    const auto first_only = [](std::size_t, std::span<const Hit>) { return false; };
    return index.locate_hits(query, first_only, {.stop = stop, .likely_hits = 1}) > 0;
  } catch (const TimedOut&) {
    return true;
  }
}

bool selects_nothing(const Index& index, const Query& query) {
  const Query selection{.globs = query.globs, .where = query.where, .in = query.in};
  const auto first_only = [](std::uint64_t, std::uint64_t) { return false; };
  return query.selects() && index.documents_with(selection, {}, first_only) == 0;
}

}  // namespace

void Tally::add_queries(const Index& index, const Query& query, const QueryOptions& options) {
  queries += query.patterns.size();
  other_forms += index.count_other_forms(query, options);
  for (const std::string& pattern : query.patterns) {
    if (query.regex && pitfall.empty())
      pitfall = core::pitfall_in(std::string_view(pattern).substr(0, core::kMaxExpressionBytes));
  }
  if (!at_line_ends && may_need_crlf(query)) at_line_ends = query;
  if (forgotten.empty() && !query.patterns.empty())
    forgotten = forgotten_option(query, query.patterns.front());
}

void Tally::say_hints(const Index& index, const Request& request) const {
  if (occurrences > 0) return;
  const Query& query = request.query;
  if (queries > 0 && selects_nothing(index, query)) {
    say(query.where.empty() && query.in.empty()
            ? "note: the globs select no document; 'psidex list' gives the names, and -g "
              "DIRECTORY/ takes all below one"
            : "note: no document is selected; 'psidex list --json' gives the files and fields");
  }
  if (!forgotten.empty() && request.output.hints && !request.output.quiet) {
    say("note: " + std::string(forgotten));
  }
  if (at_line_ends && crlf_may_help(index, *at_line_ends)) {
    say("note: the text has lines that end in CRLF, and their CR counts as text; --crlf makes CRLF "
        "a line's end for $ and -x");
  }
}

void Tally::say_notes() const {
  if (!pitfall.empty()) say("note: " + std::string(pitfall));
  if (other_forms > 0) {
    say("note: " + std::to_string(other_forms) +
        (other_forms == 1 ? " more match stands" : " more matches stand") +
        " in another Unicode normal form; add --normalize to match both forms");
  }
}

void Tally::write_stats(JsonWriter& json, double seconds, const ReadCounts& reads) const {
  cli::write_stats(json.number("queries", queries).number("occurrences", occurrences), seconds,
                   reads);
}

int Tally::exit_code() const { return occurrences > 0 ? kDone : kNothingFound; }

}  // namespace psidex::cli
