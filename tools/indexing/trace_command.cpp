#include <fmt/format.h>

#include "psidex/query_files.hpp"
#include "tools/commands.hpp"
#include "tools/indexing/build_summary.hpp"
#include "tools/query/session.hpp"
#include "tools/results/traces.hpp"

namespace psidex::cli {
namespace {

void print_trace(Session& session, const Trace& trace) {
  if (session.request.output.json) {
    session.add([&](RecordWriter& json) {
      json.bytes("query", trace.name).number("query_number", trace.number);
      write_trace(session, json, trace);
    });
    return;
  }
  const auto print_line = [&](std::string_view source, std::uint64_t covered) {
    ColumnWriter& columns = session.printer.columns;
    columns.bytes({}, trace.name).number({}, trace.words).number({}, trace.covered);
    columns.bytes({}, source).number({}, covered).close();
  };
  if (trace.sources.empty()) print_line({}, 0);
  for (const TraceSource& source : trace.sources) {
    print_line(session.reader().document(source.document).name, source.covered);
  }
}

}  // namespace

int run_trace(const Request& request, Output& out) {
  Session session(request, out);
  std::uint64_t sampled = 0;
  std::string first_sampled;
  const auto print = [&](const Trace& trace) {
    ++session.tally.queries;
    session.tally.occurrences += trace.spans.size();
    if (!trace.exhaustive && sampled++ == 0) first_sampled = trace.name;
    print_trace(session, trace);
    return true;
  };
  TraceSearch search(session.index, trace_options(session), print, session.options);
  const InputSummary summary =
      read_queries(search, session.index, request.operands, request.build.input,
                   [](std::string_view message) { say("warning: " + std::string(message)); });
  out.flush();
  say_notes(summary);
  if (sampled > 0 && !request.output.json) {
    say(fmt::format(
        "note: very common passages were only sampled, so the ranking is not exhaustive for {} of "
        "the queries (first: {}); --sources all or a larger --max-occurrences reads more",
        sampled, first_sampled));
  }
  return session.finish();
}

}  // namespace psidex::cli
