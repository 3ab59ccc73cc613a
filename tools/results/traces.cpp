#include "tools/results/traces.hpp"

#include <algorithm>

#include "core/base/unicode.hpp"
#include "io/utf8.hpp"

namespace psidex::cli {
namespace {

constexpr std::uint64_t kDefaultSnippetContext = 40;
/// A snippet shows the start of a longer match.
constexpr std::uint64_t kMaxSnippetMatchBytes = 1000;
constexpr std::size_t kMaxServedMatchesOfSource = 100;

/// A match in its context, cut between characters.
void write_snippet(QueryRun& run, RecordWriter& out, const TraceMatch& match) {
  const auto [document, offset] = match.place;
  const std::uint64_t length = run.reader().document(document).length;
  const std::uint64_t context = run.request.output.context.value_or(kDefaultSnippetContext);
  const std::uint64_t begin = offset - std::min(offset, context);
  std::uint64_t end = offset + std::min(match.length, kMaxSnippetMatchBytes);
  end += std::min(context, length - end);
  const std::string text = run.extract(document, begin, std::min(end + 1, length) - begin);
  std::size_t first = 0;
  std::size_t last = end - begin;
  for (std::size_t step = 1; step < core::kMaxCharacterBytes; ++step) {
    if (begin + first < offset && io::is_utf8_continuation(text[first])) ++first;
    if (begin + last != offset + match.length && io::is_utf8_continuation(text[last])) --last;
  }
  const std::string_view shown = std::string_view(text).substr(first, last - first);
  out.number("snippet_offset", begin + first)
      .passage("snippet", run.reader(), {document, begin + first, begin + last, shown});
}

void write_source(QueryRun& run, RecordWriter& out, const TraceSource& source) {
  run.write_name(out, source.document).number("covered", source.covered);
  const Provenance provenance = run.reader().provenance(source.document);
  out.provenance(provenance);
  if (run.request.is(kPython)) out.bytes({}, provenance.file).bytes({}, provenance.fields);
  out.open_array("matches");
  const std::size_t most = run.request.is(kHttp) ? kMaxServedMatchesOfSource : SIZE_MAX;
  for (const TraceMatch& match :
       std::span(source.matches).first(std::min(source.matches.size(), most))) {
    out.open().number("start", match.start).number("end", match.end);
    out.number("offset", match.place.offset).number("length", match.length);
    write_snippet(run, out, match);
    out.close();
  }
  out.close();
}

}  // namespace

TraceOptions trace_options(const QueryRun& run) {
  TraceOptions options = run.request.trace;
  options.sources = run.request.sources.value_or(options.sources);
  if (options.sources == kAll && !run.request.has("max-occurrences"))
    options.max_occurrences = kAll;
  options.selection = run.query;
  return options;
}

void write_trace(QueryRun& run, RecordWriter& out, const Trace& trace) {
  out.number("words", trace.words).number("covered", trace.covered);
  out.boolean("exhaustive", trace.exhaustive).open_array("spans");
  for (const TraceSpan& span : trace.spans) {
    out.open().number("start", span.start).number("end", span.end).number("words", span.words);
    out.number("count", span.count).boolean("exact", span.exact);
    // The callers of the other fronts have the query at hand.
    if (run.request.is(kCli)) {
      out.bytes("text", std::string_view(trace.text).substr(span.start, span.end - span.start));
    }
    run.write_name(out.open("example"), span.place.document);
    out.number("offset", span.place.offset).number("length", span.length).close().close();
  }
  out.close().open_array("sources");
  for (const TraceSource& source : trace.sources) {
    write_source(run, out.open(), source);
    out.close();
  }
  out.close();
}

}  // namespace psidex::cli
