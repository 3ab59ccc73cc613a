#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "tools/request/request.hpp"

namespace psidex::cli {
namespace {

enum class Relation : std::uint8_t {
  kExcludes,   ///< Giving both is an error.
  kNeeds,      ///< Giving the option without the other is an error.
  kOpposes,    ///< Of the two flags the later one holds, with a warning.
  kOverrides,  ///< The others have no effect, and get a warning.
};

struct Conflict {
  Scope scope;
  std::string_view option;
  Relation relation;
  std::string_view others;  ///< Separated by spaces.
};

#define PSIDEX_CONTEXT "after-context before-context context max-columns"
#define PSIDEX_LINE_OUTPUT PSIDEX_CONTEXT " only-matching byte-offset column vimgrep"

// The rows apply in order. An option that one row overrides takes no part in the later rows.
// clang-format off
constexpr Conflict kConflicts[] = {
    {kSearching, "regex", Relation::kExcludes, "fixed-strings hex mismatches edits both-strands iupac"},
    {kSearching, "normalize", Relation::kExcludes, "hex mismatches edits both-strands iupac"},
    {kSearching, "loose", Relation::kExcludes,
     "regex mismatches edits both-strands iupac smart-case word-regexp line-regexp sam"},
    {kSearching, "edits", Relation::kExcludes, "mismatches"},
    {kSearching | kHttp, "ignore-case", Relation::kExcludes, "smart-case"},
    {kSearching | kCli, "ignore-case", Relation::kOpposes, "smart-case"},
    {kLocate, "bed", Relation::kExcludes, "json context"},
    {kLocate, "sam", Relation::kExcludes, "json context bed regex"},
    {kExtract, "fasta", Relation::kExcludes, "json doc"},
    {kExtract, "bed", Relation::kExcludes, "json doc"},
    {kSpans | kCli, "sources", Relation::kExcludes, "coverage"},
    {kSpans | kCli, "sources", Relation::kNeeds, "json"},
    {kLocate | kDocs | kList | kCli | kHttp, "seed", Relation::kNeeds, "sample"},
    {kCount, "cursor", Relation::kNeeds, "by"},
    {kTrace | kCli, "context", Relation::kNeeds, "json"},
    {kUpdate | kCli, "interval", Relation::kNeeds, "watch"},
    {kPublish, "grace", Relation::kNeeds, "prune"},

    {kGrep | kHttp, "count", Relation::kExcludes, PSIDEX_CONTEXT},
    {kGrep | kCli, "limit", Relation::kExcludes, "invert-match files-without-match"},
    {kGrep | kCli, "files-with-matches", Relation::kOpposes, "files-without-match"},
    {kGrep | kCli, "with-filename", Relation::kOpposes, "no-filename"},
    {kGrep | kCli, "quiet", Relation::kOverrides,
     "files-with-matches files-without-match null absolute json count no-filename " PSIDEX_LINE_OUTPUT},
    {kGrep | kCli, "json", Relation::kOverrides, "no-filename null"},
    {kGrep | kCli, "files-with-matches", Relation::kOverrides, "count no-filename " PSIDEX_LINE_OUTPUT},
    {kGrep | kCli, "files-without-match", Relation::kOverrides, "count no-filename " PSIDEX_LINE_OUTPUT},
    {kGrep | kCli, "no-filename", Relation::kOverrides, "null absolute"},
    {kGrep | kCli, "count", Relation::kOverrides, PSIDEX_LINE_OUTPUT},
    {kGrep | kCli, "only-matching", Relation::kOverrides, PSIDEX_CONTEXT},
    {kBench, "file", Relation::kOverrides, "lengths seed"},
};
// clang-format on

void check_conflicts(Request& request) {
  // The given options that still have an effect, the last one first.
  std::vector<const Option*> active(request.given.rbegin(), request.given.rend());
  const auto find = [&](std::string_view name) {
    return std::ranges::find(active, name, &Option::name);
  };
  for (const auto& [scope, option, relation, others] : kConflicts) {
    if (!applies(scope, request.scope) || find(option) == active.end()) continue;
    for (const std::string_view other : split(others, ' ')) {
      auto winner = find(option);
      auto loser = find(other);
      if (relation == Relation::kNeeds && loser == active.end()) {
        // refuse() respells only the flags that the command line has, and it has no --cursor.
        request.refuse(fmt::format("{} needs --{}", spell(**winner, request.scope), other));
      }
      if (relation == Relation::kNeeds || loser == active.end()) continue;
      if (relation == Relation::kExcludes) {
        request.refuse(fmt::format("--{} cannot go with --{}", option, other));
      }
      if (relation == Relation::kOpposes) {
        if (loser < winner) std::swap(winner, loser);
        request.set(**loser, false);
      }
      const Option* const overridden = *loser;
      request.warnings.push_back(fmt::format("--{} has no effect with --{}; leave one out",
                                             overridden->name, (*winner)->name));
      std::erase(active, overridden);
    }
  }
}

}  // namespace

void Request::complete() {
  check_conflicts(*this);
  if (is(kCli) && has("exact-end") && !has("mismatches") && !has("edits")) {
    warnings.emplace_back("--exact-end has no effect without --mismatches or --edits");
  }
  for (const Option* option : given) {
    const bool reads_files = (option->scope & kSpanFiles) != 0 && !option->name.ends_with("-field");
    if (supplied_bytes && (reads_files || option->name == "files-from")) {
      refuse(fmt::format("--{} does not apply to documents from an iterable; leave it out",
                         option->name));
    }
  }
  if (is(kRemove) && removals.empty()) {
    refuse(is(kCli)
               ? "remove needs a NAME after the INDEX, or -g, --doc, --where, --in or --names-from"
               : "remove() needs names, globs, numbers, where, in_ or names_from");
  }
  if (is(kRepeats) && is(kCli) && has("memory") && !cache) cache = build.memory / 8;
  // Python's signatures require what must be given, and its patterns are taken as they are.
  if (is(kPython)) return;
  for (const Option& option : all_options()) {
    if (option.type.required && applies(option.scope, scope) && !has(option.name)) {
      const std::string value = is(kCli) ? fmt::format(" {}", option.type.placeholder) : "";
      refuse(fmt::format("{} needs {}{}", command, spell(option, scope), value));
    }
  }
  query.bytes = hex;
  if (is(kGrep)) {
    // As for GNU grep, a newline separates two patterns.
    for (const std::string& lines : std::exchange(query.patterns, {})) {
      for (const std::string_view line : split(lines, '\n')) query.patterns.emplace_back(line);
    }
  }
  for (std::vector<std::string>* patterns : {&query.patterns, &without}) {
    for (std::string& pattern : *patterns) {
      const std::string problem = decode_pattern(pattern, *this);
      if (!problem.empty()) throw UsageError("a pattern " + problem);
    }
  }
}

}  // namespace psidex::cli
