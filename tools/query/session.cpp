#include "tools/query/session.hpp"

#include <fmt/format.h>

#include "io/read_queue.hpp"
#include "io/remote/url.hpp"
#include "tools/query/operands.hpp"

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

void Session::search_batch(const PatternBatch& batch, const BatchSearch& search) {
  batch.put_into(query);
  earlier_patterns = tally.queries;
  searching_batch(index, query, batch, [&] { tally.occurrences += search(batch); });
  tally.add_queries(index, query, options);
}

void Session::search_in_batches(const BatchSearch& search) {
  Patterns patterns(request, &index);
  for (PatternBatch batch; patterns.next(batch);) {
    search_batch(batch, search);
    if (patterns.interactive()) out_.flush();
  }
}

void Session::search_at_once(const BatchSearch& search) {
  Patterns patterns(request, &index);
  PatternBatch batch;
  patterns.next(batch, /*all=*/true);
  search_batch(batch, search);
}

int Session::finish() {
  out_.flush();
  const std::chrono::duration<double> elapsed = std::chrono::steady_clock::now() - start_;
  const ReadCounts reads = total_reads();
  tally.say_hints(index, request);
  tally.say_notes();
  if (request.output.stats) {
    write_error(
        json_object([&](JsonWriter& json) { tally.write_stats(json, elapsed.count(), reads); }));
  }
  return tally.exit_code();
}

}  // namespace psidex::cli
