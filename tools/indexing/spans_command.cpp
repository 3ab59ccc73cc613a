#include "psidex/query_files.hpp"
#include "tools/commands.hpp"
#include "tools/indexing/build_summary.hpp"
#include "tools/query/session.hpp"

namespace psidex::cli {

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
  {  // The reads of a SpanSearch join the index's total when it is destroyed.
    SpanSearch search(session.index, session.span_options(), {on_span, on_coverage},
                      session.options);
    const InputSummary summary =
        read_queries(search, session.index, request.operands, request.build.input,
                     [](std::string_view message) { say("warning: " + std::string(message)); });
    out.flush();
    say_notes(summary);
  }
  return session.finish();
}

}  // namespace psidex::cli
