#include <fmt/format.h>

#include "psidex/query_files.hpp"
#include "tools/commands.hpp"
#include "tools/indexing/build_summary.hpp"
#include "tools/query/session.hpp"
#include "tools/results/traces.hpp"

// spans and trace, whose queries are the documents of files.

namespace psidex::cli {
namespace {

/// Gives `search` the documents of the command's files as its queries.
void answer_query_files(auto& search, const Session& session, Output& out) {
  const Request& request = session.request;
  const InputSummary summary =
      read_queries(search, session.index, request.operands, request.build.input, warn);
  out.flush();
  say_notes(summary);
}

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

int run_spans(const Request& request, Output& out) {
  Session session(request, out);
  const auto write_query = [&](RecordWriter& record, const SpanQuery& query) -> RecordWriter& {
    record.bytes("query", query.name);
    return request.output.json ? record.number("query_number", query.number) : record;
  };
  const auto on_span = [&](const SpanQuery& query, const Span& span) {
    ++session.tally.occurrences;
    return request.output.coverage || session.add([&](RecordWriter& record) {
      session.write_span(write_query(record, query), span);
    });
  };
  const auto on_coverage = [&](const SpanQuery& query, std::uint64_t covered) {
    ++session.tally.queries;
    return !request.output.coverage || session.add([&](RecordWriter& record) {
      write_query(record, query).number("covered", covered).number("length", query.length);
    });
  };
  SpanSearch search(session.index, session.span_options(), {on_span, on_coverage}, session.options);
  answer_query_files(search, session, out);
  return session.finish();
}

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
  answer_query_files(search, session, out);
  if (sampled > 0 && !request.output.json) {
    say(fmt::format(
        "note: very common passages were only sampled, so the ranking is not exhaustive for {} of "
        "the queries (first: {}); --sources all or a larger --max-occurrences reads more",
        sampled, first_sampled));
  }
  return session.finish();
}

}  // namespace psidex::cli
