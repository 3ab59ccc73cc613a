#include "tools/query/session.hpp"

#include <fmt/format.h>

#include "core/match/regex/tokens.hpp"
#include "io/read_queue.hpp"
#include "io/remote/object_store.hpp"
#include "tools/commands.hpp"
#include "tools/query/habits.hpp"

namespace psidex::cli {
namespace {

constexpr OpenOptions kOnePassOptions{.cache_bytes = std::uint64_t{1} << 20};

/// For an index at a URL, fresh memory costs little beside a request.
bool reads_pages_once(const Request& request, Access access) {
  return access == Access::kOnePass && !io::is_url(request.index);
}

void print_plan(const Plan& plan, std::uint64_t number, bool as_json) {
  if (!as_json) {
    const std::string outcome = plan.scans        ? "scans the text"
                                : plan.candidates ? format_count(*plan.candidates, "candidate")
                                                  : "searches the index";
    return say(fmt::format("plan: pattern {}, shard {}: {}: {}", number, plan.shard, outcome,
                           plan.reason));
  }
  write_error(json_object([&](JsonWriter& json) {
    json.number("pattern_number", number).number("shard", plan.shard).boolean("scans", plan.scans);
    plan.candidates ? json.number("candidates", *plan.candidates) : json.null("candidates");
    json.text("reason", plan.reason);
  }));
}

}  // namespace

OpenOptions open_options(const Request& request, OpenOptions defaults) {
  defaults.cache_bytes = request.cache.value_or(defaults.cache_bytes);
  defaults.direct = request.direct;
  defaults.cache_dir = request.cache_dir;
  defaults.cache_dir_bytes = request.cache_dir_bytes;
  return defaults;
}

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

Session::Session(const Request& asked, Output& out, std::chrono::steady_clock::time_point start,
                 Index opened)
    : QueryRun(asked, std::move(opened)),
      printer(out, asked.output.json),
      start_(start),
      out_(out) {}

// The braces make the clock be read before the index is opened.
Session::Session(const Request& asked, Output& out, Access access)
    : Session{asked, out, std::chrono::steady_clock::now(),
              Index(index_operand(asked),
                    open_options(asked, reads_pages_once(asked, access) ? kOnePassOptions
                                                                        : OpenOptions{}))} {
  io::put_off_asynchronous_reads();
  if (request.output.explain) {
    query.explain = [this](const Plan& plan) {
      print_plan(plan, earlier_patterns + plan.pattern + 1, request.output.json);
    };
  }
  // Walks to the samples of a suffix array read pages at random, whatever the order of requests.
  if (reads_pages_once(request, access) && !request.cache &&
      index.info().locate == LocateKind::kSampled) {
    earlier_reads_ = index.total_reads();
    index = Index(request.index, open_options(request));
  }
}

ReadCounts Session::total_reads() {
  reader_.reset();  // A Reader's reads join the index's total when it is destroyed.
  return index.total_reads() += earlier_reads_;
}

void Session::search_batch(const PatternBatch& batch, const std::function<void()>& search) {
  batch.put_into(query);
  earlier_patterns = tally.queries;
  searching_batch(index, query, batch, search);
  tally.add_queries(index, query, options);
}

int Session::finish() {
  out_.flush();
  const auto stop = [](std::uint64_t, std::uint64_t) { return false; };
  if (tally.occurrences == 0 && tally.queries > 0 && query.selects() &&
      index.documents_with({.globs = query.globs, .where = query.where, .in = query.in}, {},
                           stop) == 0) {
    say(query.where.empty() && query.in.empty()
            ? "note: the globs select no document; 'psidex list' gives the names, and -g "
              "DIRECTORY/ takes all below one"
            : "note: no document is selected; 'psidex list --json' gives the files and fields");
  }
  if (tally.occurrences == 0 && !tally.forgotten.empty() && request.output.hints &&
      !request.output.quiet) {
    say("note: " + std::string(tally.forgotten));
  }
  const std::chrono::duration<double> elapsed = std::chrono::steady_clock::now() - start_;
  const ReadCounts reads = total_reads();
  if (tally.occurrences == 0 && tally.at_line_ends && crlf_may_help(index, *tally.at_line_ends)) {
    say("note: the text has lines that end in CRLF, and their CR counts as text; --crlf makes CRLF "
        "a line's end for $ and -x");
  }
  tally.say_notes();
  if (request.output.stats) {
    write_error(
        json_object([&](JsonWriter& json) { tally.write_stats(json, elapsed.count(), reads); }));
  }
  return tally.exit_code();
}

}  // namespace psidex::cli
