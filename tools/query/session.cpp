#include "tools/query/session.hpp"

#include "core/match/regex/tokens.hpp"
#include "io/read_queue.hpp"
#include "tools/commands.hpp"
#include "tools/output/json_forms.hpp"
#include "tools/query/habits.hpp"

namespace psidex::cli {
namespace {

constexpr OpenOptions kOnePassOptions{.cache_bytes = std::uint64_t{1} << 20};

}  // namespace

OpenOptions open_options(const Arguments& arguments, OpenOptions defaults) {
  defaults.cache_bytes = arguments.size("cache").value_or(defaults.cache_bytes);
  defaults.direct = arguments.has("direct");
  return defaults;
}

void Tally::add_queries(const Index& index, const Query& query, const QueryOptions& options) {
  queries += query.patterns.size();
  globs = query.globs;
  other_forms += index.count_other_forms(query, options);
  for (const std::string& pattern : query.patterns) {
    if (query.regex && pitfall.empty())
      pitfall = core::pitfall_in(std::string_view(pattern).substr(0, core::kMaxExpressionBytes));
  }
  if (!at_line_ends && may_need_crlf(query)) at_line_ends = query;
  if (forgotten.empty() && !query.patterns.empty())
    forgotten = forgotten_option(query, query.patterns.front());
}

int Tally::exit_code() const { return occurrences > 0 ? kDone : kNothingFound; }

void print_tally(const Tally& tally, bool stats, double seconds, const ReadCounts& reads) {
  if (!tally.pitfall.empty()) say("note: " + std::string(tally.pitfall));
  if (tally.other_forms > 0) {
    say("note: " + std::to_string(tally.other_forms) +
        (tally.other_forms == 1 ? " more match stands" : " more matches stand") +
        " in another Unicode normal form; add --normalize to match both forms");
  }
  if (!stats) return;
  Output error(write_error);
  JsonWriter json(error);
  json.open().number("queries", tally.queries).number("occurrences", tally.occurrences);
  write_stats(json, seconds, reads).close();
  error.flush();
}

Session::Session(const Arguments& arguments, Access access)
    : stats_(arguments.has("stats")),
      hints_(!arguments.has("fixed-strings") && !arguments.has("quiet") &&
             !arguments.has("no-messages")),
      index_(
          index_operand(arguments),
          open_options(arguments, access == Access::kOnePass ? kOnePassOptions : OpenOptions{})) {
  io::put_off_asynchronous_reads();
  if (access == Access::kRandom || arguments.has("cache")) return;
  // Walks from samples jump about whatever the order of the requests.
  if (index_.info().locate == LocateKind::kSampled) {
    earlier_reads_ = index_.total_reads();
    index_ = Index(arguments.operands().front(), open_options(arguments));
  }
}

void Session::finish(Output& out, const Tally& tally) const {
  out.flush();
  const auto stop = [](std::uint64_t, std::uint64_t) { return false; };
  if (tally.occurrences == 0 && !tally.globs.empty() &&
      index_.documents_with({.globs = tally.globs}, {}, stop) == 0) {
    say("note: the globs select no document; 'psidex list' gives the names, and -g DIRECTORY/ "
        "takes all below one");
  }
  if (tally.occurrences == 0 && !tally.forgotten.empty() && hints_) {
    say("note: " + std::string(tally.forgotten));
  }
  const std::chrono::duration<double> elapsed = std::chrono::steady_clock::now() - start_;
  ReadCounts reads = index_.total_reads();
  reads += earlier_reads_;
  if (tally.occurrences == 0 && tally.at_line_ends && crlf_may_help(index_, *tally.at_line_ends)) {
    say("note: the text has lines that end in CRLF, and their CR counts as text; --crlf makes CRLF "
        "a line's end for $ and -x");
  }
  print_tally(tally, stats_, elapsed.count(), reads);
}

}  // namespace psidex::cli
